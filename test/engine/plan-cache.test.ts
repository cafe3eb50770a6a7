/** Repeated queries on one PostgreSQL source, which skip the parser and the planner. The source is the judge. */
import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { INT4, INT8, NUMERIC, TEXT } from '../../src/sql/types/sql-type.js';
import { openAdaptedEngine } from '../differential/adapted-engine.js';
import { query } from '../support/engine.js';
import { runSql } from '../support/postgres-server.js';
import { createDatabase } from '../support/shared-postgres.js';

let url, engine, session, descriptions, now;

beforeEach(async () => {
  url = await createDatabase({ linguistic: true });
  await runSql(
    url,
    `create table t (id int primary key, name text not null, code text collate "en-x-icu", at timestamptz, price numeric(6,2));
     insert into t select n, 'name ' || n, 'c' || n, timestamptz '2024-01-01 00:00+00' + n * interval '1 hour', n / 4.0
     from generate_series(1, 2000) n;
     create index on t (code); analyze t`,
  );
  [descriptions, now] = [0, performance.now()];
  vi.spyOn(performance, 'now').mockImplementation(() => now);
  const db = { connector_type: 'PostgreSQL', connection_string: url, pool_config: { max_connections: 1 } };
  engine = await openAdaptedEngine({ db }, (connector) => {
    const describe = connector.describe.bind(connector);
    connector.describe = (...given) => (descriptions++, describe(...given));
  });
  session = engine.session();
});

afterEach(async () => {
  vi.restoreAllMocks();
  await engine.close();
});

const rowsOf = async (sql, options?) => (await query(session, sql, options)).rows;

async function keep(sql, options?) {
  await rowsOf(sql, options);
  await rowsOf(sql, options);
  descriptions = 0;
}

async function expectAsSource(sql, options?) {
  expect(await rowsOf(sql, options)).toEqual(await runSql(url, sql.replaceAll('db.', '')));
}

it.each([
  ['select * from db.t where id = #', ['7', '8', '0', '2147483648', '999999999999999999']],
  [
    'select id from db.t where name = # ;',
    ["'name 7'", "'name 8'", "'NAME 8'", "''", "'é\\'", "'; drop table t --'"],
  ],
  ["select id, 'é' from db.t where # = code and id > 0", ["'c7'", "'c8'", "'C8'"]],
  [
    'select count(*) from db.t where at < # or not id <> 5',
    ["'2024-01-02'", "'2024-01-03 10:00+02'", "'infinity'"],
  ],
  ['select count(*) from db.t where price <= #', ['7', '8']],
  ['select a.id from db.t a join db.t b on b.id = # and a.id = b.id + 1 order by 1 limit 5', ['7', '8']],
])('runs %s with other values, unplanned', async (text, [first, ...others]) => {
  await keep(text.replace('#', () => first));
  for (const value of others)
    await expectAsSource(
      text.replace('#', () => value),
      { relaying: true },
    );
  await expectAsSource(text.replace('#', () => first));
  expect(descriptions).toBe(0);
});

it.each([
  [
    'select id from db.t where id < 9 order by 1 limit 2',
    'select id from db.t where id < 9 order by 1 limit 3',
  ],
  ['select 1, id from db.t where id = 7', 'select 2, id from db.t where id = 7'],
  ['select id from db.t where id = 7', 'select id from db.t where id = 7.5'],
  ['select id from db.t where id = 7', 'select id from db.t where id = 7 + 1'],
  ['select id from db.t where id = 7', 'select id from db.t where id = 99999999999999999999'],
  ["select id from db.t where name = 'name 7'", "select id from db.t where name = 'a''' or name = 'name 8'"],
  ["select id from db.t where name = 'name 7'\n''", "select id from db.t where name = 'name 7'\n'0'"],
  ["select id from db.t where name = E'name 7'", "select id from db.t where name = E'name \\070'"],
  ['select id from db.t where id = 1_0', 'select id from db.t where id = 2_0'],
  ['select id from db.t where id = 7 -- 1', 'select id from db.t where id = 7 -- 1\n+ 1'],
  ["select count(*) from db.t where at < '2024-01-02'", "select count(*) from db.t where at < 'today'"],
])('does not take %j for %j', async (kept, other) => {
  await keep(kept);
  await expectAsSource(other);
  await expectAsSource(kept);
});

it('leaves parameters open where it can, and tells the others apart', async () => {
  const sql = 'select id, $2 from db.t where id >= $1 and price < $3 order by 1 limit $4';
  const given = (id, label, price, count) => ({
    parameters: [
      [INT4, id],
      [TEXT, label],
      [NUMERIC, price],
      [INT8, count],
    ].map(([type, value]) => ({ type, value })),
  });
  await keep(sql, given(1, 'a', '9', 1n));
  expect(await rowsOf(sql, given(5, 'a', '9', 1n))).toEqual([['5', 'a']]);
  expect(await rowsOf(sql, given(null, 'a', '9', 1n))).toEqual([]);
  expect(descriptions).toBe(0);
  expect(await rowsOf(sql, given(5, 'b', '9', 1n))).toEqual([['5', 'b']]);
  expect(await rowsOf(sql, given(5, 'a', '1', 1n))).toEqual([]);
  expect(await rowsOf(sql, given(5, 'a', '9', 2n))).toHaveLength(2);
});

it('reports a bad value as the binder does', async () => {
  await keep("select id from db.t where id = '7'");
  await expect(rowsOf("  select id from db.t where id = 'x'")).rejects.toMatchObject({
    code: '22P02',
    position: 34,
  });
});

it.each([
  `alter table t add extra int default 5`,
  `alter table t drop price`,
  `alter table t rename name to title`,
  `alter table t alter id type numeric using id + 0.5`,
  `alter table t alter price type numeric(7,3)`,
  `drop table t; create table t as select 7 as id, true as fresh`,
])('sees at once: %s', async (change) => {
  const sql = 'select * from db.t where id = 7';
  await keep(sql);
  await rowsOf(sql);
  await runSql(url, change);
  for (let run = 0; run < 4; run++) await expectAsSource(sql, { relaying: true });
});

it('sees a change that came before its first kept run, and a new collation', async () => {
  const sql = "select id from db.t where name = 'NAME 7'";
  await keep(sql);
  await runSql(
    url,
    `create collation blind (provider = icu, locale = 'und-u-ks-level2', deterministic = false)`,
  );
  for (const collation of ['blind', '"default"', 'blind']) {
    await runSql(url, `alter table t alter name type text collate ${collation}`);
    for (let run = 0; run < 4; run++) expect(await rowsOf(sql)).toEqual([]);
  }
});

it('relies on no constraint', async () => {
  const sql = 'select count(*) from db.t where name not in (select name from db.t where id = 7)';
  await keep(sql);
  await runSql(url, 'alter table t alter name drop not null; update t set name = null where id = 7');
  await expectAsSource(sql);
});

it('sees within a second that a name means another table', async () => {
  const sql = 'select id from db.t where id = 7';
  await keep(sql);
  await runSql(url, 'create schema postgres; create table postgres.t (id int)');
  now += 1001;
  expect(await rowsOf(sql)).toEqual([]);
});

it('keeps nothing that reads the clock or a setting', async () => {
  const sql = "select current_setting('application_name') from db.t where id = 7";
  await keep(sql);
  expect(await rowsOf(`set application_name = 'x'; ${sql}`)).toEqual([['x']]);
  await keep('select id from db.t where id = 7 and at < now()');
  await rowsOf('select id from db.t where id = 7 and at < now()');
  expect(descriptions).toBe(1);
});

it('relays times only to a session in UTC, and reads a literal in its own zone', async () => {
  const sql = "select at from db.t where at = '2024-01-01 10:00'";
  await keep(sql);
  expect(await query(session, sql, { relaying: true })).toMatchObject({
    rows: [['2024-01-01 10:00:00+00']],
    relayed: true,
  });
  session.set('timezone', 'Asia/Tokyo');
  for (let run = 0; run < 3; run++)
    expect(await rowsOf(sql, { relaying: true })).toEqual([['2024-01-01 10:00:00+09']]);
});

it('goes on after its connection is cut, and holds few statements at the source', async () => {
  for (let label = 0; label < 120; label++) {
    await keep(`select ${label} from db.t where id = 7`);
    await rowsOf(`select ${label} from db.t where id = 8`);
  }
  await runSql(url, 'create view kept as select count(*) from pg_prepared_statements');
  expect(Number((await rowsOf('select * from db.kept'))[0][0])).toBeLessThan(210);
  await runSql(
    url,
    `select pg_terminate_backend(pid) from pg_stat_activity where datname = current_database() and pid <> pg_backend_pid()`,
  );
  await expectAsSource('select 119 from db.t where id = 9');
});

it('keeps no plan from which a value has dropped another source', async () => {
  const copy = `${url}_copy`;
  await engine.close();
  await runSql(
    new URL('postgres', url).href,
    `create database ${new URL(copy).pathname.slice(1)} template ${new URL(url).pathname.slice(1)}`,
  );
  await runSql(copy, `update t set name = 'copied' where id = 7`);
  const source = (connection_string) => ({ connector_type: 'PostgreSQL', connection_string });
  engine = await openAdaptedEngine({ a: source(url), b: source(copy) }, () => {});
  session = engine.session();
  const sql = (place) =>
    `select name from (select 'a' as place, * from a.t union all select 'b', * from b.t) s where place = '${place}' and id = 7`;
  await keep(sql('a'));
  expect(await rowsOf(sql('b'))).toEqual([['copied']]);
});

it('relays no column that the query does not have', async () => {
  for (let run = 0; run < 4; run++)
    expect(await rowsOf('select from db.t where id = 7', { relaying: true })).toEqual([[]]);
});

it('stops a kept plan at its time limit', async () => {
  await runSql(url, 'create view slow as select n, pg_sleep(n)::text as slept from (values (0), (30)) v (n)');
  await rowsOf("set statement_timeout = '2s'");
  await keep('select * from db.slow where n = 0');
  await expect(rowsOf('select * from db.slow where n = 30')).rejects.toMatchObject({ code: '57014' });
  expect(await rowsOf('select * from db.slow where n = 0')).toEqual([['0', '']]);
  expect(descriptions).toBe(0);
});
