/** The values that a client sends with a prepared statement. */
import type { Parameter } from '../../engine/index.js';
import { NirvError, SqlState } from '../../sql/errors.js';
import {
  BYTEA,
  DATE,
  FLOAT4,
  FLOAT8,
  INT4,
  INT8,
  isInteger,
  NUMERIC,
  TIME,
  TIMESTAMP,
  type SqlType,
} from '../../sql/types/sql-type.js';
import { daysFromCivil, isValidDate, MICROS_PER_DAY } from '../../sql/values/calendar.js';
import { pad } from '../../sql/values/datetime-text.js';
import { fitsInteger } from '../../sql/values/integer.js';
import { parseValue } from '../../sql/values/text.js';
import { decodeText, isText, type Charset } from './charsets.js';
import { WireType } from './codes.js';
import { malformed, PayloadReader } from './payload-reader.js';

const UNSIGNED = 0x8000;

export const NULL_PARAMETER: Parameter = { value: null };

const INTEGER_BYTES: Readonly<Record<number, number>> = {
  [WireType.tiny]: 1,
  [WireType.short]: 2,
  [WireType.year]: 2,
  [WireType.int24]: 4,
  [WireType.long]: 4,
  [WireType.longLong]: 8,
};

/** What is known of one `?` when its value is read. */
export interface Slot {
  /** The wire type, and in the high byte its flags. */
  readonly sentAs: number;
  /** What its place in the statement calls for. */
  readonly expected: SqlType | undefined;
  readonly charset: Charset;
}

export function readParameter(fields: PayloadReader, slot: Slot): Parameter {
  const wireType = slot.sentAs & 0xff;
  const size = INTEGER_BYTES[wireType];
  if (size !== undefined) {
    const bits = size === 8 ? fields.bytes(8).readBigUInt64LE() : BigInt(fields.integer(size));
    return wholeNumber(slot.sentAs & UNSIGNED ? bits : BigInt.asIntN(size * 8, bits));
  }
  switch (wireType) {
    case WireType.null:
      return NULL_PARAMETER;
    case WireType.float:
      return { type: FLOAT4, value: fields.bytes(4).readFloatLE() };
    case WireType.double: {
      const value = fields.bytes(8).readDoubleLE();
      // JavaScript's drivers send every number as a double, and `id = ?` should still use an index.
      return slot.expected && isInteger(slot.expected) && Number.isSafeInteger(value)
        ? wholeNumber(BigInt(value))
        : { type: FLOAT8, value };
    }
    case WireType.date:
    case WireType.datetime:
    case WireType.timestamp:
      return readDatetime(temporalFields(fields, [0, 4, 7, 11]), wireType === WireType.date);
    case WireType.time:
      return readTime(temporalFields(fields, [0, 8, 12]));
    default:
      return stringParameter(fields.counted(), slot);
  }
}

/** For a value that came as a string of bytes: in its place, or ahead as long data. */
export function stringParameter(bytes: Buffer, { sentAs, expected, charset }: Slot): Parameter {
  switch (sentAs & 0xff) {
    case WireType.oldDecimal:
    case WireType.decimal:
      return { type: NUMERIC, value: parseValue(bytes.toString(), NUMERIC) };
    case WireType.varchar:
    case WireType.varString:
    case WireType.string:
    case WireType.enum:
    case WireType.set:
    case WireType.json:
      // Some drivers have no other type for bytes.
      return expected?.kind === 'bytea' || !isText(bytes, charset)
        ? { type: BYTEA, value: bytes }
        : { value: decodeText(bytes, charset) };
    case WireType.tinyBlob:
    case WireType.mediumBlob:
    case WireType.longBlob:
    case WireType.blob:
    case WireType.bit:
    case WireType.geometry:
      return { type: BYTEA, value: bytes };
    default:
      throw malformed(`a parameter of type ${sentAs & 0xff} cannot be a string`);
  }
}

function wholeNumber(value: bigint): Parameter {
  if (fitsInteger(value, 'int4')) return { type: INT4, value: Number(value) };
  return fitsInteger(value, 'int8') ? { type: INT8, value } : { type: NUMERIC, value: String(value) };
}

/** Trailing fields that are zero may be left out. They are put back. */
function temporalFields(fields: PayloadReader, sizes: readonly number[]): PayloadReader {
  const size = fields.integer(1);
  if (!sizes.includes(size)) throw malformed(`a date or time cannot have ${size} bytes`);
  return new PayloadReader(Buffer.concat([fields.bytes(size)], Math.max(...sizes)));
}

function readClock(fields: PayloadReader): bigint {
  const [hour, minute, second, micro] = [
    fields.integer(1),
    fields.integer(1),
    fields.integer(1),
    fields.integer(4),
  ];
  if (minute > 59 || second > 59 || micro > 999_999)
    throw outOfRange(`${pad(hour)}:${pad(minute)}:${pad(second)}.${pad(micro, 6)}`);
  return BigInt(((hour * 60 + minute) * 60 + second) * 1e6 + micro);
}

function readDatetime(fields: PayloadReader, isDate: boolean): Parameter {
  const [year, month, day] = [fields.integer(2), fields.integer(1), fields.integer(1)];
  const clock = readClock(fields);
  if (year < 1 || year > 9999 || !isValidDate(year, month, day) || clock >= MICROS_PER_DAY)
    throw outOfRange(`${pad(year, 4)}-${pad(month)}-${pad(day)}`);
  const days = daysFromCivil(year, month, day);
  return isDate
    ? { type: DATE, value: days }
    : { type: TIMESTAMP, value: BigInt(days) * MICROS_PER_DAY + clock };
}

function readTime(fields: PayloadReader): Parameter {
  const isNegative = fields.integer(1) !== 0;
  const value = BigInt(fields.integer(4)) * MICROS_PER_DAY + readClock(fields);
  if (value > MICROS_PER_DAY || (isNegative && value > 0n))
    throw outOfRange('a time that is not from 00:00:00 to 24:00:00');
  return { type: TIME, value };
}

function outOfRange(value: string): NirvError {
  return new NirvError(SqlState.datetimeFieldOverflow, `a parameter is out of range: ${value}`);
}
