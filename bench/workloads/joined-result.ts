import assert from 'node:assert/strict';
import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { UTF8MB4 } from '../../src/protocol/mysql/charsets.js';
import { rowMessages } from '../../src/protocol/mysql/rows/row-messages.js';
import { dataRows } from '../../src/protocol/postgres/rows/data-rows.js';
import { openEngine } from '../../test/support/engine.js';
import { connectorsFor, startNirv } from '../contenders/nirv.js';
import { checksum, mariadbInto, psqlInto } from '../contenders/programs.js';
import { ORDERS, postgresWith, STORES, storesFile } from '../data/shop.js';
import { measure, type Contender } from '../measure.js';
import { timingTable } from '../report/tables.js';
import type { Stage } from '../stage.js';
import { fasterBy, type Workload } from '../workload.js';

const joined = (orders: string, stores: string) =>
  `select o.*, s.region from ${orders} o join ${stores} s on s.id = o.store`;
const SQL = joined('postgres.orders', 'files.stores');
const COLUMNS = `{id: 'BIGINT', store: 'INTEGER', amount: 'DECIMAL(12,2)', placed: 'DATE', status: 'VARCHAR', token: 'VARCHAR', region: 'VARCHAR'}`;

const everyRow = (rows: unknown) => assert.equal(rows, ORDERS);

/** It only makes JavaScript values of a finished result. Encoding those would come on top. */
async function getRows(stage: Stage, file: string): Promise<Contender> {
  const database = await DuckDBInstance.create(':memory:', { autoload_known_extensions: 'false' });
  stage.defer(() => database.closeSync());
  const connection = await database.connect();
  stage.defer(() => connection.closeSync());
  await connection.run(
    `create table result as from read_csv('${file}', header = false, columns = ${COLUMNS})`,
  );
  return {
    name: "DuckDB's getRows(), a chunk at a time",
    async run() {
      let rows = 0;
      for await (const chunk of await connection.stream('from result')) rows += chunk.getRows().length;
      return rows;
    },
    check: everyRow,
  };
}

/**
 * From the finished result in DuckDB to the bytes of the wire. Only their number is checked here, against
 * the size of the rows as text: the clients check what they say.
 */
async function encoders(stage: Stage, places, textBytes: number): Promise<Contender[]> {
  const engine = await openEngine(connectorsFor(places));
  stage.defer(() => engine.close());
  const session = engine.session();
  const [statement] = await session.parse(SQL);
  const zone = session.timeZone;
  const wires = {
    PostgreSQL: (batch, columns) => dataRows(batch, 0, batch.numRows, { columns, formats: [], zone }),
    MySQL: (batch, columns) =>
      rowMessages(batch, 0, batch.numRows, columns, { format: 'text', zone, charset: UTF8MB4 }).bytes,
  };
  // What a row has on the wire, beyond its line's seven separators.
  const framing = { PostgreSQL: 7 + 7 * 4 - 7, MySQL: 4 };
  let result;
  return Object.entries(wires).map(([wire, encode]) => ({
    name: `nirv, into ${wire}'s rows`,
    prepare: async () => (result = await session.execute(statement)),
    async run() {
      let bytes = 0;
      for await (const batch of result.batches) bytes += encode(batch, result.columns).length;
      return bytes;
    },
    check: (bytes) => assert.equal(bytes, textBytes + ORDERS * framing[wire]),
  }));
}

export const joinedResult: Workload = {
  name: 'joined-result',
  title: 'A joined result of 2M rows, to psql and to the mariadb client',

  async run(stage, rounds) {
    const places = { postgres: await postgresWith(stage, 'orders'), files: await storesFile(stage) };
    const file = join(await stage.directory(), 'rows.tsv');
    await psqlInto(file, places.postgres, joined('orders', STORES));
    const answer = await checksum(file);
    const check = async () => assert.equal(await checksum(file), answer);
    const nirv = await startNirv(stage, places);
    const { pid } = nirv;
    const timings = await measure(
      [
        await getRows(stage, file),
        ...(await encoders(stage, places, (await stat(file)).size)),
        { name: 'the whole query, to psql', pid, run: () => psqlInto(file, nirv.url, SQL), check },
        {
          name: 'the whole query, to mariadb',
          pid,
          run: () => mariadbInto(file, nirv.mysqlPort, SQL),
          check,
        },
      ],
      rounds,
    );
    return {
      table: timingTable(timings),
      findings: ['psql', 'mariadb'].map((client, index) =>
        fasterBy(
          `Encoding 2M joined rows for ${client}, against getRows()`,
          timings[0].median / timings[index + 1].median,
          3,
        ),
      ),
    };
  },
};
