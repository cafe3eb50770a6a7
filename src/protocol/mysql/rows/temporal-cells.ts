/** Dates and times, as the client's wall clock shows them. */
import type { Data } from 'apache-arrow';
import { valueBytes } from '../../../sql/arrow/decode.js';
import type { Field } from '../../../sql/types/sql-type.js';
import {
  civilFromDays,
  daysFromCivil,
  floorDivide,
  MICROS_PER_SECOND,
} from '../../../sql/values/calendar.js';
import type { TimeZone } from '../../../sql/values/time-zone.js';
import { slotCells, viewOf, type Cells } from '../../../sql/cells/cells.js';
import { writeDate, writePart } from '../../../sql/cells/datetime-text.js';
import { exactInt64, writeDigits } from '../../../sql/cells/number-text.js';
import { uncarried } from './uncarried-values.js';

const COLON = 0x3a;
const POINT = 0x2e;
const SPACE = 0x20;
const DAY = 86_400;
const FIRST_SECOND = daysFromCivil(1, 1, 1) * DAY;
const END_SECOND = daysFromCivil(10_000, 1, 1) * DAY;
const WIDTH = '9999-12-31 23:59:59.999999'.length;

/** Writes a value that ends at `end`, and returns where it starts. Seconds count from 1970, or for a time from midnight. */
type TemporalWriter = (bytes: Buffer, end: number, seconds: number, micros: number) => number;

const timeText: TemporalWriter = (bytes, end, seconds, micros) => {
  let at = micros === 0 ? end : writePart(bytes, end, POINT, micros, 6);
  at = writePart(bytes, at, COLON, seconds % 60, 2);
  at = writePart(bytes, at, COLON, ((seconds / 60) | 0) % 60, 2);
  return writeDigits(bytes, at, seconds / 3600, 2);
};

const dateText: TemporalWriter = (bytes, end, seconds) => writeDate(bytes, end, Math.floor(seconds / DAY));

const datetimeText: TemporalWriter = (bytes, end, seconds, micros) => {
  const days = Math.floor(seconds / DAY);
  const space = timeText(bytes, end, seconds - days * DAY, micros) - 1;
  bytes[space] = SPACE;
  return writeDate(bytes, space, days);
};

/** The hour, minute and second of the day, then microseconds if there are any. */
const clockBinary: TemporalWriter = (bytes, end, seconds, micros) => {
  const start = end - (micros === 0 ? 3 : 7);
  const ofDay = seconds - Math.floor(seconds / DAY) * DAY;
  bytes[start] = ofDay / 3600;
  bytes[start + 1] = (ofDay / 60) % 60;
  bytes[start + 2] = ofDay % 60;
  if (micros !== 0) bytes.writeUInt32LE(micros, start + 3);
  return start;
};

const dateBinary: TemporalWriter = (bytes, end, seconds) => {
  const { year, month, day } = civilFromDays(Math.floor(seconds / DAY));
  bytes.writeUInt32LE(year | (month << 16) | (day << 24), end - 4);
  return end - 4;
};

const timeBinary: TemporalWriter = (bytes, end, seconds, micros) => {
  const start = clockBinary(bytes, end, seconds, micros) - 5;
  bytes[start] = 0;
  bytes.writeUInt32LE(Math.floor(seconds / DAY), start + 1);
  return start;
};

const datetimeBinary: TemporalWriter = (bytes, end, seconds, micros) =>
  dateBinary(bytes, clockBinary(bytes, end, seconds, micros), seconds, 0);

const WRITERS = {
  text: { date: dateText, time: timeText, datetime: datetimeText },
  binary: { date: dateBinary, time: timeBinary, datetime: datetimeBinary },
};

export function temporalCells(
  data: Data,
  column: Field,
  format: keyof typeof WRITERS,
  zone: TimeZone,
): Cells {
  const { kind } = column.type;
  const write = WRITERS[format][kind === 'date' || kind === 'time' ? kind : 'datetime'];
  const view = viewOf(valueBytes(data));
  return slotCells(data, WIDTH, (row, bytes, end) => {
    let seconds: number;
    let micros = 0;
    const exact = kind === 'date' ? 0 : exactInt64(view, row * 8);
    if (kind === 'date') {
      seconds = view.getInt32(row * 4, true) * DAY;
    } else if (Number.isNaN(exact)) {
      const value = view.getBigInt64(row * 8, true);
      const whole = floorDivide(value, MICROS_PER_SECOND);
      [seconds, micros] = [Number(whole), Number(value - whole * MICROS_PER_SECOND)];
    } else {
      micros = ((exact % 1e6) + 1e6) % 1e6;
      seconds = Math.round((exact - micros) / 1e6);
    }
    if (kind === 'timestamptz' && seconds > FIRST_SECOND - DAY && seconds < END_SECOND + DAY)
      seconds += zone.offsetAt(seconds);
    if (seconds < FIRST_SECOND || seconds >= END_SECOND) throw uncarried(data, row, column, zone);
    return write(bytes, end, seconds, micros);
  });
}
