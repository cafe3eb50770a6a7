import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { openEngine, query } from '../support/engine.js';
import { SNOWFLAKE_CASES, TRINO_CASES } from './dialect-cases.js';

let engine;
beforeAll(async () => void (engine = await openEngine({ mock: { connector_type: 'Mock' } })));
afterAll(() => engine.close());

describe.each([
  ['trino', TRINO_CASES, ['_col0', 'b']],
  ['snowflake', SNOWFLAKE_CASES, ['1 + 1', 'b']],
])('%s', (dialect, cases, names) => {
  const run = (sql) => query(engine.session({ dialect, settings: { TimeZone: 'America/New_York' } }), sql);

  test.each(cases)('%s', async (sql, expected) =>
    expect((await run(`select ${sql}`)).rows.map((row) => row.map(String).join('|')).join(';')).toBe(
      expected,
    ),
  );

  test('names columns, and refuses what it cannot lower', async () => {
    expect((await run('select 1 + 1, 2 as B')).columns.map(({ name }) => name)).toEqual(names);
    await expect(run("select try_cast('a' as int)")).rejects.toMatchObject({ code: '0A000' });
    await expect(run("select regexp_like('a', 'A', 'i')")).rejects.toMatchObject({ code: '0A000' });
    expect((await run(`select ${'substr('.repeat(30)}'a'${', -1)'.repeat(30)}`)).rows).toEqual([['a']]);
    await expect(run('select nirv_own_substr(1)')).rejects.toMatchObject({ code: '42883' });
  });
});
