import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { INT4 } from '../../src/sql/types/sql-type.js';
import { clientNamed, openEngine, query } from '../support/engine.js';
import { runSql } from '../support/postgres-server.js';
import { createDatabase } from '../support/shared-postgres.js';

let url, directory, engine, now;

beforeEach(async () => {
  [url, directory, now] = [
    await createDatabase(),
    await mkdtemp(join(tmpdir(), 'nirv-cache-')),
    performance.now(),
  ];
  vi.spyOn(performance, 'now').mockImplementation(() => now);
  await runSql(url, 'create table t as select 1 as a');
  const source = (cache_ttl) => ({ connector_type: 'PostgreSQL', connection_string: url, cache_ttl });
  const files = { connector_type: 'File', parameters: { base_path: directory }, cache_ttl: 60 };
  engine = await openEngine(
    { long: source(60), short: source(5), live: source(0), files },
    { query_cache_size: 1 },
  );
});

afterEach(async () => {
  vi.restoreAllMocks();
  await engine.close();
  await rm(directory, { recursive: true });
});

const change = () => runSql(url, 'update t set a = a + 1');
const value = async (sql, options?, on = engine) => (await query(on, sql, options)).rows[0][0];

/** Whether the query, run again after a change, gives its old answer. */
async function isKept(sql, again = sql) {
  const before = await value(sql);
  await change();
  return (await value(again)) === before;
}

it('gives a result again until the shortest TTL of its sources is over', async () => {
  const [one, both] = ['select a from long.t', 'select x.a from long.t x, short.t y'];
  expect([await value(one), await value(both)]).toEqual(['1', '1']);
  await change();
  now += 4000;
  expect([await value(one), await value(both)]).toEqual(['1', '1']);
  now += 2000;
  expect([await value(one), await value(both)]).toEqual(['1', '2']);
  now += 60_000;
  expect(await value(one)).toBe('2');
});

it('knows a query by its plan', async () => {
  expect(await isKept('select a from long.t', "SELECT  a FROM source('long.t') -- again")).toBe(true);
  expect(await isKept('with w as (select a from long.t) select x.a from w x, w y')).toBe(true);
});

it.each([
  'select a from live.t',
  'select x.a from long.t x, live.t y',
  'select a from long.t where random() < 2',
  'select a from long.t where exists (select clock_timestamp() from long.t where random() < 2)',
  'set nirv.cache = off; select a from long.t',
  'set nirv.pushdown = off; select a from long.t',
  'select a, repeat(a::text, 300000) from long.t',
])('does not keep %s', async (sql) => expect(await isKept(sql)).toBe(false));

it('keeps users, parameters, time zones and options apart', async () => {
  const plus = (number, user?) =>
    value(
      'select a + $1 from long.t',
      { parameters: [{ type: INT4, value: number }] },
      engine.session({ client: user && clientNamed(user) }),
    );
  expect(await plus(10)).toBe('11');
  await change();
  expect([await plus(10), await plus(20), await plus(10, 'other')]).toEqual(['11', '22', '12']);

  const hour = 'select extract(hour from to_timestamp(a)) from long.t';
  expect([await value(hour), await value(`set timezone = 'Asia/Tokyo'; ${hour}`)]).toEqual(['0', '9']);

  await writeFile(join(directory, 'days.csv'), 'day\n01/02/2024\n');
  const day = (format) => value(`select day from source('files.days.csv', date_format => '${format}')`);
  expect([await day('%d/%m/%Y'), await day('%m/%d/%Y')]).toEqual(['2024-02-01', '2024-01-02']);
});

it("keeps a result for each time zone, in which the source's view gives another date", async () => {
  await runSql(url, `create view days as select (timestamptz '2024-01-01 20:00+00')::date as day, a from t`);
  const day = (zone) => value(`set timezone = '${zone}'; select day + a from long.days`);
  expect([await day('UTC'), await day('Asia/Tokyo')]).toEqual(['2024-01-02', '2024-01-03']);
  await change();
  expect([await day('UTC'), await day('Asia/Tokyo')]).toEqual(['2024-01-02', '2024-01-03']);
});

it('drops the least recently used results to stay within its size', async () => {
  const large = (number) => `select a, repeat(a::text, ${200_000 + number}) from long.t`;
  for (let number = 0; number < 6; number++) await value(large(number));
  await change();
  expect([await value(large(5)), await value(large(0))]).toEqual(['1', '2']);
});

it('keeps no result that was left unread', async () => {
  await runSql(url, 'insert into t select 1 from generate_series(1, 40000)');
  const sql = 'select a::int2 from long.t';
  await query(engine, `begin; declare c cursor for ${sql}; fetch c; commit`);
  expect((await query(engine, sql)).rows).toHaveLength(40_001);
});
