import assert from 'node:assert/strict';
import { runSql } from '../../test/support/postgres-server.js';
import { asking } from '../contenders/client.js';
import { openDiscardedCopy } from '../contenders/discarded-copy.js';
import { startNirv } from '../contenders/nirv.js';
import { ORDERS, postgresWith, regionReport, STORES, storesFile } from '../data/shop.js';
import { measure } from '../measure.js';
import { timingTable } from '../report/tables.js';
import { within, type Workload } from '../workload.js';

export const postgresIntoJoin: Workload = {
  name: 'postgres-into-join',
  title: '2M rows from PostgreSQL into a local join',

  async run(stage, rounds) {
    const postgres = await postgresWith(stage, 'orders');
    const answer = await runSql(postgres, regionReport('orders', STORES));
    const copy = await openDiscardedCopy(postgres);
    stage.defer(() => copy.close());
    const nirv = await startNirv(stage, { postgres, files: await storesFile(stage) });
    // The planner would otherwise find ways to move fewer rows.
    await nirv.query('set nirv.pushdown = off');

    const timings = await measure(
      [
        {
          name: 'binary COPY, bytes discarded',
          run: () => copy.run('select * from orders'),
          check: (rows) => assert.equal(rows, ORDERS),
        },
        asking(nirv, regionReport('postgres.orders', 'files.stores'), (rows) =>
          assert.deepEqual(rows, answer),
        ),
      ],
      rounds * 2,
    );
    const ratio = timings[1].median / timings[0].median;
    return {
      table: timingTable(timings),
      findings: [within('2M rows into a local join, against a discarded COPY', ratio, 1.5)],
    };
  },
};
