import type { ColumnDefinition, Page, StoredValue } from './messages.js';

export type RowShape = 'flat' | 'pluck' | 'raw' | 'expand';

function toBuffer(value: StoredValue): unknown {
  return value instanceof Uint8Array ? Buffer.from(value.buffer, value.byteOffset, value.byteLength) : value;
}

/** `origins` is needed only to expand. Of columns that share a name, an object keeps the last. */
export function shapeRows(
  { names, rows }: Page,
  shape: RowShape,
  origins: readonly ColumnDefinition[],
): unknown[] {
  return rows.map((row) => {
    const values = row.map(toBuffer);
    if (shape === 'raw') return values;
    if (shape === 'pluck') return values[0];
    const entries = names.map((name, index) => [name, values[index]] as const);
    if (shape === 'flat') return Object.fromEntries(entries);
    const tables = names.map((_, index) => origins[index]?.table ?? '$');
    return Object.fromEntries(
      tables.map((table) => [
        table,
        Object.fromEntries(entries.filter((_, index) => tables[index] === table)),
      ]),
    );
  });
}
