/** PostgreSQL's binary rows into Arrow, a column at a time, with no object for a row or a value. */
import type { Data, RecordBatch, Schema } from 'apache-arrow';
import { makeBatch, makeColumn, type ColumnBuffers } from '../../../sql/arrow/schema.js';
import { NirvError, SqlState } from '../../../sql/errors.js';
import { isFixedNumeric, type ArrayType, type Field, type SqlType } from '../../../sql/types/sql-type.js';
import { nextCells, Unrepresentable, type Cells, type Rows } from './cells.js';
import { dates, intervals, timestamps } from './datetimes.js';
import { booleans, words16, words32, words64 } from './fixed-width.js';
import { decimals, numericTexts } from './numerics.js';
import { strings, uuids } from './strings.js';

type Buffers = Pick<ColumnBuffers, 'values' | 'offsets' | 'elements'>;

/** The rows must have the types of `fields`. */
export function decodeBatch(
  rows: Rows,
  fields: readonly Field[],
  schema: Schema,
  source: string,
): RecordBatch {
  const starts = new Int32Array(rows.cursors.length);
  const columns = fields.map(({ name, type }) => {
    try {
      return decodeColumn(nextCells(rows, starts), type);
    } catch (error) {
      if (!(error instanceof Unrepresentable)) throw error;
      throw new NirvError(error.code, `column "${name}" of source "${source}" holds ${error.message}`, {
        hint: 'Leave the column or the row out, or read it through a view that casts it to text.',
      });
    }
  });
  return makeBatch(schema, starts.length, columns);
}

function decodeColumn(cells: Cells, type: SqlType): Data {
  return makeColumn(type, { length: cells.length, validity: cells.validity, ...buffers(cells, type) });
}

function buffers(cells: Cells, type: SqlType): Buffers {
  switch (type.kind) {
    case 'bool':
      return { values: booleans(cells) };
    case 'int2':
      return { values: words16(cells) };
    case 'int4':
    case 'float4':
      return { values: words32(cells) };
    case 'int8':
    case 'float8':
    case 'time':
      return { values: words64(cells) };
    case 'date':
      return { values: dates(cells) };
    case 'timestamp':
    case 'timestamptz':
      return { values: timestamps(cells) };
    case 'interval':
      return { values: intervals(cells) };
    case 'numeric':
      return isFixedNumeric(type) ? { values: decimals(cells, type) } : numericTexts(cells);
    case 'uuid':
      return uuids(cells);
    case 'jsonb':
      // Its text follows a version byte.
      return strings(cells, 1);
    case 'text':
    case 'varchar':
    case 'bpchar':
    case 'json':
    case 'bytea':
    case 'unknown':
      return strings(cells, 0);
    case 'array':
      return arrays(cells, type);
  }
}

/** An array is five words (dimensions, flags, element type, length, lower bound) and then values as in a row. */
function arrays({ bytes, view, length, starts }: Cells, type: ArrayType): Buffers {
  const offsets = new Int32Array(length + 1);
  let count = 0;
  for (let row = 0; row < length; row++) {
    const start = starts[row] ?? 0;
    const dimensions = start === 0 ? 0 : view.getInt32(start);
    if (dimensions > 1) throw unsupportedArray(`of ${dimensions} dimensions`);
    if (dimensions === 1) {
      const lowerBound = view.getInt32(start + 16);
      if (lowerBound !== 1) throw unsupportedArray(`that starts at index ${lowerBound}`);
      count += view.getInt32(start + 12);
    }
    offsets[row + 1] = count;
  }

  const cursors = new Int32Array(count);
  for (let row = 0, element = 0; row < length; row++) {
    let at = (starts[row] ?? 0) + 20;
    for (const end = offsets[row + 1] ?? 0; element < end; element++) {
      cursors[element] = at;
      at += 4 + Math.max(0, view.getInt32(at));
    }
  }
  const elements = nextCells({ bytes, view, cursors }, new Int32Array(count));
  return { offsets, elements: decodeColumn(elements, type.element) };
}

function unsupportedArray(kind: string): Unrepresentable {
  return new Unrepresentable(SqlState.featureNotSupported, `an array ${kind}, which nirv does not support`);
}
