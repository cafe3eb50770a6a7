import assert from 'node:assert/strict';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { openEngine, query } from '../../test/support/engine.js';
import { ordersReport, writeOrders } from '../data/orders-csv.js';
import { measure } from '../measure.js';
import { timingTable } from '../report/tables.js';
import { within, type Workload } from '../workload.js';

export const largeCsv: Workload = {
  name: 'large-csv',
  title: 'A repeated query on a 500 MB CSV file',

  async run(stage, rounds) {
    const directory = await stage.directory();
    const path = join(directory, 'orders.csv');
    const answer = await writeOrders(path, 500);

    const database = await DuckDBInstance.create(':memory:', {
      autoinstall_known_extensions: 'false',
      autoload_known_extensions: 'false',
    });
    stage.defer(() => database.closeSync());
    const connection = await database.connect();
    stage.defer(() => connection.closeSync());
    const engine = await openEngine({
      files: { connector_type: 'File', parameters: { base_path: directory } },
    });
    stage.defer(() => engine.close());

    // Left to guess, DuckDB would sum the amounts as floats.
    const direct = ordersReport(`read_csv('${path}', types = {amount: 'DECIMAL(6,2)'})`);
    const check = (rows: unknown) => assert.deepEqual(rows, answer);
    const timings = await measure(
      [
        {
          name: 'DuckDB, read_csv',
          run: async () => (await connection.runAndReadAll(direct)).getRowsJson(),
          check,
        },
        {
          name: 'nirv',
          run: async () => (await query(engine, ordersReport('files.orders'))).rows,
          check,
        },
      ],
      rounds * 2,
    );
    const ratio = timings[1].median / timings[0].median;
    return {
      table: timingTable(timings),
      findings: [within('A repeated query on a 500 MB CSV file, against DuckDB', ratio, 1.3)],
    };
  },
};
