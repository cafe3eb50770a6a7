import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { runSql } from '../../test/support/postgres-server.js';
import { connect } from '../contenders/client.js';
import { startNirv } from '../contenders/nirv.js';
import { postgresWith, regionReport, STORES, storesFile } from '../data/shop.js';
import { markdownTable, milliseconds } from '../report/tables.js';
import { under, type Workload } from '../workload.js';

const [WARM_UP_SECONDS, SECONDS] = [3, 30];
const PAUSE_MS = 5;

/** Each runs on nirv, and once on PostgreSQL for its answer. */
const SHORT = {
  'a constant': () => 'select 1',
  'a lookup in PostgreSQL': (orders) => `select id, amount from ${orders} where id = 1234`,
  'a lookup joined to a file': (orders, stores) =>
    `select o.id, s.region from ${orders} o join ${stores} s on s.id = o.store where o.id = 1234`,
};

/** Half are busy loading 2M rows, and half keep DuckDB busy. */
const LOADING = `set nirv.pushdown = off; ${regionReport('postgres.orders', 'files.stores')}`;
const COMPUTING = `
  select count(*) from files.stores a, files.stores b, files.stores c
  where c.id < 500 and (a.id + b.id + c.id) % 1000 = 0`;

export const mixedLoad: Workload = {
  name: 'mixed-load',
  title: 'Short queries beside 8 long ones',

  async run(stage) {
    const postgres = await postgresWith(stage, 'orders');
    const nirv = await startNirv(stage, { postgres, files: await storesFile(stage) });
    const shorts = [];
    for (const [name, write] of Object.entries(SHORT)) {
      const [sql, answer] = [
        write('postgres.orders', 'files.stores'),
        await runSql(postgres, write('orders', STORES)),
      ];
      assert.deepEqual(await nirv.query(sql), answer);
      shorts.push({ name, peer: nirv, sql, answer, times: [] });
    }
    const direct = await connect(stage, 'PostgreSQL', postgres);
    shorts.push({
      ...shorts[1],
      name: 'the lookup, asked of PostgreSQL',
      peer: direct,
      sql: SHORT['a lookup in PostgreSQL']('orders'),
      times: [],
    });

    const report = await runSql(postgres, regionReport('orders', STORES));
    let [running, finished] = [true, 0];
    const long = async (_, index: number) => {
      const client = await connect(stage, 'long', nirv.url);
      const [sql, answer] = index % 2 ? [LOADING, report] : [COMPUTING, [['500000']]];
      for (; running; finished++) assert.deepEqual(await client.query(sql), answer);
    };
    const short = async () => {
      // The first seconds open connections and warm the compiler.
      const first = performance.now() + WARM_UP_SECONDS * 1000;
      for (; performance.now() < first + SECONDS * 1000; await sleep(PAUSE_MS)) {
        for (const { peer, sql, answer, times } of shorts) {
          const start = performance.now();
          const rows = await peer.query(sql);
          if (start > first) times.push(performance.now() - start);
          assert.deepEqual(rows, answer);
        }
      }
    };
    await Promise.all([...Array.from({ length: 8 }, long), short().finally(() => (running = false))]);

    const at = (times: number[], share: number) =>
      times.toSorted((a, b) => a - b)[Math.ceil(times.length * share) - 1];
    const rows = shorts.map(({ name, times }) => [
      name,
      String(times.length),
      ...[0.5, 0.99, 1].map((share) => milliseconds(at(times, share))),
    ]);
    return {
      table: `${markdownTable(['short query', 'runs', 'median ms', 'p99 ms', 'worst ms'], rows)}\n\nThe long queries ran ${finished} times.`,
      findings: shorts
        .filter(({ peer }) => peer === nirv)
        .map(({ name, times }) => under(`Beside 8 long queries, p99 of ${name}`, at(times, 0.99), 50, 'ms')),
    };
  },
};
