/** A result for people and models: each value as PostgreSQL prints it, up to a number of rows. */
import type { Result } from '../../engine/index.js';
import { batchToRows } from '../../sql/arrow/decode.js';
import { isNumber, typeName, type Field } from '../../sql/types/sql-type.js';
import { formatValue } from '../../sql/values/text.js';
import type { TimeZone } from '../../sql/values/time-zone.js';
import type { Value } from '../../sql/values/value.js';

export type TextRow = (string | null)[];

export function columnFacts({ name, type }: Field): { name: string; type: string; numeric: boolean } {
  return { name, type: typeName(type), numeric: isNumber(type) };
}

/** Closes the result. Says whether it had more rows than `most`. */
export async function readAsText(
  result: Result,
  zone: TimeZone,
  most: number,
  take: (rows: TextRow[]) => unknown,
): Promise<boolean> {
  const { columns = [] } = result;
  const asText = (row: readonly Value[]): TextRow =>
    columns.map(({ type }, index) =>
      (row[index] ?? null) === null ? null : formatValue(row[index] ?? '', type, zone),
    );
  let left = most;
  try {
    for await (const batch of result.batches) {
      const rows = batchToRows(columns, batch).slice(0, left);
      if (rows.length > 0) await take(rows.map(asText));
      if ((left -= batch.numRows) < 0) return true;
    }
    return false;
  } finally {
    await result.close();
  }
}
