/** Intervals: their arithmetic, and their text under `IntervalStyle = postgres`. */
import { NirvError, SqlState, unsupported } from '../errors.js';
import { MICROS_PER_DAY, MICROS_PER_HOUR, MICROS_PER_MINUTE, MICROS_PER_SECOND } from './calendar.js';
import { formatTime } from './datetime-text.js';
import { roundHalfEven } from './float.js';
import type { Interval } from './value.js';

const ZERO_INTERVAL: Interval = { months: 0, days: 0, micros: 0n };

function outOfRange(): NirvError {
  return new NirvError(SqlState.datetimeFieldOverflow, 'interval out of range');
}

export function interval(months: number, days: number, micros: bigint): Interval {
  if ((months | 0) !== months || (days | 0) !== days || BigInt.asIntN(64, micros) !== micros)
    throw outOfRange();
  return { months: months | 0, days: days | 0, micros };
}

/** What intervals are compared by: a month counts as 30 days. */
export function intervalSpan({ months, days, micros }: Interval): bigint {
  return BigInt(months * 30 + days) * MICROS_PER_DAY + micros;
}

export function addIntervals(a: Interval, b: Interval): Interval {
  return interval(a.months + b.months, a.days + b.days, a.micros + b.micros);
}

export function negateInterval({ months, days, micros }: Interval): Interval {
  return interval(-months, -days, -micros);
}

/** Multiplies or divides each field. Fractions spill downwards: months into days, days into time. */
export function scaleInterval(value: Interval, scale: (field: number) => number): Interval {
  const toMicrosecond = (amount: number): number => roundHalfEven(amount * 1e6) / 1e6;
  const [months, days] = [scale(value.months), scale(value.days)];
  const spiltDays = toMicrosecond((months % 1) * 30);
  const spiltSeconds = toMicrosecond(((days % 1) + spiltDays - Math.trunc(spiltDays)) * 86400);
  const carried = Math.trunc(spiltSeconds / 86400);
  const micros = roundHalfEven(scale(Number(value.micros)) + (spiltSeconds - carried * 86400) * 1e6);
  if (Math.abs(scale(1)) === Infinity && intervalSpan(value) !== 0n)
    throw unsupported('an infinite interval');
  if (!Number.isFinite(micros)) throw outOfRange();
  return interval(Math.trunc(months), Math.trunc(days) + carried + Math.trunc(spiltDays), BigInt(micros));
}

export function formatInterval({ months, days, micros }: Interval): string {
  const parts: string[] = [];
  let afterNegative = false;
  const fields = { year: Math.trunc(months / 12), mon: months % 12, day: days };
  for (const [unit, amount] of Object.entries(fields)) {
    if (amount === 0) continue;
    parts.push(`${afterNegative && amount > 0 ? '+' : ''}${amount} ${unit}${amount === 1 ? '' : 's'}`);
    afterNegative = amount < 0;
  }
  if (micros < 0n) parts.push(`-${formatTime(-micros)}`);
  else if (micros > 0n || parts.length === 0) parts.push((afterNegative ? '+' : '') + formatTime(micros));
  return parts.join(' ');
}

const SPELLINGS = {
  microsecond: 'microseconds us usec usecs usecond useconds',
  millisecond: 'milliseconds ms msec msecs msecond mseconds',
  second: 'seconds s sec secs',
  minute: 'minutes m min mins',
  hour: 'hours h hr hrs',
  day: 'days d',
  week: 'weeks w',
  month: 'months mon mons',
  quarter: 'qtr',
  year: 'years y yr yrs',
  decade: 'decades dec decs',
  century: 'centuries c cent',
  millennium: 'millennia millenniums mil mils',
};

export type TimeUnit = keyof typeof SPELLINGS;

const UNITS = new Map(
  Object.entries(SPELLINGS).flatMap(([unit, others]) =>
    [unit, ...others.split(' ')].map((spelling) => [spelling, unit as TimeUnit] as const),
  ),
);

export function findTimeUnit(word: string): TimeUnit | undefined {
  return UNITS.get(word.toLowerCase());
}

export const MICROS_IN: Partial<Record<TimeUnit, bigint>> = {
  microsecond: 1n,
  millisecond: 1000n,
  second: MICROS_PER_SECOND,
  minute: MICROS_PER_MINUTE,
  hour: MICROS_PER_HOUR,
};

export const MONTHS_IN: Partial<Record<TimeUnit, number>> = {
  month: 1,
  quarter: 3,
  year: 12,
  decade: 120,
  century: 1200,
  millennium: 12000,
};

function amountOf(number: string, unit: TimeUnit): Interval {
  const [digits = '', decimals = ''] = number.replace(/^[+-]/, '').split('.');
  const [whole, fraction] = [BigInt(digits), Number(`0.${decimals}`)];
  const fractionalDays = (days: number): Interval =>
    interval(0, Math.trunc(days), BigInt(roundHalfEven((days % 1) * 86400e6)));
  const micros = MICROS_IN[unit];
  const months = MONTHS_IN[unit];
  let size: Interval;
  if (micros !== undefined) {
    size = interval(0, 0, whole * micros + BigInt(roundHalfEven(fraction * Number(micros))));
  } else if (months === undefined) {
    const days = unit === 'week' ? 7 : 1;
    size = addIntervals(interval(0, Number(whole) * days, 0n), fractionalDays(fraction * days));
  } else if (unit === 'month') {
    size = addIntervals(interval(Number(whole), 0, 0n), fractionalDays(fraction * 30));
  } else {
    size = interval(Number(whole) * months + roundHalfEven(fraction * months), 0, 0n);
  }
  return number.startsWith('-') ? negateInterval(size) : size;
}

const NUMBER = String.raw`[+-]?(?:\d+(?:\.\d*)?|\.\d+)`;
const isoField = (letter: string): string => `(?:(${NUMBER})${letter})?`;
const ISO_8601 = new RegExp(
  `^p(?!$)${[...'ymwd'].map(isoField).join('')}(?:t${[...'hms'].map(isoField).join('')})?$`,
);
const ISO_UNITS: readonly TimeUnit[] = ['year', 'month', 'week', 'day', 'hour', 'minute', 'second'];
const PART = new RegExp(
  String.raw`[\s,]*(?:([+-]?)(\d+):([0-5]?\d)(?::([0-5]?\d(?:\.\d*)?))?(?![\d.])|([+-]?)(\d+)-(\d+)|(${NUMBER})\s*([a-z]*))`,
  'gy',
);

/**
 * `fields` are those that the type names, least first. A number with no unit counts in the least, as in
 * `interval '3' day`, and `2:03` is minutes and seconds in `interval '2:03' minute to second`.
 */
export function parseInterval(text: string, fields: readonly TimeUnit[] = []): Interval {
  const [bareUnit = 'second'] = fields;
  const malformed = (): NirvError =>
    new NirvError(SqlState.invalidDatetimeFormat, `invalid input syntax for type interval: "${text}"`);
  const lower = text.trim().toLowerCase();
  if (/^[+-]?infinity$/.test(lower)) throw unsupported('an infinite interval');
  if (lower.length > 256) throw malformed();

  const amounts = new Map<TimeUnit, string>();
  const add = (unit: TimeUnit | undefined, number: string | undefined): void => {
    if (unit === undefined || unit === 'quarter' || amounts.has(unit)) throw malformed();
    if (Math.abs(Number(number)) >= 2 ** 63)
      throw new NirvError(SqlState.intervalFieldOverflow, `interval field value out of range: "${text}"`);
    if (number !== undefined) amounts.set(unit, number);
  };
  const iso = ISO_8601.exec(lower);
  if (iso) {
    ISO_UNITS.forEach((unit, index) => add(unit, iso[index + 1]));
  } else {
    const body = lower.replace(/^@|\s+ago$/g, '').replace(/([+-])\s+/g, '$1');
    const parts = [...body.matchAll(PART)];
    if (parts.length === 0 || parts.map(([all]) => all).join('') !== body) throw malformed();
    parts.forEach(
      (
        [, sign = '', hours, minutes = '', seconds, yearSign = '', years, months = '', number, word],
        index,
      ) => {
        if (hours !== undefined && seconds === undefined && fields.join() === 'second,minute') {
          add('minute', sign + hours);
          add('second', `${sign}${minutes}`);
        } else if (hours !== undefined) {
          add('hour', sign + hours);
          add('minute', `${sign}${minutes}`);
          add('second', sign + (seconds ?? '0'));
        } else if (years !== undefined) {
          add('year', yearSign + years);
          add('month', `${yearSign}${months}`);
        } else if (word) {
          add(findTimeUnit(word), number);
        } else {
          const next = parts[index + 1];
          const isBeforeHours = next?.[2] !== undefined || (bareUnit === 'hour' && next?.[9] === '');
          add(next === undefined ? bareUnit : isBeforeHours ? 'day' : undefined, number);
        }
      },
    );
  }
  const total = [...amounts]
    .map(([unit, number]) => amountOf(number, unit))
    .reduce(addIntervals, ZERO_INTERVAL);
  return lower.endsWith('ago') ? negateInterval(total) : total;
}
