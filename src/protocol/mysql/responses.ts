/** The server's messages, other than rows. */
import type { Result } from '../../engine/index.js';
import type { NirvError } from '../../sql/errors.js';
import type { Field } from '../../sql/types/sql-type.js';
import { BINARY_COLLATION_ID, encodeMessage, encodeText, type Charset } from './charsets.js';
import { ColumnFlag, WireType } from './codes.js';
import { columnType, LONGEST_VALUE } from './column-types.js';
import { errorCodeOf, fullMessage } from './errors.js';
import { counted, integer, lengthEncoded } from './payload-fields.js';

/** The `decimals` of a column whose point floats. */
const FLOATING = 31;
const MOST_DECIMALS = 81;
/** The catalog "def", then an empty schema, table alias and table. */
const NO_ORIGIN = Buffer.from('\x03def\0\0\0');
const FIXED_FIELDS_BYTES = 12;
const FAMILY_FLAGS = {
  number: ColumnFlag.number,
  temporal: ColumnFlag.binary,
  bytes: ColumnFlag.binary,
  text: 0,
};

export interface Summary {
  readonly status: number;
  readonly warnings: number;
}

/** How text goes to the client. */
export interface ResultEncoding {
  readonly charset: Charset;
  readonly collationId: number;
}

/** A negative key goes as MySQL sends it: as an unsigned number. */
export function okMessage(
  { status, warnings }: Summary,
  { rowCount = 0, generatedKey = 0n }: Pick<Result, 'rowCount' | 'generatedKey'> = {},
): Buffer {
  const key = Buffer.alloc(9, 0xfe);
  key.writeBigUInt64LE(BigInt.asUintN(64, generatedKey), 1);
  const isShort = generatedKey >= 0n && generatedKey < 2n ** 24n;
  return Buffer.concat([
    Buffer.of(0x00),
    lengthEncoded(rowCount),
    isShort ? lengthEncoded(Number(generatedKey)) : key,
    integer(2, status),
    integer(2, warnings),
  ]);
}

export function endMessage({ status, warnings }: Summary): Buffer {
  return Buffer.concat([Buffer.of(0xfe), integer(2, warnings), integer(2, status)]);
}

export function errorMessage(error: NirvError, charset: Charset): Buffer {
  const [number, state] = errorCodeOf(error);
  return Buffer.concat([
    Buffer.of(0xff),
    integer(2, number),
    encodeMessage(`#${state}${fullMessage(error)}`, charset),
  ]);
}

export function preparedMessage(id: number, columns: number, parameters: number, warnings: number): Buffer {
  return Buffer.concat([
    Buffer.of(0x00),
    integer(4, id),
    integer(2, columns),
    integer(2, parameters),
    Buffer.of(0),
    integer(2, warnings),
  ]);
}

export function columnDefinition(
  { name, type, nullable }: Field,
  { charset, collationId }: ResultEncoding,
): Buffer {
  const { family, length, scale, ...column } = columnType(type);
  const isText = family === 'text';
  // Drivers read the JSON type as UTF-8, whatever the connection's character set.
  const wireType = column.wireType === WireType.json && charset.characters ? WireType.blob : column.wireType;
  const label = counted(encodeText(name, charset, name));
  return Buffer.concat([
    NO_ORIGIN,
    label,
    label,
    Buffer.of(FIXED_FIELDS_BYTES),
    integer(2, isText ? collationId : BINARY_COLLATION_ID),
    integer(4, Math.min(isText ? length * charset.width : length, LONGEST_VALUE)),
    Buffer.of(wireType),
    integer(
      2,
      FAMILY_FLAGS[family] |
        (nullable ? 0 : ColumnFlag.notNull) |
        (length === LONGEST_VALUE ? ColumnFlag.blob : 0),
    ),
    Buffer.of(Math.min(scale ?? (family === 'number' ? FLOATING : 0), MOST_DECIMALS), 0, 0),
  ]);
}
