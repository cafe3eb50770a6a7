import assert from 'node:assert/strict';
import { runSql } from '../../test/support/postgres-server.js';
import { startNirv } from '../contenders/nirv.js';
import { postgresWith } from '../data/shop.js';
import { peakMegabytes } from '../meters.js';
import { markdownTable, whole } from '../report/tables.js';
import { times, type Workload } from '../workload.js';

const LIMIT_MEGABYTES = 128;

const selfJoin = (events: string) => `
  select count(*), max(a.label), min(b.label), sum(a.store), sum(b.store)
  from ${events} a join ${events} b on b.id = a.id + 1`;

export const spilling: Workload = {
  name: 'spilling',
  title: 'A join with inputs over 4× memory_limit',

  async run(stage) {
    const postgres = await postgresWith(stage, 'events');
    const answer = await runSql(postgres, selfJoin('events'));
    // Twice a bigint, an integer, and a text with the four bytes of its offset.
    const [[bytes]] = await runSql(postgres, 'select 2 * sum(8 + 4 + 4 + length(label)) from events');
    const inputs = Number(bytes) / 1e6;
    const nirv = await startNirv(stage, { postgres }, { memory_limit: `${LIMIT_MEGABYTES}MB` });
    const start = performance.now();
    assert.deepEqual(await nirv.query(`set nirv.pushdown = off; ${selfJoin('postgres.events')}`), answer);
    const figures = [inputs, LIMIT_MEGABYTES, performance.now() - start, peakMegabytes(nirv.pid)];
    return {
      table: markdownTable(['inputs, MB', 'memory_limit, MB', 'ms', 'peak MB'], [figures.map(whole)]),
      findings: [
        {
          work: 'A join with inputs beyond memory_limit',
          measured: `finishes at ${times(inputs / LIMIT_MEGABYTES)}`,
          target: 'finishes at 4×',
          margin: inputs / LIMIT_MEGABYTES / 4,
        },
      ],
    };
  },
};
