import assert from 'node:assert/strict';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { openEngine, query } from '../../test/support/engine.js';
import { runSql } from '../../test/support/postgres-server.js';
import { openDiscardedCopy } from '../discarded-copy.js';
import type { Workload } from '../workload.js';

const ROWS = 2_000_000;

const TABLES = `
  create table orders as
  select n::bigint as id,
    abs(hashint4(n) % 1000) as store,
    (abs(hashint4(-n) % 1000000) / 100.0)::numeric(12,2) as amount,
    date '2020-01-01' + n % 1826 as placed,
    (array['new', 'paid', 'shipped', 'returned'])[n % 4 + 1] as status,
    md5(n::text) as token
  from generate_series(1, ${ROWS}) n;
  create table stores as select n as id, 'region ' || n % 10 as region from generate_series(0, 999) n`;

/** Every column of every row has a part in the answer. */
const report = (orders: string, stores: string) => `
  select s.region, count(*), sum(o.id), sum(o.amount), max(o.placed), min(o.status), max(o.token)
  from ${orders} o join ${stores} s on s.id = o.store
  group by 1 order by 1`;

export const postgresIntoJoin: Workload = {
  name: 'postgres-into-join',
  title: '2M rows from PostgreSQL into a local join',

  async prepare(stage) {
    const url = await (await stage.postgres()).createDatabase();
    await runSql(url, TABLES);
    await runSql(url, 'vacuum analyze');
    await runSql(url, 'checkpoint');
    const answer = await runSql(url, report('orders', 'stores'));

    const directory = await stage.directory();
    const stores = await runSql(url, 'select id, region from stores');
    await writeFile(join(directory, 'stores.csv'), ['id,region', ...stores, ''].join('\n'));

    const copy = await openDiscardedCopy(url);
    stage.defer(() => copy.close());
    const engine = await openEngine({
      shop: { connector_type: 'PostgreSQL', connection_string: url },
      files: { connector_type: 'File', parameters: { base_path: directory } },
    });
    stage.defer(() => engine.close());
    const session = engine.session();
    stage.defer(() => session.close());
    // The planner would otherwise find ways to move fewer rows.
    await query(session, 'set nirv.pushdown = off');

    const everyRow = (rows: unknown) => assert.equal(rows, ROWS);
    return [
      { name: 'binary COPY, bytes discarded', run: () => copy.run('select * from orders'), check: everyRow },
      {
        name: 'nirv, into Arrow batches',
        async run() {
          const [statement] = await session.parse('select * from shop.orders');
          let rows = 0;
          for await (const batch of (await session.execute(statement)).batches) rows += batch.numRows;
          return rows;
        },
        check: everyRow,
      },
      {
        name: 'nirv, joined and grouped',
        run: async () => (await query(session, report('shop.orders', 'files.stores'))).rows,
        check: (rows) => assert.deepEqual(rows, answer),
        target: 2,
      },
    ];
  },
};
