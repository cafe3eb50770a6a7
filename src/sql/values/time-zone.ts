/** Time zones, from the IANA database that Node carries. */
import { NirvError, SqlState } from '../errors.js';
import { floorDivide, isFiniteTimestamp, MICROS_PER_SECOND } from './calendar.js';

export interface TimeZone {
  readonly name: string;
  /** Seconds east of UTC at an instant, itself in seconds since 1970. */
  offsetAt(seconds: number): number;
}

const DAY = 86400;
const LAST_SECOND_OF_DATE = 8.6e12;
const MAX_CACHED = 50_000;

/** As in PostgreSQL, an abbreviation is a fixed offset, here in hours, and wins over a zone of that name. */
const ABBREVIATIONS = new Map(
  Object.entries({
    ...{ z: 0, zulu: 0, ut: 0, utc: 0, uct: 0, gmt: 0, wet: 0, bst: 1, cet: 1, met: 1, cest: 2, mest: 2 },
    ...{ eet: 2, ist: 2, sast: 2, eest: 3, msk: 3, hkt: 8, sgt: 8, awst: 8, jst: 9, kst: 9, acst: 9.5 },
    ...{ aest: 10, aedt: 11, nzst: 12, nzdt: 13, adt: -3, brt: -3, nst: -3.5, ast: -4, edt: -4, est: -5 },
    ...{ cdt: -5, cst: -6, mdt: -6, mst: -7, pdt: -7, pst: -8, akdt: -8, akst: -9, hst: -10 },
  }),
);

export function fixedZone(name: string, offset: number): TimeZone {
  return { name, offsetAt: () => offset };
}

export const UTC = fixedZone('UTC', 0);

function offsetSeconds([, sign, hours, minutes, seconds]: RegExpExecArray): number {
  const total = Number(hours) * 3600 + Number(minutes ?? 0) * 60 + Number(seconds ?? 0);
  return sign === '-' || sign === '−' ? 0 - total : total;
}

function ianaZone(name: string): TimeZone | undefined {
  let format: Intl.DateTimeFormat;
  try {
    format = new Intl.DateTimeFormat('en-US', { timeZone: name, timeZoneName: 'longOffset' });
  } catch {
    return undefined;
  }
  const lookUp = (seconds: number): number => {
    const text = format.format(Math.min(seconds, LAST_SECOND_OF_DATE) * 1000);
    const match = /GMT([+−-])(\d+):(\d+)(?::(\d+))?/.exec(text);
    return match ? offsetSeconds(match) : 0;
  };
  // Intl is slow, and offsets change on few days: remember each midnight's.
  const midnights = new Map<number, number>();
  const atMidnight = (day: number): number => {
    if (midnights.size > MAX_CACHED) midnights.clear();
    const offset = midnights.get(day) ?? lookUp(day * DAY);
    midnights.set(day, offset);
    return offset;
  };
  const resolved = format.resolvedOptions().timeZone;
  return {
    name: resolved.toLowerCase() === name.toLowerCase() ? resolved : name,
    offsetAt(seconds) {
      const day = Math.floor(seconds / DAY);
      const offset = atMidnight(day);
      return offset === atMidnight(day + 1) ? offset : lookUp(seconds);
    },
  };
}

const zones = new Map<string, TimeZone>([['utc', UTC]]);

/** An IANA name, an abbreviation, or a POSIX offset such as `UTC+3`, which counts westwards. */
export function findTimeZone(name: string): TimeZone | undefined {
  const key = name.toLowerCase();
  const known = zones.get(key);
  if (known) return known;
  const hours = ABBREVIATIONS.get(key);
  if (hours !== undefined) return fixedZone(name.toUpperCase(), hours * 3600);
  const posix = /^(?:[a-z]{3,}|<[^>]+>)?([+-]?)(\d{1,2})(?::([0-5]\d)(?::([0-5]\d))?)?$/.exec(key);
  if (posix) return fixedZone(name, 0 - offsetSeconds(posix));
  // Intl also knows three-letter aliases that PostgreSQL reads as other places.
  const zone = /^[a-z]{3}$/.test(key) ? undefined : ianaZone(name);
  if (zone) zones.set(key, zone);
  return zone;
}

export function timeZone(name: string): TimeZone {
  const zone = findTimeZone(name);
  if (zone) return zone;
  throw new NirvError(SqlState.invalidParameterValue, `time zone "${name}" not recognized`);
}

export function offsetOf(instant: bigint, zone: TimeZone): number {
  return zone.offsetAt(Number(floorDivide(instant, MICROS_PER_SECOND)));
}

export function instantToLocal(instant: bigint, zone: TimeZone): bigint {
  if (zone === UTC || !isFiniteTimestamp(instant)) return instant;
  return instant + BigInt(offsetOf(instant, zone)) * MICROS_PER_SECOND;
}

/** A skipped local time takes the offset from before the change, and a repeated one the offset after. */
export function localToInstant(local: bigint, zone: TimeZone): bigint {
  if (zone === UTC || !isFiniteTimestamp(local)) return local;
  const seconds = Number(floorDivide(local, MICROS_PER_SECOND));
  const after = zone.offsetAt(seconds + DAY);
  const offset = zone.offsetAt(seconds - after) === after ? after : zone.offsetAt(seconds - DAY);
  return local - BigInt(offset) * MICROS_PER_SECOND;
}
