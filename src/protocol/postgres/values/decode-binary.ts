import { NirvError, SqlState, unsupported } from '../../../sql/errors.js';
import { typeName, type SqlType } from '../../../sql/types/sql-type.js';
import { MICROS_PER_DAY } from '../../../sql/values/calendar.js';
import { parseValue } from '../../../sql/values/text.js';
import type { Interval, Value } from '../../../sql/values/value.js';
import { decodeText, FieldReader } from '../field-reader.js';
import { aliasOf, typeOid } from '../type-oids.js';
import { WireState } from '../wire-errors.js';
import { decodeChar } from './binary-char.js';
import { decodeNumeric } from './binary-numeric.js';
import { dateFromWire, timestampFromWire } from './epoch.js';

const JSONB_VERSION = 1;

/** Reads a value that a client sent in binary format, trusting none of it. */
export function decodeBinary(bytes: Buffer, type: SqlType): NonNullable<Value> {
  const malformed = (problem: string): NirvError =>
    new NirvError(
      WireState.invalidBinaryRepresentation,
      `invalid binary value for type ${typeName(type)}: ${problem}`,
    );
  const fields = new FieldReader(bytes, malformed);
  return fields.finish(decodeFields(fields, type));
}

function decodeFields(fields: FieldReader, type: SqlType): NonNullable<Value> {
  if (aliasOf(type) === 'oid') return BigInt(fields.uint32());
  if (aliasOf(type) === 'char') return decodeChar(fields.uint8());
  switch (type.kind) {
    case 'bool':
      return fields.uint8() !== 0;
    case 'int2':
      return fields.int16();
    case 'int4':
      return fields.int32();
    case 'int8':
      return fields.int64();
    case 'float4':
      return fields.bytes(4).readFloatBE();
    case 'float8':
      return fields.bytes(8).readDoubleBE();
    case 'numeric':
      return decodeNumeric(fields);
    case 'bytea':
      return fields.bytes();
    case 'date':
      return dateFromWire(fields.int32());
    case 'time': {
      const micros = fields.int64();
      if (micros >= 0n && micros <= MICROS_PER_DAY) return micros;
      throw new NirvError(SqlState.datetimeFieldOverflow, 'time out of range');
    }
    case 'timestamp':
    case 'timestamptz':
      return timestampFromWire(fields.int64());
    case 'interval':
      return decodeInterval(fields);
    case 'uuid':
      return parseValue(fields.bytes(16).toString('hex'), type);
    case 'jsonb':
      if (fields.uint8() !== JSONB_VERSION) throw fields.malformed('its version is unknown');
      return parseValue(decodeText(fields.bytes()), type);
    case 'array':
      return decodeArray(fields, type.element);
    case 'text':
    case 'varchar':
    case 'bpchar':
    case 'json':
    case 'unknown':
      return parseValue(decodeText(fields.bytes()), type);
  }
}

function decodeInterval(fields: FieldReader): Interval {
  const [micros, days, months] = [fields.int64(), fields.int32(), fields.int32()];
  const atEnd = (sign: number): boolean =>
    sign * months >= 2 ** 31 - 1 && days === months && BigInt(sign) * micros >= 2n ** 63n - 1n;
  if (atEnd(1) || atEnd(-1)) throw unsupported('an infinite interval');
  return { months, days, micros };
}

function decodeArray(fields: FieldReader, element: SqlType): Value[] {
  const [dimensions, hasNulls, oid] = [fields.int32(), fields.uint32(), fields.uint32()];
  if (dimensions < 0 || hasNulls > 1) throw fields.malformed('its header is invalid');
  if (oid !== typeOid(element)) {
    throw new NirvError(
      SqlState.datatypeMismatch,
      `binary array has elements of type OID ${oid}, not ${typeName(element)}`,
    );
  }
  if (dimensions === 0) return [];
  const [length, lowerBound] = [fields.int32(), fields.int32()];
  if (dimensions > 1 || (length > 0 && lowerBound !== 1))
    throw unsupported('an array with several dimensions or its own bounds');
  if (length < 0 || length * 4 > fields.remaining) throw fields.malformed('its length is invalid');
  return Array.from({ length }, () => {
    const bytes = fields.nullableBytes();
    return bytes && decodeBinary(bytes, element);
  });
}
