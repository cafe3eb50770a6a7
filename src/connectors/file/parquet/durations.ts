/** Parquet has no type for a duration. Arrow stores a bare count, and keeps its unit in the footer's `ARROW:schema`. */
import { DataType, type Field } from 'apache-arrow';
import { schemaIn } from '../../../sql/arrow/ipc.js';
import { NirvError, SqlState } from '../../../sql/errors.js';
import type { FileNotice } from '../data-file.js';
import type { LoadContext } from '../load-context.js';

export interface Duration {
  /** The names of the struct fields that lead to it within its column. */
  readonly path: string;
  readonly unit: string;
}

/** In the order of Arrow's `TimeUnit`. */
const UNITS = ['seconds', 'milliseconds', 'microseconds', 'nanoseconds'];

/** The durations in each column, by its position. */
export async function readDurations(path: string, loader: LoadContext): Promise<Duration[][]> {
  const sql = `SELECT value FROM parquet_kv_metadata(${path}) WHERE key = 'ARROW:schema'`;
  const [row] = await loader.query(sql, ['value']);
  try {
    return row
      ? schemaIn(Buffer.from(row.value, 'base64')).fields.map((field) => durationsIn(field, ''))
      : [];
  } catch {
    // The entry is optional, and may use a type that Arrow's JavaScript library lacks. The file is sound without it.
    return [];
  }
}

function durationsIn(field: Field, path: string): Duration[] {
  const declared = field.type as DataType;
  const type = DataType.isDictionary(declared) ? (declared.dictionary as DataType) : declared;
  if (DataType.isDuration(type)) return [{ path, unit: UNITS[type.unit] ?? 'unknown units' }];
  const children = (type.children as Field[] | null) ?? [];
  return children.flatMap((child) =>
    durationsIn(child, DataType.isStruct(type) ? `${path}.${child.name}` : path),
  );
}

/**
 * A notice of a column's unit, or an error if its files disagree on it.
 * @param column How a message names the column.
 */
export function checkDurations(
  column: string,
  byFile: readonly (readonly Duration[])[],
): { notice?: FileNotice; refusal?: NirvError } {
  const all = byFile.flat();
  if (all.length === 0) return {};
  const units = [...new Set(all.map(({ unit }) => unit))].join(' and ');
  const unitAt = new Map(all.map(({ path, unit }) => [path, unit]));
  if (all.some(({ path, unit }) => unitAt.get(path) !== unit)) {
    const message = `${column} holds durations whose unit differs between files: ${units}`;
    const hint =
      'Leave the column out of the query, read the files of each unit apart, or write them in one unit.';
    return { refusal: new NirvError(SqlState.datatypeMismatch, message, { hint }) };
  }
  const others = byFile.some(({ length }) => length === 0)
    ? ', and numbers of no stated unit in some files'
    : '';
  return { notice: { message: `${column} holds durations, read as whole numbers of ${units}${others}` } };
}
