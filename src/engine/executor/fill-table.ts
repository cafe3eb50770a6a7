import duckdb from '@duckdb/node-bindings';
import type { Batches } from '../../connectors/contract.js';
import { present } from '../../sql/errors.js';
import type { Field } from '../../sql/types/sql-type.js';
import { duckdbType } from '../../sql/dialects/duckdb/types.js';
import { CHUNK_ROWS } from './vector-layout.js';
import { writeVector } from './write-vector.js';

/**
 * The appender is flushed after this many rows. A flush blocks the event loop, and by default one would hold 200,000
 * rows.
 */
const FLUSH_ROWS = 4 * CHUNK_ROWS;

/** Creates a table with the columns c0, c1 and so on, and gives its number of rows. A failure may leave a transaction open. */
export async function fillTable(
  connection: duckdb.Connection,
  table: string,
  fields: readonly Field[],
  batches: Batches,
): Promise<number> {
  const columns = fields.map(({ type }, index) => `c${index} ${duckdbType(type)}`);
  await duckdb.query(connection, `CREATE TABLE ${table} (${columns.join(', ')})`);
  const appender = duckdb.appender_create(connection, null, table);
  let [rows, flushed] = [0, 0];
  try {
    const chunk = duckdb.create_data_chunk(
      fields.map((_, index) => duckdb.appender_column_type(appender, index)),
    );
    for await (const batch of batches) {
      for (let start = 0; start < batch.numRows; start += CHUNK_ROWS) {
        const count = Math.min(CHUNK_ROWS, batch.numRows - start);
        fields.forEach(({ type }, index) => {
          const data = present(batch.data.children[index], 'a column');
          writeVector(duckdb.data_chunk_get_vector(chunk, index), data, type, { start, count });
        });
        duckdb.data_chunk_set_size(chunk, count);
        duckdb.append_data_chunk(appender, chunk);
        duckdb.data_chunk_reset(chunk);
      }
      rows += batch.numRows;
      if (rows - flushed < FLUSH_ROWS) continue;
      // The flushes share one transaction, because DuckDB copies a small flush again when it commits alone.
      if (flushed === 0) await duckdb.query(connection, 'BEGIN');
      duckdb.appender_flush_sync(appender);
      flushed = rows;
    }
    duckdb.appender_flush_sync(appender);
  } finally {
    duckdb.appender_clear(appender);
    duckdb.appender_close_sync(appender);
  }
  if (flushed > 0) await duckdb.query(connection, 'COMMIT');
  return rows;
}
