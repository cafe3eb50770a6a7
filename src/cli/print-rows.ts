import type { Result } from '../engine/index.js';
import { batchToRows } from '../sql/arrow/decode.js';
import type { Field } from '../sql/types/sql-type.js';
import { UTC, type TimeZone } from '../sql/values/time-zone.js';
import type { Format, Row } from './formats/format.js';
import type { FormatName } from './options.js';
import { write } from './output.js';

const FORMATS: Readonly<Record<FormatName, () => Promise<Format>>> = {
  table: async () => (await import('./formats/table.js')).table,
  json: async () => (await import('./formats/json.js')).json,
  ndjson: async () => (await import('./formats/json.js')).ndjson,
  csv: async () => (await import('./formats/csv.js')).csv,
};

export interface Printing {
  readonly format: FormatName;
  readonly zone?: TimeZone;
  /** When the statement began, by `performance.now()`. */
  readonly started?: number;
  readonly signal?: AbortSignal;
  readonly beforeWrite?: () => void;
}

/** Gives the number of rows printed. */
export async function printResult({ columns, batches }: Result, printing: Printing): Promise<number> {
  let count = 0;
  async function* decoded(fields: readonly Field[]): AsyncIterable<readonly Row[]> {
    for await (const batch of batches) {
      count += batch.numRows;
      yield batchToRows(fields, batch);
    }
  }
  if (columns) await printRows(columns, decoded(columns), printing);
  return count;
}

/** Prints a result as it arrives. One that fails before its first row prints nothing. */
export async function printRows(
  columns: readonly Field[],
  batches: AsyncIterable<readonly Row[]> | Iterable<readonly Row[]>,
  { format, zone = UTC, started = performance.now(), signal, beforeWrite }: Printing,
): Promise<void> {
  const printer = (await FORMATS[format]())(columns, zone);
  let writes = 0;
  const print = (text: string): Promise<void> => {
    signal?.throwIfAborted();
    beforeWrite?.();
    return write(writes++ === 0 ? printer.opening + text : text, signal);
  };

  try {
    let rowCount = 0;
    for await (const rows of batches) {
      rowCount += rows.length;
      const text = await printer.rows(rows);
      if (text !== '') await print(text);
    }
    await print(await printer.closing({ rowCount, milliseconds: performance.now() - started }));
  } catch (error) {
    beforeWrite?.();
    // Not awaited: the failure may be that nobody reads.
    if (writes > 0) process.stdout.write(printer.brokenOff);
    throw error;
  }
}
