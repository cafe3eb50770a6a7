/** Dates and times as text, under PostgreSQL's `DateStyle = 'ISO, MDY'`. */
import { NirvError, SqlState } from '../errors.js';
import {
  checkedDate,
  checkedTimestamp,
  civilFromDays,
  clockOf,
  DAY_NAMES,
  daysFromCivil,
  isFiniteDate,
  isFiniteTimestamp,
  isValidDate,
  MICROS_PER_DAY,
  MICROS_PER_SECOND,
  MONTH_NAMES,
  splitTimestamp,
} from './calendar.js';
import { roundHalfEven } from './float.js';
import { findWrittenZone, fixedZone, localToInstant, offsetOf, UTC, type TimeZone } from './time-zone.js';
import { DATE_INFINITY, TIMESTAMP_INFINITY } from './value.js';

export function pad(value: number, width = 2): string {
  return String(value).padStart(width, '0');
}

function dateParts(days: number): [date: string, era: string] {
  const { year, month, day } = civilFromDays(days);
  return [`${pad(year > 0 ? year : 1 - year, 4)}-${pad(month)}-${pad(day)}`, year > 0 ? '' : ' BC'];
}

export function formatDate(days: number): string {
  if (!isFiniteDate(days)) return days > 0 ? 'infinity' : '-infinity';
  return dateParts(days).join('');
}

export function formatTime(micros: bigint): string {
  const { hour, minute, second, micro } = clockOf(micros);
  const fraction = micro === 0 ? '' : `.${pad(micro, 6).replace(/0+$/, '')}`;
  return `${pad(hour)}:${pad(minute)}:${pad(second)}${fraction}`;
}

export function formatOffset(offset: number, alwaysMinutes = false): string {
  const size = Math.abs(offset);
  const minutes = alwaysMinutes || size % 3600 !== 0 ? `:${pad(Math.floor(size / 60) % 60)}` : '';
  const seconds = size % 60 === 0 ? '' : `:${pad(size % 60)}`;
  return `${offset < 0 ? '-' : '+'}${pad(Math.floor(size / 3600))}${minutes}${seconds}`;
}

/** With a zone, the value is an instant and shows its offset. JSON uses the stricter ISO 8601 form. */
export function formatTimestamp(micros: bigint, zone?: TimeZone, style: 'sql' | 'json' = 'sql'): string {
  if (!isFiniteTimestamp(micros)) return micros > 0n ? 'infinity' : '-infinity';
  const offset = zone ? offsetOf(micros, zone) : 0;
  const { days, time } = splitTimestamp(micros + BigInt(offset) * MICROS_PER_SECOND);
  const [date, era] = dateParts(days);
  const json = style === 'json';
  return `${date}${json ? 'T' : ' '}${formatTime(time)}${zone ? formatOffset(offset, json) : ''}${era}`;
}

interface Reading {
  readonly days?: number;
  readonly time?: bigint;
  readonly zone?: TimeZone;
}

const CLOCK =
  /(?:^|(?<=\d)t|[ ,]+t?)(\d{1,2}):(\d{1,2})(?::(\d{1,2})(\.\d*)?)?(?: *([ap])m\b)?(?: *([+-])(\d{1,2})(?::?(\d\d)(?::?(\d\d))?)?(?!\d))?/;
const COMPACT_CLOCK = /^(\d{8})[t ](\d\d)(\d\d)(\d\d)/;

function namedIndex(names: readonly string[], word: string): number {
  if (word === 'sept' || word === 'tues' || word === 'thurs') return namedIndex(names, word.slice(0, 3));
  return names.findIndex((name) => [name.toLowerCase(), name.slice(0, 3).toLowerCase()].includes(word));
}

/** Year, month and day as written. A first number of three digits or more is the year. */
function orderDate(numbers: readonly string[], month: number | undefined): readonly string[] | undefined {
  const [a = '', b = '', c = ''] = numbers;
  if (month !== undefined) {
    if (numbers.length !== 2) return undefined;
    return a.length > 2 ? [a, String(month), b] : [b, String(month), a];
  }
  if (numbers.length === 1 && (a.length === 8 || a.length === 6)) {
    return [a.slice(0, -4), a.slice(-4, -2), a.slice(-2)];
  }
  if (numbers.length !== 3) return undefined;
  return a.length > 2 ? [a, b, c] : [c, a, b];
}

function read(text: string, type: string): Reading {
  const malformed = (): NirvError =>
    new NirvError(SqlState.invalidDatetimeFormat, `invalid input syntax for type ${type}: "${text}"`);
  const outOfRange = (): NirvError =>
    new NirvError(SqlState.datetimeFieldOverflow, `date/time field value out of range: "${text}"`);

  let rest = text.trim().toLowerCase().replace(COMPACT_CLOCK, '$1 $2:$3:$4');
  if (rest === 'epoch') return { days: 0, zone: UTC };
  if (rest.length > 128) throw malformed();
  let time: bigint | undefined;
  let zone: TimeZone | undefined;
  const clock = CLOCK.exec(rest);
  if (clock) {
    const number = (group: number): number => Number(clock[group] ?? 0);
    const meridiem = clock[5];
    const hour = meridiem ? (number(1) % 12) + (meridiem === 'p' ? 12 : 0) : number(1);
    const fraction = roundHalfEven(Number(`0${clock[4] ?? ''}`) * 1e6);
    time = BigInt((hour * 3600 + number(2) * 60 + number(3)) * 1e6 + fraction);
    if (time > MICROS_PER_DAY || number(2) > 59 || number(3) > 60 || (meridiem && number(1) > 12)) {
      throw outOfRange();
    }
    if (number(7) > 15 || number(8) > 59) {
      throw new NirvError(
        SqlState.invalidTimeZoneDisplacement,
        `time zone displacement out of range: "${text}"`,
      );
    }
    const offset = number(7) * 3600 + number(8) * 60 + number(9);
    if (clock[6]) zone = fixedZone('', clock[6] === '-' ? -offset : offset);
    rest = rest.replace(CLOCK, ' ');
  }

  const numbers: string[] = [];
  let month: number | undefined;
  let beforeChrist = false;
  for (const word of rest.split(/[\s,]+/).filter(Boolean)) {
    const parts = word.split(/[-/.]/);
    if (
      parts.every((part) => /^\d+$/.test(part) || (month === undefined && namedIndex(MONTH_NAMES, part) >= 0))
    ) {
      for (const part of parts) {
        if (/^\d/.test(part)) numbers.push(part);
        else month = namedIndex(MONTH_NAMES, part) + 1;
      }
    } else if (word === 'bc' || word === 'ad') {
      beforeChrist = word === 'bc';
    } else if (namedIndex(DAY_NAMES, word) < 0) {
      if (zone || !/^[a-z]/.test(word)) throw malformed();
      zone = findWrittenZone(word);
      if (!zone) throw malformed();
    }
  }
  if (numbers.length === 0 && month === undefined && time !== undefined) return { time, zone };

  const written = orderDate(numbers, month);
  if (!written) throw malformed();
  const [given = 0, m = 0, d = 0] = written.map(Number);
  const twoDigits = (written[0] ?? '').length <= 2 && !beforeChrist;
  const full = twoDigits ? given + (given < 70 ? 2000 : 1900) : given;
  const year = beforeChrist ? 1 - full : full;
  if (full === 0 || full > 1e7 || !isValidDate(year, m, d)) throw outOfRange();
  return { days: daysFromCivil(year, m, d), time, zone };
}

function infinitySign(text: string): number {
  const match = /^\s*([+-]?)infinity\s*$/i.exec(text);
  return match ? (match[1] === '-' ? -1 : 1) : 0;
}

function needs<T>(part: T | undefined, text: string, type: string): T {
  if (part !== undefined) return part;
  throw new NirvError(SqlState.invalidDatetimeFormat, `invalid input syntax for type ${type}: "${text}"`);
}

export function parseDate(text: string): number {
  const sign = infinitySign(text);
  return sign === 0 ? checkedDate(needs(read(text, 'date').days, text, 'date')) : sign * DATE_INFINITY;
}

export function parseTime(text: string): bigint {
  return needs(read(text, 'time').time, text, 'time');
}

/** With a zone, the result is an instant, and the zone stands in where the text names none. */
export function parseTimestamp(text: string, zone?: TimeZone): bigint {
  const sign = infinitySign(text);
  if (sign !== 0) return BigInt(sign) * TIMESTAMP_INFINITY;
  const type = zone ? 'timestamp with time zone' : 'timestamp';
  const reading = read(text, type);
  const local = BigInt(needs(reading.days, text, type)) * MICROS_PER_DAY + (reading.time ?? 0n);
  return checkedTimestamp(zone ? localToInstant(local, reading.zone ?? zone) : local);
}
