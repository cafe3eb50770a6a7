/** Every cast and comparison: folded, run locally, and pushed to PostgreSQL and SQLite. */
import { afterAll, beforeAll, expect, it } from 'vitest';
import { createDatabase } from '../support/shared-postgres.js';
import { sweepOf } from '../support/sweep.js';
import { Bench } from './functions/bench.js';
import { describeEntries } from './functions/describe-entries.js';
import { CASTS, COMPARISONS, IMPOSSIBLE_CASTS } from './functions/entries.js';

let bench;

beforeAll(async () => {
  bench = await Bench.open(['postgres', 'sqlite'], { createDatabase });
});

afterAll(() => bench?.close());

describeEntries(() => bench, sweepOf([...CASTS, ...COMPARISONS], 0.15), ['local', 'postgres', 'sqlite']);

it('rejects every other cast as PostgreSQL does', async () => {
  await bench.useZone('UTC');
  const differing = [];
  for (const [from, to] of IMPOSSIBLE_CASTS) {
    const sql = `select null::${from}::${to}`;
    const expected = await bench.expected(sql);
    const actual = await bench.actual(sql, { store: 'postgres', pushdown: 'off' });
    if (actual.error !== expected.error)
      differing.push(`${sql}: expected ${expected.error}, got ${actual.error}`);
  }
  expect(differing).toEqual([]);
});
