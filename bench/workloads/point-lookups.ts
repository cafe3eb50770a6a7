import assert from 'node:assert/strict';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { startNirv } from '../contenders/nirv.js';
import { run } from '../contenders/programs.js';
import { startWrappers } from '../contenders/wrappers.js';
import { ORDERS, postgresWith } from '../data/shop.js';
import { median } from '../measure.js';
import { markdownTable, whole } from '../report/tables.js';
import { fasterBy, times, type Workload } from '../workload.js';

const SECONDS = 3;

/** Dividing by zero stops pgbench, so every lookup has to give the one right row. */
const script = (table: string) => `
\\set key random(1, ${ORDERS})
select id, store, amount, status from ${table} where id = :key \\gset
\\set checked 1 / CASE WHEN :id = :key THEN 1 ELSE 0 END
`;

export const pointLookups: Workload = {
  name: 'point-lookups',
  title: 'Lookups by primary key, by pgbench with 4 clients',

  async run(stage, rounds) {
    const postgres = await postgresWith(stage, 'orders');
    const file = join(await stage.directory(), 'lookup.sql');
    const [nirv, wrappers] = [await startNirv(stage, { postgres }), await startWrappers(stage, { postgres })];
    // Asking for an estimate would double the cost of each of its lookups.
    await wrappers.query(`alter server postgres options (set use_remote_estimate 'false')`);
    const routes = [
      { name: 'the source', url: postgres, table: 'orders' },
      { name: 'nirv', url: nirv.url, table: 'postgres.orders' },
      { name: 'postgres_fdw', url: wrappers.url, table: 'postgres.orders' },
    ];
    const throughput = async ({ url, table }, mode: string): Promise<number> => {
      await writeFile(file, script(table));
      const output = await run('pgbench', ['-n', '-c4', `-T${SECONDS}`, '-M', mode, '-f', file, url]);
      assert.match(output, /failed transactions: 0 /);
      return Number(/^tps = ([\d.]+)/m.exec(output)[1]);
    };

    const [rows, findings] = [[], []];
    for (const mode of ['simple', 'prepared']) {
      const rates = routes.map((): number[] => []);
      for (const route of routes) await throughput(route, mode);
      for (let round = 0; round < rounds; round++)
        for (const [index, route] of routes.entries()) rates[index].push(await throughput(route, mode));
      const medians = rates.map(median);
      rows.push(
        ...routes.map(({ name }, at) => [name, mode, whole(medians[at]), times(medians[at] / medians[0])]),
      );
      findings.push(fasterBy(`Point lookups, ${mode}, against postgres_fdw`, medians[1] / medians[2], 2));
    }
    return { table: markdownTable(['route', 'protocol', 'lookups a second', 'ratio'], rows), findings };
  },
};
