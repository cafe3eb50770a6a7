import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { startNirv } from '../contenders/nirv.js';
import { EVENTS, postgresWith, storesFile } from '../data/shop.js';
import { peakMegabytes, residentMegabytes } from '../meters.js';
import { markdownTable, whole } from '../report/tables.js';
import { under, within, type Workload } from '../workload.js';

const ROWS = EVENTS * 2;
const ROWS_A_SECOND = 800_000;
const BOTH = '(select * from postgres.events union all select * from postgres.events)';

const ROUTES = [
  { name: 'from one source', sql: `select * from ${BOTH} e`, dispatcher: {} },
  {
    name: 'joined, memory_limit 128MB',
    sql: `select e.*, s.region from ${BOTH} e join files.stores s on s.id = e.store`,
    dispatcher: { memory_limit: '128MB' },
  },
];

/** Reads a COPY from psql, at a pace well below nirv's. Gives nirv's resident size after each quarter of the rows. */
async function readSlowly({ url, pid }, sql: string): Promise<number[]> {
  const psql = spawn('psql', ['-Xq', '-c', `copy (${sql}) to stdout`, url], {
    stdio: ['ignore', 'pipe', 'inherit'],
    env: { PATH: process.env.PATH, PGGSSENCMODE: 'disable' },
  });
  const exited = once(psql, 'exit');
  const sizes = [];
  let [rows, start] = [0, 0];
  for await (const chunk of psql.stdout) {
    start ||= performance.now();
    for (let at = 0; at < chunk.length; at++) if (chunk[at] === 10) rows++;
    if (rows >= ((sizes.length + 1) * ROWS) / 4) sizes.push(residentMegabytes(pid));
    const early = start + (rows / ROWS_A_SECOND) * 1000 - performance.now();
    if (early > 20) await sleep(early);
  }
  assert.deepEqual([rows, (await exited)[0]], [ROWS, 0]);
  return sizes;
}

export const slowClient: Workload = {
  name: 'slow-client',
  title: '20M rows to a slow client',

  async run(stage) {
    const places = { postgres: await postgresWith(stage, 'events'), files: await storesFile(stage) };
    const [rows, findings] = [[], []];
    for (const { name, sql, dispatcher } of ROUTES) {
      const nirv = await startNirv(stage, places, dispatcher);
      const sizes = await readSlowly(nirv, sql);
      const peak = peakMegabytes(nirv.pid);
      rows.push([name, ...[...sizes, peak].map(whole)]);
      findings.push(
        under(`20M rows to a slow client, ${name}`, peak, 400, 'MB'),
        within('The same, memory at the end against a quarter in', sizes[3] / sizes[0], 1.3),
      );
    }
    return { table: markdownTable(['result', 'MB at 5M rows', '10M', '15M', '20M', 'peak'], rows), findings };
  },
};
