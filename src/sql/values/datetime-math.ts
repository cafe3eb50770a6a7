/** Arithmetic on timestamps and intervals. */
import { NirvError, SqlState, unsupported } from '../errors.js';
import {
  addMonths,
  checkedTimestamp,
  civilFromDays,
  daysInMonth,
  floorDivide,
  isFiniteTimestamp,
  MICROS_PER_DAY,
  splitTimestamp,
} from './calendar.js';
import { interval, intervalSpan, negateInterval } from './interval.js';
import { instantToLocal, localToInstant, UTC, type TimeZone } from './time-zone.js';
import type { Interval } from './value.js';

/** Months and days move the calendar in the zone. The time part moves the instant. */
export function addInterval(
  micros: bigint,
  { months, days, micros: time }: Interval,
  zone: TimeZone = UTC,
): bigint {
  if (!isFiniteTimestamp(micros)) return micros;
  const onCalendar = (instant: bigint, move: (local: bigint) => bigint): bigint =>
    localToInstant(checkedTimestamp(move(instantToLocal(instant, zone))), zone);
  let result = months === 0 ? micros : onCalendar(micros, (local) => addMonths(local, months));
  if (days !== 0) result = onCalendar(result, (local) => local + BigInt(days) * MICROS_PER_DAY);
  return checkedTimestamp(result + time);
}

function checkFinite(...stamps: bigint[]): void {
  if (!stamps.every(isFiniteTimestamp)) throw unsupported('an infinite interval');
}

export function subtractTimestamps(a: bigint, b: bigint): Interval {
  checkFinite(a, b);
  return interval(0, Number((a - b) / MICROS_PER_DAY), (a - b) % MICROS_PER_DAY);
}

/** The difference in years, months and days, borrowing from the month of the earlier one. */
export function age(a: bigint, b: bigint, zone: TimeZone = UTC): Interval {
  checkFinite(a, b);
  if (a < b) return negateInterval(age(b, a, zone));
  const [late, early] = [splitTimestamp(instantToLocal(a, zone)), splitTimestamp(instantToLocal(b, zone))];
  const [to, from] = [civilFromDays(late.days), civilFromDays(early.days)];
  let [months, days, micros] = [
    (to.year - from.year) * 12 + to.month - from.month,
    to.day - from.day,
    late.time - early.time,
  ];
  if (micros < 0n) [micros, days] = [micros + MICROS_PER_DAY, days - 1];
  while (days < 0) [days, months] = [days + daysInMonth(from.year, from.month), months - 1];
  return interval(months, days, micros);
}

/** Carries whole units into the larger field, and gives both fields one sign. */
function carry(large: bigint, small: bigint, size: bigint): [bigint, bigint] {
  const total = large * size + small;
  return [total / size, total % size];
}

export function justifyHours({ months, days, micros }: Interval): Interval {
  const [whole, rest] = carry(BigInt(days), micros, MICROS_PER_DAY);
  return interval(months, Number(whole), rest);
}

export function justifyDays({ months, days, micros }: Interval): Interval {
  const [whole, rest] = carry(BigInt(months), BigInt(days), 30n);
  return interval(Number(whole), Number(rest), micros);
}

export function justifyInterval(value: Interval): Interval {
  const span = intervalSpan(value);
  return justifyDays(interval(0, Number(span / MICROS_PER_DAY), span % MICROS_PER_DAY));
}

export function dateBin(stride: Interval, micros: bigint, origin: bigint): bigint {
  if (!isFiniteTimestamp(micros)) return micros;
  if (!isFiniteTimestamp(origin)) throw new NirvError(SqlState.datetimeFieldOverflow, 'origin out of range');
  if (stride.months !== 0)
    throw unsupported('binning timestamps into intervals that contain months or years');
  const step = intervalSpan(stride);
  if (step <= 0n) throw new NirvError(SqlState.datetimeFieldOverflow, 'stride must be greater than zero');
  return checkedTimestamp(origin + floorDivide(micros - origin, step) * step);
}

type Period = readonly [bigint | null, bigint | null];

/** A period's ends come in either order, and one of them may be unknown. It holds its start, but not its end. */
export function overlaps(a: Period, b: Period): boolean | null {
  const inOrder = ([x, y]: Period): Period => (x === null || (y !== null && x > y) ? [y, x] : [x, y]);
  const [[startA, endA], [startB, endB]] = [inOrder(a), inOrder(b)];
  if (startA === null || startB === null) return null;
  const [laterStart, earlierEnd] = startA > startB ? [startA, endB] : [startB, endA];
  if (startA !== startB && earlierEnd !== null && laterStart < earlierEnd) return true;
  return endA === null || endB === null ? null : startA === startB;
}
