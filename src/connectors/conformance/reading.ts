/** Reads a connector's batches as the engine would, holding each to the contract. */
import assert from 'node:assert/strict';
import { batchToRows } from '../../sql/arrow/decode.js';
import { arrowType } from '../../sql/arrow/schema.js';
import type { Field } from '../../sql/types/sql-type.js';
import { formatValue } from '../../sql/values/text.js';
import type { Batches, ReadContext } from '../contract.js';
import type { TextRow } from './fixture.js';

export function readContext(overrides: Partial<ReadContext> = {}): ReadContext {
  return { signal: new AbortController().signal, notice() {}, usage: {}, countBytes() {}, ...overrides };
}

/** Such as `Decimal[12e+2]`. Every Arrow type prints its parameters, though their base class does not declare it. */
function layoutName(type: { toString(): string }): string {
  return type.toString();
}

export async function readRows(batches: Batches, fields: readonly Field[]): Promise<TextRow[]> {
  const rows: TextRow[] = [];
  // The engine may keep a batch while it reads the next, so none is decoded until all have come.
  const kept = [];
  for await (const batch of batches) kept.push(batch);
  for (const batch of kept) {
    assert.deepEqual(
      batch.data.children.map(({ type }) => layoutName(type)),
      fields.map(({ type }) => layoutName(arrowType(type))),
      'a batch must have the columns that were asked for, in the layout of arrowSchema',
    );
    for (const row of batchToRows(fields, batch)) {
      rows.push(
        fields.map(({ type }, index) => {
          const value = row[index] ?? null;
          return value === null ? null : formatValue(value, type);
        }),
      );
    }
  }
  return rows;
}

/** The rows of `rows` that `others` has no partner for, counting repeats. */
export function unmatched(rows: readonly TextRow[], others: readonly TextRow[]): TextRow[] {
  const counts = new Map<string, number>();
  const add = (row: TextRow, step: number): number => {
    const key = JSON.stringify(row);
    const count = (counts.get(key) ?? 0) + step;
    counts.set(key, count);
    return count;
  };
  others.forEach((row) => add(row, 1));
  return rows.filter((row) => add(row, -1) < 0);
}

export function showRows(rows: readonly TextRow[]): string {
  const shown = rows.slice(0, 5).map((row) => JSON.stringify(row).slice(0, 120));
  return `${rows.length} (${shown.join(', ')}${rows.length > shown.length ? ', …' : ''})`;
}

/** In any order. */
export function assertSameRows(actual: readonly TextRow[], expected: readonly TextRow[]): void {
  const [missing, extra] = [unmatched(expected, actual), unmatched(actual, expected)];
  if (missing.length + extra.length === 0) return;
  assert.fail(`rows missing: ${showRows(missing)}; rows not expected: ${showRows(extra)}`);
}
