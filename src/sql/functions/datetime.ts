/** Dates, times and intervals. */
import { NirvError, SqlState } from '../errors.js';
import { derivedNumeric } from '../types/casts.js';
import { NUMERIC, type SqlType } from '../types/sql-type.js';
import {
  checkedDate,
  checkedTimestamp,
  dateToTimestamp,
  isFiniteDate,
  isFiniteTimestamp,
  MICROS_PER_DAY,
  splitTimestamp,
} from '../values/calendar.js';
import {
  fromEpoch,
  makeDate,
  makeTime,
  MICROS_TO_2000,
  roundSeconds,
  secondsToMicros,
} from '../values/datetime-construction.js';
import {
  extractFromDate,
  extractFromInterval,
  extractFromTime,
  extractFromTimestamp,
  findTimeField,
  truncateInterval,
  truncateTimestamp,
} from '../values/datetime-fields.js';
import {
  addInterval,
  age,
  dateBin,
  justifyDays,
  justifyHours,
  justifyInterval,
  overlaps,
  subtractTimestamps,
} from '../values/datetime-math.js';
import { divisionByZero } from '../values/decimal.js';
import { addIntervals, interval, MICROS_IN, negateInterval, scaleInterval } from '../values/interval.js';
import {
  fixedZone,
  instantToLocal,
  localToInstant,
  UTC,
  writtenZone,
  type TimeZone,
} from '../values/time-zone.js';
import type { Interval } from '../values/value.js';
import { constantText, lenient, macro, scalar, type Argument, type Definition } from './definition.js';

/** With a constant field, the result has a known number of digits. */
function extractedType(args: readonly Argument[]): SqlType {
  const field = findTimeField(constantText(args[0]) ?? '');
  const ofDate = args[1]?.type.kind === 'date';
  if (field === undefined || (field === 'julian' && !ofDate)) return NUMERIC;
  if (field === 'epoch') return ofDate ? derivedNumeric(15, 0) : derivedNumeric(17, 6);
  return field === 'second'
    ? derivedNumeric(2, 6)
    : field === 'millisecond'
      ? derivedNumeric(5, 3)
      : derivedNumeric(10, 0);
}

function timestampFunctions(kind: 'timestamp' | 'timestamptz'): Definition[] {
  const zoned = kind === 'timestamptz' ? ({ zoned: 'always' } as const) : {};
  return [
    scalar('+', [kind, 'interval'], kind, (stamp, span, { zone }) => addInterval(stamp, span, zone), zoned),
    macro('+', ['interval', kind], '$2 + $1'),
    macro('-', [kind, 'interval'], '$1 + - $2'),
    scalar('-', [kind, kind], 'interval', (a, b) => subtractTimestamps(a, b)),
    scalar('age', [kind, kind], 'interval', (a, b, { zone }) => age(a, b, zone), zoned),
    macro('age', [kind], `age(current_date::${kind}, $1)`),
    scalar(
      'extract',
      ['text', kind],
      extractedType,
      (field, stamp, { args, zone }) => extractFromTimestamp(field, stamp, args[1] ?? { kind }, zone),
      zoned,
    ),
    scalar(
      'date_trunc',
      ['text', kind],
      kind,
      (unit, stamp, { result, zone }) => truncateTimestamp(unit, stamp, result, zone),
      zoned,
    ),
    scalar('date_bin', ['interval', kind, kind], kind, (stride, stamp, origin) =>
      dateBin(stride, stamp, origin),
    ),
    lenient('overlaps', [kind, kind, kind, kind], 'bool', (a, b, c, d) => overlaps([a, b], [c, d])),
    macro('overlaps', [kind, 'interval', kind, 'interval'], '($1, $1 + $2) OVERLAPS ($3, $3 + $4)'),
    scalar('isfinite', [kind], 'bool', (stamp) => isFiniteTimestamp(stamp)),
  ];
}

function subtractDates(a: number, b: number): number {
  if (isFiniteDate(a) && isFiniteDate(b)) return a - b;
  throw new NirvError(SqlState.datetimeFieldOverflow, 'cannot subtract infinite dates');
}

/** An infinite value is the same in every zone, even in one that does not exist. */
function zoneFor(stamp: bigint, zone: string | Interval): TimeZone {
  if (!isFiniteTimestamp(stamp)) return UTC;
  if (typeof zone === 'string') return writtenZone(zone);
  if (zone.months === 0 && zone.days === 0) return fixedZone('', Number(zone.micros / 1_000_000n));
  throw new NirvError(
    SqlState.invalidParameterValue,
    'an interval time zone must not include months or days',
  );
}

const SIX_FIELDS = ['int4', 'int4', 'int4', 'int4', 'int4', 'float8'] as const;

export const DATETIME: readonly Definition[] = [
  ...timestampFunctions('timestamp'),
  ...timestampFunctions('timestamptz'),
  scalar('+', ['date', 'int4'], 'date', (date, days) =>
    isFiniteDate(date) ? checkedDate(date + days) : date,
  ),
  scalar('-', ['date', 'int4'], 'date', (date, days) =>
    isFiniteDate(date) ? checkedDate(date - days) : date,
  ),
  scalar('-', ['date', 'date'], 'int4', (a, b) => subtractDates(a, b)),
  macro('+', ['int4', 'date'], '$2 + $1'),
  macro('+', ['date', 'interval'], '$1::timestamp + $2'),
  macro('+', ['interval', 'date'], '$2 + $1'),
  macro('-', ['date', 'interval'], '$1::timestamp - $2'),
  macro('+', ['date', 'time'], '$1 + $2::interval'),
  macro('+', ['time', 'date'], '$2 + $1'),
  scalar(
    '+',
    ['time', 'interval'],
    'time',
    (time, { micros }) => splitTimestamp(time + (micros % MICROS_PER_DAY)).time,
  ),
  macro('+', ['interval', 'time'], '$2 + $1'),
  macro('-', ['time', 'interval'], '$1 + - $2'),
  macro('-', ['time', 'time'], '$1::interval - $2::interval'),
  scalar('+', ['interval', 'interval'], 'interval', (a, b) => addIntervals(a, b)),
  scalar('-', ['interval', 'interval'], 'interval', (a, b) => addIntervals(a, negateInterval(b))),
  scalar('-', ['interval'], 'interval', (span) => negateInterval(span)),
  scalar('*', ['interval', 'float8'], 'interval', (span, factor) =>
    scaleInterval(span, (field) => field * factor),
  ),
  macro('*', ['float8', 'interval'], '$2 * $1'),
  scalar('/', ['interval', 'float8'], 'interval', (span, divisor) => {
    if (divisor === 0) throw divisionByZero();
    return scaleInterval(span, (field) => field / divisor);
  }),
  scalar('justify_hours', ['interval'], 'interval', (span) => justifyHours(span)),
  scalar('justify_days', ['interval'], 'interval', (span) => justifyDays(span)),
  scalar('justify_interval', ['interval'], 'interval', (span) => justifyInterval(span)),

  scalar('extract', ['text', 'date'], extractedType, (field, date) =>
    extractFromDate(field, date, { kind: 'date' }),
  ),
  scalar('extract', ['text', 'time'], extractedType, (field, time) =>
    extractFromTime(field, time, { kind: 'time' }),
  ),
  scalar('extract', ['text', 'interval'], extractedType, (field, span) =>
    extractFromInterval(field, span, { kind: 'interval' }),
  ),
  macro('date_part', ['text', 'date'], 'date_part($1, $2::timestamp)'),
  ...(['timestamp', 'timestamptz', 'time', 'interval'] as const).map((kind) =>
    macro('date_part', ['text', kind], 'pg_catalog.extract($1, $2)::float8'),
  ),
  scalar('date_trunc', ['text', 'interval'], 'interval', (unit, span, { result }) =>
    truncateInterval(unit, span, result),
  ),
  scalar('date_trunc', ['text', 'timestamptz', 'text'], 'timestamptz', (unit, stamp, zone, { result }) =>
    truncateTimestamp(unit, stamp, result, zoneFor(stamp, zone)),
  ),
  scalar('isfinite', ['date'], 'bool', (date) => isFiniteDate(date)),

  scalar('timezone', ['text', 'timestamptz'], 'timestamp', (zone, instant) =>
    instantToLocal(instant, zoneFor(instant, zone)),
  ),
  scalar('timezone', ['text', 'timestamp'], 'timestamptz', (zone, local) =>
    localToInstant(local, zoneFor(local, zone)),
  ),
  scalar('timezone', ['interval', 'timestamptz'], 'timestamp', (offset, instant) =>
    instantToLocal(instant, zoneFor(instant, offset)),
  ),
  scalar('timezone', ['interval', 'timestamp'], 'timestamptz', (offset, local) =>
    localToInstant(local, zoneFor(local, offset)),
  ),
  scalar('clock_timestamp', [], 'timestamptz', () => BigInt(Date.now()) * 1000n, { volatile: true }),
  ...(['time', 'timestamp', 'timestamptz'] as const).map((kind) =>
    scalar('nirv_round_seconds', [kind, 'int4'], kind, (micros, decimals) =>
      roundSeconds(micros, decimals, kind === 'time' ? 0n : MICROS_TO_2000),
    ),
  ),
  scalar('nirv_round_seconds', ['interval', 'int4'], 'interval', (span, decimals) => ({
    ...span,
    micros: roundSeconds(span.micros, decimals, 0n),
  })),
  scalar('to_timestamp', ['float8'], 'timestamptz', (seconds) => fromEpoch(seconds)),
  scalar('make_date', ['int4', 'int4', 'int4'], 'date', (year, month, day) => makeDate(year, month, day)),
  scalar('make_time', ['int4', 'int4', 'float8'], 'time', (hour, minute, second) =>
    makeTime(hour, minute, second),
  ),
  scalar('make_timestamp', SIX_FIELDS, 'timestamp', (year, month, day, hour, minute, second) =>
    checkedTimestamp(dateToTimestamp(makeDate(year, month, day)) + makeTime(hour, minute, second)),
  ),
  macro('make_timestamptz', SIX_FIELDS, 'make_timestamp($1, $2, $3, $4, $5, $6)::timestamptz'),
  scalar(
    'make_timestamptz',
    [...SIX_FIELDS, 'text'],
    'timestamptz',
    (year, month, day, hour, minute, second, zone) => {
      const local = checkedTimestamp(
        dateToTimestamp(makeDate(year, month, day)) + makeTime(hour, minute, second),
      );
      // In this function alone, a bare offset such as `+02` counts east of UTC.
      return localToInstant(local, writtenZone(zone.replace(/^[+-]/, (sign) => (sign === '+' ? '-' : '+'))));
    },
  ),
  scalar(
    'make_interval',
    ['int4', ...SIX_FIELDS],
    'interval',
    (years, months, weeks, days, hours, minutes, seconds) => {
      const micros =
        BigInt(hours * 60 + minutes) * (MICROS_IN.minute ?? 0n) + secondsToMicros(seconds, 'interval');
      return interval(years * 12 + months, weeks * 7 + days, micros);
    },
  ),
];

/** The parameters of `make_interval`, the one function that takes them by name. Each defaults to 0. */
export const INTERVAL_PARAMETER_NAMES = ['years', 'months', 'weeks', 'days', 'hours', 'mins', 'secs'];
