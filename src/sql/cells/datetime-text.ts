/** Dates and timestamps of ordinary years, straight to digits. The rest take the general formatters. */
import { civilFromDays, daysFromCivil } from '../values/calendar.js';
import { formatDate, formatOffset, formatTimestamp } from '../values/datetime-text.js';
import type { TimeZone } from '../values/time-zone.js';
import type { SlotWriter } from './cells.js';
import { exactInt64, writeDigits } from './number-text.js';

const HYPHEN = 0x2d;
const COLON = 0x3a;
const POINT = 0x2e;
const SPACE = 0x20;
const SECONDS_PER_DAY = 86_400;
const FIRST_COMMON_DAY = daysFromCivil(1, 1, 1);

function writeAscii(bytes: Buffer, end: number, text: string): number {
  const start = end - text.length;
  for (let index = 0; index < text.length; index++) bytes[start + index] = text.charCodeAt(index);
  return start;
}

export function writePart(
  bytes: Buffer,
  end: number,
  separator: number,
  value: number,
  width: number,
): number {
  const start = writeDigits(bytes, end, value, width) - 1;
  bytes[start] = separator;
  return start;
}

/**
 * A cache of recent dates, since a column's dates mostly repeat. Each slot holds a day number, and its year, month
 * and day.
 */
const RECENT_DAYS = 4096;
const recent = new Int32Array(RECENT_DAYS * 4).fill(-(2 ** 31));

export function writeDate(bytes: Buffer, end: number, days: number): number {
  const place = (days & (RECENT_DAYS - 1)) * 4;
  if (recent[place] !== days) {
    const civil = civilFromDays(days);
    recent[place] = days;
    recent[place + 1] = civil.year;
    recent[place + 2] = civil.month;
    recent[place + 3] = civil.day;
  }
  const year = recent[place + 1] ?? 0;
  const month = recent[place + 2] ?? 0;
  const day = recent[place + 3] ?? 0;
  return writeDigits(
    bytes,
    writePart(bytes, writePart(bytes, end, HYPHEN, day, 2), HYPHEN, month, 2),
    year,
    4,
  );
}

function writeFraction(bytes: Buffer, end: number, micros: number): number {
  if (micros === 0) return end;
  let width = 6;
  let digits = micros | 0;
  for (; digits % 10 === 0; digits /= 10) width--;
  return writePart(bytes, end, POINT, digits, width);
}

export function dateText(values: Int32Array): SlotWriter {
  return (row, bytes, end) => {
    const days = values[row] ?? 0;
    return days >= FIRST_COMMON_DAY && days < 1e9
      ? writeDate(bytes, end, days)
      : writeAscii(bytes, end, formatDate(days));
  };
}

/** With a zone, the values are instants. */
export function timestampText(view: DataView, zone?: TimeZone): SlotWriter {
  let lastOffset = 0;
  let suffix = zone ? formatOffset(0) : '';
  return (row, bytes, end) => {
    const micros = exactInt64(view, row * 8);
    if (Number.isNaN(micros))
      return writeAscii(bytes, end, formatTimestamp(view.getBigInt64(row * 8, true), zone));
    const remainder = micros % 1e6;
    const instant = (micros - remainder) / 1e6 - (remainder < 0 ? 1 : 0);
    const offset = zone ? zone.offsetAt(instant) : 0;
    if (offset !== lastOffset) [lastOffset, suffix] = [offset, formatOffset(offset)];
    const days = Math.floor((instant + offset) / SECONDS_PER_DAY);
    const seconds = (instant + offset - days * SECONDS_PER_DAY) | 0;

    let at = writeAscii(bytes, end, suffix);
    at = writeFraction(bytes, at, remainder < 0 ? remainder + 1e6 : remainder);
    at = writePart(bytes, at, COLON, seconds % 60, 2);
    at = writePart(bytes, at, COLON, ((seconds / 60) | 0) % 60, 2);
    at = writePart(bytes, at, SPACE, (seconds / 3600) | 0, 2);
    return writeDate(bytes, at, days);
  };
}
