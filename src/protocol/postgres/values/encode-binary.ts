import type { SqlType } from '../../../sql/types/sql-type.js';
import type { Interval, Value } from '../../../sql/values/value.js';
import { float32, float64, int16, int32, int64 } from '../field-bytes.js';
import { aliasOf, typeOid } from '../type-oids.js';
import { encodeChar } from './binary-char.js';
import { encodeNumeric } from './binary-numeric.js';
import { dateToWire, timestampToWire } from './epoch.js';

/** The bytes that PostgreSQL would send for this value in binary format. */
export function encodeBinary(value: NonNullable<Value>, type: SqlType): Uint8Array {
  if (aliasOf(type) === 'oid') return int32(Number(value));
  if (aliasOf(type) === 'char') return encodeChar(value as string);
  switch (type.kind) {
    case 'bool':
      return Uint8Array.of(value ? 1 : 0);
    case 'int2':
      return int16(value as number);
    case 'int4':
      return int32(value as number);
    case 'int8':
    case 'time':
      return int64(value as bigint);
    case 'float4':
      return float32(value as number);
    case 'float8':
      return float64(value as number);
    case 'numeric':
      return encodeNumeric(value as string);
    case 'bytea':
      return value as Uint8Array;
    case 'date':
      return int32(dateToWire(value as number));
    case 'timestamp':
    case 'timestamptz':
      return int64(timestampToWire(value as bigint));
    case 'interval': {
      const { micros, days, months } = value as Interval;
      return Buffer.concat([int64(micros), int32(days), int32(months)]);
    }
    case 'uuid':
      return Buffer.from((value as string).replaceAll('-', ''), 'hex');
    case 'jsonb':
      return Buffer.from(`\x01${value as string}`);
    case 'array':
      return encodeArray(value as readonly Value[], type.element);
    case 'text':
    case 'varchar':
    case 'bpchar':
    case 'json':
    case 'unknown':
      return Buffer.from(value as string);
  }
}

function encodeArray(items: readonly Value[], element: SqlType): Buffer {
  const bounds = items.length === 0 ? [] : [items.length, 1];
  const header = [bounds.length / 2, Number(items.includes(null)), typeOid(element), ...bounds];
  const elements = items.flatMap((item) => {
    if (item === null) return [int32(-1)];
    const bytes = encodeBinary(item, element);
    return [int32(bytes.length), bytes];
  });
  return Buffer.concat([...header.map(int32), ...elements]);
}
