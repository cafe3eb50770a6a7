import type Database from 'better-sqlite3';
import type { Field } from '../../../sql/types/sql-type.js';
import { toSqlite, type SqliteValue } from '../../../sql/dialects/sqlite/values.js';
import type { RemoteStatement } from '../../../sql/writer/statement.js';
import type { Rows } from '../messages.js';
import { encodeResult } from './encode-result.js';

const BATCH_ROWS = 8192;
const BATCH_BYTES = 2 * 1024 * 1024;
/** Rows that come slowly are not held back for long: they may be all that the query needs. */
const BATCH_MILLISECONDS = 40;

/** A running statement. It steps only when asked for rows. */
export class Cursor {
  private readonly rows: IterableIterator<SqliteValue[]>;
  private readonly fields: readonly Field[];

  constructor(database: Database.Database, { text, parameters, columns }: RemoteStatement) {
    const values = parameters.map(({ value, type }) => toSqlite(value, type));
    this.rows = database.prepare<[unknown[]], SqliteValue[]>(text).raw().iterate(values);
    this.fields = columns;
  }

  next(): Rows {
    const rows: SqliteValue[][] = [];
    const deadline = Date.now() + BATCH_MILLISECONDS;
    let bytes = 0;
    let done = false;
    do {
      const step = this.rows.next();
      if (step.done) {
        done = true;
        break;
      }
      rows.push(step.value);
      bytes += sizeOf(step.value);
    } while (rows.length < BATCH_ROWS && bytes < BATCH_BYTES && Date.now() < deadline);
    if (rows.length === 0) return { done };
    const columns = this.fields.map((field, index) =>
      encodeResult(
        rows.map((row) => row[index] ?? null),
        field,
      ),
    );
    return { done, batch: { length: rows.length, columns } };
  }

  close(): void {
    this.rows.return?.();
  }
}

function sizeOf(row: readonly SqliteValue[]): number {
  let bytes = 0;
  for (const value of row)
    bytes += typeof value === 'string' || value instanceof Uint8Array ? value.length : 8;
  return bytes;
}
