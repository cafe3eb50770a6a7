import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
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

const [DATA_ROW, READY] = Buffer.from('DZ');

/** Reads at a pace well below nirv's, and sums the ids. Gives nirv's resident size after each quarter of the rows. */
async function readSlowly({ url, pid }, sql: string): Promise<number[]> {
  const client = new pg.Client(url).on('error', () => undefined);
  await client.connect();
  const socket = client.connection.stream.removeAllListeners('data');
  client.connection.query(sql);
  const sizes = [];
  let [rows, sum, start, bytes, kind] = [0, 0, 0, Buffer.alloc(0), 0];
  for await (const chunk of socket) {
    start ||= performance.now();
    bytes = Buffer.concat([bytes, chunk]);
    let at = 0;
    for (
      let end;
      at + 5 <= bytes.length && (end = at + 1 + bytes.readInt32BE(at + 1)) <= bytes.length;
      at = end
    ) {
      if ((kind = bytes[at]) !== DATA_ROW) continue;
      rows++;
      sum += Number(bytes.toString('latin1', at + 11, at + 11 + bytes.readInt32BE(at + 7)));
    }
    bytes = bytes.subarray(at);
    if (rows >= ((sizes.length + 1) * ROWS) / 4) sizes.push(residentMegabytes(pid));
    if (kind === READY) break;
    const early = start + (rows / ROWS_A_SECOND) * 1000 - performance.now();
    if (early > 20) await sleep(early);
  }
  assert.deepEqual([rows, sum], [ROWS, EVENTS * (EVENTS + 1)]);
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
