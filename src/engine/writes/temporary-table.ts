/** One version of a temporary table. A change makes a new version, so going back to an old one costs nothing. */
import { PassThrough } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { Batches } from '../../connectors/contract.js';
import { batchToRows } from '../../sql/arrow/decode.js';
import { rowsToBatch } from '../../sql/arrow/encode.js';
import { NirvError, present, SqlState } from '../../sql/errors.js';
import type { NewColumn } from '../../sql/plan/change.js';
import type { Table } from '../../sql/plan/table.js';
import { jsonbKey } from '../../sql/types/kinds/json.js';
import { trimBlanks } from '../../sql/types/kinds/strings.js';
import type { SqlType } from '../../sql/types/sql-type.js';
import { trimScale } from '../../sql/values/decimal.js';
import { intervalSpan } from '../../sql/values/interval.js';
import { formatValue, parseValue } from '../../sql/values/text.js';
import type { Interval, Value } from '../../sql/values/value.js';
import type { RowBuffer, RowBuffers } from '../executor/row-buffers.js';

export type Row = readonly Value[];

export interface TemporaryTable extends Table {
  readonly columns: readonly NewColumn[];
  /** The positions of the columns in each primary or unique key. */
  readonly keys: readonly (readonly number[])[];
  readonly parts: readonly RowBuffer[];
  /** The last value of each serial column. All versions share the map, as a rollback does not undo a sequence. */
  readonly counts: Map<string, number>;
}

/** Small parts are merged once there are this many. Otherwise row-by-row inserts would leave one part for each row. */
const MOST_HELD_PARTS = 64;
const MOST_MERGED_BYTES = 200_000;

/**
 * The unique keys in a version, cached. The set is handed on to the next version, and rebuilt if a rollback returns
 * to this one.
 */
const knownKeys = new WeakMap<TemporaryTable, Set<string>>();

function keyText(value: NonNullable<Value>, type: SqlType): string {
  if (type.kind === 'numeric') return trimScale(value as string);
  if (type.kind === 'interval') return String(intervalSpan(value as Interval));
  if (type.kind === 'jsonb') return jsonbKey(value as string);
  return type.kind === 'bpchar' ? trimBlanks(value as string) : formatValue(value === 0 ? 0 : value, type);
}

function checkRow({ name, columns, keys }: TemporaryTable, row: Row, taken: Set<string>): void {
  const empty = columns.find(({ nullable }, index) => !nullable && row[index] === null);
  if (empty)
    throw new NirvError(
      SqlState.notNullViolation,
      `null value in column "${empty.name}" of relation "${name}" violates not-null constraint`,
    );
  for (const [number, places] of keys.entries()) {
    if (places.some((place) => row[place] === null)) continue;
    const texts = places.map((place) => keyText(present(row[place]), present(columns[place]).type));
    const key = JSON.stringify([number, texts]);
    const detail = (): string =>
      `Key (${places.map((place) => columns[place]?.name).join(', ')})=(${texts.join(', ')}) already exists.`;
    if (taken.has(key))
      throw new NirvError(
        SqlState.uniqueViolation,
        `duplicate key value violates a unique constraint of "${name}"`,
        { detail: detail() },
      );
    taken.add(key);
  }
}

export function defaultOf({ counts }: TemporaryTable, column: NewColumn): Value {
  if (!column.serial) return column.default ?? null;
  const next = (counts.get(column.name) ?? 0) + 1;
  counts.set(column.name, next);
  return parseValue(String(next), column.type);
}

export async function* batchesIn({ parts }: TemporaryTable, signal: AbortSignal): Batches {
  for (const part of parts) yield* part.read(signal);
}

export function withParts(table: TemporaryTable, parts: readonly RowBuffer[]): TemporaryTable {
  return { ...table, parts, estimatedRows: parts.reduce((sum, { rows }) => sum + rows, 0) };
}

/** The table with these rows after its own. `keep` is told of each buffer that is made. */
export async function appended(
  table: TemporaryTable,
  rows: Batches,
  buffers: RowBuffers,
  keep: (buffer: RowBuffer) => RowBuffer,
  signal: AbortSignal,
): Promise<TemporaryTable> {
  const { columns, keys } = table;
  const known = knownKeys.get(table);
  const taken = known ?? new Set<string>();
  knownKeys.delete(table);
  const isChecked = keys.length > 0 || columns.some(({ nullable }) => !nullable);
  async function* checked(batches: Batches): Batches {
    for await (const batch of batches) {
      if (isChecked) for (const row of batchToRows(columns, batch)) checkRow(table, row, taken);
      yield batch;
    }
  }
  // Running the existing rows through the check collects their keys.
  if (!known && keys.length > 0)
    await pipeline(checked(batchesIn(table, signal)), new PassThrough({ objectMode: true }).resume());

  const parts = [...table.parts, keep(await buffers.fill(columns, checked(rows), MOST_MERGED_BYTES))];
  const small = parts.splice(parts.findLastIndex(({ held }) => !held) + 1);
  async function* merged(): Batches {
    yield await Promise.resolve(
      rowsToBatch(
        columns,
        small.flatMap(({ held = [] }) => held.flatMap((batch) => batchToRows(columns, batch))),
      ),
    );
  }
  const last =
    small.length < MOST_HELD_PARTS ? small : [keep(await buffers.fill(columns, merged(), MOST_MERGED_BYTES))];
  const next = withParts(table, [...parts, ...last]);
  knownKeys.set(next, taken);
  return next;
}
