import assert from 'node:assert/strict';
import { join } from 'node:path';
import { startNirv } from '../contenders/nirv.js';
import { checksum, psqlInto } from '../contenders/programs.js';
import { startWrappers } from '../contenders/wrappers.js';
import { ORDERS, postgresWith } from '../data/shop.js';
import { measure } from '../measure.js';
import { timingTable } from '../report/tables.js';
import { within, type Workload } from '../workload.js';

export const singleSource: Workload = {
  name: 'single-source',
  title: 'A result of 2M rows from PostgreSQL, to psql',

  async run(stage, rounds) {
    const postgres = await postgresWith(stage, 'orders');
    const file = join(await stage.directory(), 'rows.tsv');
    await psqlInto(file, postgres, 'select * from orders');
    const answer = await checksum(file);
    assert.ok(answer.startsWith(`${ORDERS} lines`));
    const from = (name: string, url: string, table: string, pid?: number) => ({
      name,
      pid,
      run: () => psqlInto(file, url, `select * from ${table}`),
      check: async () => assert.equal(await checksum(file), answer),
    });
    const [nirv, wrappers] = [await startNirv(stage, { postgres }), await startWrappers(stage, { postgres })];
    const timings = await measure(
      [
        from('the source', postgres, 'orders'),
        from('nirv', nirv.url, 'postgres.orders', nirv.pid),
        from('postgres_fdw', wrappers.url, 'postgres.orders'),
      ],
      rounds,
    );
    const ratio = timings[1].median / timings[0].median;
    return {
      table: timingTable(timings),
      findings: [within('2M rows to psql, against asking the source', ratio, 1.3)],
    };
  },
};
