/** Reads COPY's binary format. */
import { NirvError, SqlState } from '../../../sql/errors.js';
import type { Field } from '../../../sql/types/sql-type.js';
import type { Value } from '../../../sql/values/value.js';
import { FieldReader } from '../field-reader.js';
import { BINARY_SIGNATURE } from '../rows/copy-rows.js';
import { decodeBinary } from '../values/decode-binary.js';

/** The upper flags change the layout. */
const CRITICAL_FLAGS = 0xffff0000;
const INCOMPLETE = new Error('the rest has not arrived');

function badFormat(message: string): NirvError {
  return new NirvError(SqlState.badFileFormat, message);
}

function skipHeader(fields: FieldReader): void {
  if (!fields.bytes(BINARY_SIGNATURE.length).equals(BINARY_SIGNATURE))
    throw badFormat('COPY file signature not recognized');
  if ((fields.uint32() & CRITICAL_FLAGS) !== 0)
    throw badFormat('unrecognized critical flags in COPY file header');
  fields.bytes(fields.uint32());
}

/** Undefined for the trailer. */
function readRow(fields: FieldReader, columns: readonly Field[]): Value[] | undefined {
  const count = fields.int16();
  if (count === -1) return undefined;
  if (count !== columns.length) throw badFormat(`row field count is ${count}, expected ${columns.length}`);
  return columns.map(({ type }) => {
    const bytes = fields.nullableBytes();
    return bytes && decodeBinary(bytes, type);
  });
}

export async function* binaryRows(
  pieces: AsyncIterable<Buffer>,
  columns: readonly Field[],
  mostBytes: number,
): AsyncIterable<Value[][]> {
  let rest: Buffer = Buffer.alloc(0);
  let next: 'header' | 'row' | 'nothing' = 'header';
  for await (const piece of pieces) {
    const bytes = Buffer.concat([rest, piece]);
    const fields = new FieldReader(bytes, () => INCOMPLETE);
    const rows: Value[][] = [];
    let unread = bytes.length;
    try {
      for (; unread > 0; unread = fields.remaining) {
        if (next === 'nothing') throw badFormat('received copy data after EOF marker');
        if (next === 'header') {
          skipHeader(fields);
          next = 'row';
          continue;
        }
        const row = readRow(fields, columns);
        if (row) rows.push(row);
        else next = 'nothing';
      }
    } catch (error) {
      if (error !== INCOMPLETE) throw error;
    }
    rest = bytes.subarray(bytes.length - unread);
    if (unread > mostBytes)
      throw new NirvError(
        SqlState.programLimitExceeded,
        `a row of COPY is over the limit of ${mostBytes} bytes`,
      );
    yield rows;
  }
  if (rest.length > 0 || next === 'header') throw badFormat('unexpected EOF in COPY data');
}
