/** Time zones, from the IANA database that Node carries. */
import { NirvError, SqlState } from '../errors.js';
import { floorDivide, isFiniteTimestamp, MICROS_PER_SECOND } from './calendar.js';

/**
 * A source is told a zone by its `offset` or its `region`. MSK has neither: it is Moscow's time without summer time.
 */
export interface TimeZone {
  readonly name: string;
  /** Seconds east of UTC, if that never changes. */
  readonly offset?: number;
  /** Otherwise the IANA name of the region whose rules it follows, the same for all of that region's names. */
  readonly region?: string;
  /** It is an abbreviation whose offset has changed, such as MSK. */
  readonly isAbbreviation?: boolean;
  /** Seconds east of UTC at an instant, itself in seconds since 1970. */
  offsetAt(seconds: number): number;
}

const DAY = 86400;
const LAST_SECOND_OF_DATE = 8.6e12;
const MAX_CACHED = 50_000;

/** The abbreviations that have always stood for one offset, in hours. */
const ABBREVIATIONS = new Map(
  Object.entries({
    ...{ z: 0, zulu: 0, ut: 0, utc: 0, uct: 0, gmt: 0, wet: 0, bst: 1, cet: 1, met: 1, cest: 2, mest: 2 },
    ...{ eet: 2, ist: 2, sast: 2, eest: 3, hkt: 8, awst: 8, jst: 9, kst: 9, acst: 9.5 },
    ...{ aest: 10, aedt: 11, nzst: 12, nzdt: 13, adt: -3, brt: -3, nst: -3.5, ast: -4, edt: -4, est: -5 },
    ...{ cdt: -5, cst: -6, mdt: -6, mst: -7, pdt: -7, pst: -8, akdt: -8, akst: -9, hst: -10 },
  }),
);

export function fixedZone(name: string, offset: number): TimeZone {
  return { name, offset, offsetAt: () => offset };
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
  const spelled = resolved.toLowerCase() === name.toLowerCase() ? resolved : name;
  if (/^(UTC$|GMT$|Etc\/)/.test(resolved)) return fixedZone(spelled, lookUp(0));
  return {
    name: spelled,
    region: resolved,
    offsetAt(seconds) {
      const day = Math.floor(seconds / DAY);
      const offset = atMidnight(day);
      return offset === atMidnight(day + 1) ? offset : lookUp(seconds);
    },
  };
}

/** Moscow's standard time was an hour further east between these instants. */
const MOSCOW_AHEAD = { from: Date.UTC(2011, 2, 26, 23) / 1000, to: Date.UTC(2014, 9, 25, 22) / 1000 };

function abbreviation(key: string): TimeZone | undefined {
  const name = key.toUpperCase();
  const hours = ABBREVIATIONS.get(key);
  if (hours !== undefined) return key === 'utc' ? UTC : fixedZone(name, hours * 3600);
  if (key === 'sgt') return { ...timeZone('Asia/Singapore'), name, isAbbreviation: true };
  if (key !== 'msk') return undefined;
  return {
    name,
    isAbbreviation: true,
    offsetAt: (seconds) => (seconds >= MOSCOW_AHEAD.from && seconds < MOSCOW_AHEAD.to ? 4 : 3) * 3600,
  };
}

const zones = new Map<string, TimeZone>([['utc', UTC]]);

/** Intl also knows three-letter aliases that PostgreSQL reads as other places. These are zones in both. */
const SHORT_ZONES = ['cet', 'eet', 'met', 'wet'];

/**
 * A session's zone: an IANA name, an abbreviation, or a POSIX offset such as `UTC+3`, which counts westwards.
 * Here `CET` is the zone, with its summer time.
 */
export function findTimeZone(name: string): TimeZone | undefined {
  const key = name.toLowerCase();
  const known = zones.get(key) ?? (SHORT_ZONES.includes(key) ? undefined : abbreviation(key));
  if (known) return known;
  const posix = /^(?:[a-z]{3,}|<[^>]+>)?([+-]?)(\d{1,2})(?::([0-5]\d)(?::([0-5]\d))?)?$/.exec(key);
  if (posix) return fixedZone(name, 0 - offsetSeconds(posix));
  const isShort = /^[a-z]{3}$/.test(key);
  const zone =
    isShort && !SHORT_ZONES.includes(key) ? undefined : ianaZone(isShort ? name.toUpperCase() : name);
  if (zone) zones.set(key, zone);
  return zone;
}

/** A zone that is named in a value or an argument, where an abbreviation wins: `CET` is always an hour east. */
export function findWrittenZone(name: string): TimeZone | undefined {
  return abbreviation(name.toLowerCase()) ?? findTimeZone(name);
}

export function writtenZone(name: string): TimeZone {
  return findWrittenZone(name) ?? timeZone(name);
}

export function timeZone(name: string): TimeZone {
  const zone = findTimeZone(name);
  if (zone) return zone;
  throw new NirvError(SqlState.invalidParameterValue, `time zone "${name}" not recognized`);
}

export function presentOffset(zone: TimeZone): number {
  return zone.offsetAt(Math.floor(Date.now() / 1000));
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
  // An abbreviation has the offset that it had at that instant, as in PostgreSQL.
  if (zone.isAbbreviation) return local - BigInt(zone.offsetAt(seconds - offset)) * MICROS_PER_SECOND;
  return local - BigInt(offset) * MICROS_PER_SECOND;
}
