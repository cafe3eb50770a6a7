/** nirv's types and values, as Trino's clients read them. */
import {
  isFixedNumeric,
  noEntryFor,
  type Field,
  type SqlType,
  type TypeKind,
} from '../../sql/types/sql-type.js';
import {
  civilFromDays,
  clockOf,
  isFiniteDate,
  isFiniteTimestamp,
  MICROS_PER_SECOND,
  splitTimestamp,
} from '../../sql/values/calendar.js';
import { formatOffset, pad } from '../../sql/values/datetime-text.js';
import { formatValue } from '../../sql/values/text.js';
import { offsetOf, type TimeZone } from '../../sql/values/time-zone.js';
import type { Value } from '../../sql/values/value.js';

const UNBOUNDED = 2 ** 31 - 1;

/** Trino's name, its code in java.sql.Types, and its arguments. */
type Shape = readonly [name: string, jdbc: number, ...sizes: number[]];

const SHAPES: Record<TypeKind, Shape | undefined> = {
  bool: ['boolean', 16],
  int2: ['smallint', 5],
  int4: ['integer', 4],
  int8: ['bigint', -5],
  float4: ['real', 7],
  float8: ['double', 8],
  // A numeric with no scale is sent with every digit that it has, whatever is declared here.
  numeric: ['decimal', 3, 38, 18],
  bytea: ['varbinary', -3],
  date: ['date', 91],
  time: ['time', 92, 6],
  timestamp: ['timestamp', 93, 6],
  timestamptz: ['timestamp with time zone', 2014, 6],
  uuid: ['uuid', 2000],
  json: ['json', 2000],
  jsonb: ['json', 2000],
  array: ['array', 2003],
  ...noEntryFor('text', 'varchar', 'bpchar', 'interval', 'unknown'),
};

export function shapeOf(type: SqlType): Shape {
  if (isFixedNumeric(type)) return ['decimal', 3, type.precision, type.scale];
  if (type.kind === 'bpchar' && type.length !== undefined) return ['char', 1, type.length];
  return (
    SHAPES[type.kind] ?? ['varchar', 12, (type.kind === 'varchar' ? type.length : undefined) ?? UNBOUNDED]
  );
}

export function trinoName(type: SqlType): string {
  if (type.kind === 'array') return `array(${trinoName(type.element)})`;
  const [name, , ...sizes] = shapeOf(type);
  return sizes.length === 0 || sizes[0] === UNBOUNDED ? name : name.replace(/^\w+/, `$&(${sizes.join(',')})`);
}

function signatureOf(type: SqlType): object {
  const [rawType, , ...sizes] = shapeOf(type);
  return {
    rawType,
    arguments:
      type.kind === 'array'
        ? [{ kind: 'TYPE', value: signatureOf(type.element) }]
        : sizes.map((value) => ({ kind: 'LONG', value })),
  };
}

export function columnOf({ name, type }: Field): object {
  return { name, type: trinoName(type), typeSignature: signatureOf(type) };
}

function dateText(days: number): string {
  const { year, month, day } = civilFromDays(days);
  return `${year < 0 ? '-' : year > 9999 ? '+' : ''}${pad(Math.abs(year), 4)}-${pad(month)}-${pad(day)}`;
}

function timeText(micros: bigint): string {
  const { hour, minute, second, micro } = clockOf(micros);
  return `${pad(hour)}:${pad(minute)}:${pad(second)}.${pad(micro, 6)}`;
}

function timestampText(micros: bigint, zone?: TimeZone): string {
  // Trino's offsets are whole minutes.
  const offset = zone && offsetOf(micros, zone) % 60 === 0 ? offsetOf(micros, zone) : 0;
  const { days, time } = splitTimestamp(micros + BigInt(offset) * MICROS_PER_SECOND);
  return `${dateText(days)} ${timeText(time)}${!zone ? '' : offset === 0 ? ' UTC' : ` ${formatOffset(offset, true)}`}`;
}

/** As JSON text, since a bigint is a bare number there. */
export function cellText(value: Value, type: SqlType, zone: TimeZone): string {
  if (value === null) return 'null';
  const { kind } = type;
  if (kind === 'array')
    return `[${(value as Value[]).map((item) => cellText(item, type.element, zone)).join(',')}]`;
  if (kind === 'bool' || (kind.startsWith('int') && kind !== 'interval')) return (value as number).toString();
  if (kind.startsWith('float') && Number.isFinite(value))
    return formatValue(value, type).replace(/^-?\d+$/, '$&.0');
  if (kind === 'bytea') return `"${Buffer.from(value as Uint8Array).toString('base64')}"`;
  if (kind === 'date' && isFiniteDate(value as number)) return `"${dateText(value as number)}"`;
  if (kind === 'time') return `"${timeText(value as bigint)}"`;
  if (kind.startsWith('timestamp') && isFiniteTimestamp(value as bigint))
    return `"${timestampText(value as bigint, kind === 'timestamptz' ? zone : undefined)}"`;
  return JSON.stringify(formatValue(value, type, zone));
}
