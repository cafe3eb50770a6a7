import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { openEngine, query } from '../support/engine.js';
import { PLACES, temporaryDirectory } from './places.js';

async function setUp(views = {}) {
  const [directory, place] = [temporaryDirectory(), await PLACES.PostgreSQL()];
  const files = { connector_type: 'File', writable: true, parameters: { base_path: directory } };
  const engine = await openEngine(
    { files, w: { ...place.config, cache_ttl: 600 }, mock: { connector_type: 'Mock' } },
    {},
    { views },
  );
  onTestFinished(() => engine.close());
  const session = engine.session();
  return { ...place, engine, directory, rows: async (sql) => (await query(session, sql)).rows };
}

test.each(['csv', 'parquet'])('CREATE TABLE AS writes a %s file that reads back the same', async (format) => {
  const { rows, directory } = await setUp();
  const select = `select id::bigint, E'a,"b"\\n' || name s, nullif(id, 2) * 1.25 d, date '2024-01-01' + id "day", active from mock.users`;
  await rows(`create table files."u.${format}" as ${select}`);
  expect(await rows('select * from files.u order by 1')).toEqual(await rows(`${select} order by 1`));
  await expect(rows(`create table files."u.${format}" as select 1`)).rejects.toMatchObject({ code: '42P07' });
  await expect(
    rows(`create table files."v.${format}" as select 1 / (30000 - g) from generate_series(1, 40000) g`),
  ).rejects.toMatchObject({ code: '22012' });
  expect(readdirSync(directory)).toEqual([`u.${format}`]);
  await rows('drop table files.u');
  expect(readdirSync(directory)).toEqual([]);
});

test('spreadsheet_safe keeps text that looks like a formula as text, and leaves numbers alone', async () => {
  const { rows, directory } = await setUp();
  await rows(
    `create table files."s.csv" with (spreadsheet_safe) as select s "=h", -1 n from unnest(array['=1+1', '@a', '+b', '-c', 'd']) s`,
  );
  expect(readFileSync(join(directory, 's.csv'), 'utf8').replaceAll('"', '')).toBe(
    "'=h,n\n'=1+1,-1\n'@a,-1\n'+b,-1\n'-c,-1\nd,-1\n",
  );
});

test('no file is written outside base_path, or changed in place', async () => {
  const { rows, directory } = await setUp();
  for (const name of ['../out.csv', join(directory, '..', 'out.csv')])
    await expect(rows(`create table files."${name}" as select 1`)).rejects.toMatchObject({ code: '42501' });
  await rows('create table files."a.csv" as select 1 x');
  await expect(rows('insert into files.a values (2)')).rejects.toMatchObject({ code: '0A000' });
});

test('a temporary table is private, joins with sources, and hides others of its name', async () => {
  const { rows, engine, direct } = await setUp();
  await direct('create table t as select 5 id');
  await rows('set search_path = w; create temp table t as select 2 id');
  expect(await rows('select u.id from t join mock.users u using (id)')).toEqual([['2']]);
  expect((await query(engine, 'set search_path = w; select id from t')).rows).toEqual([['5']]);
  await rows('drop table t');
  expect(await rows('select id from t')).toEqual([['5']]);
  await rows('select 1 x into temp u; discard temp');
  await expect(rows('select * from u')).rejects.toMatchObject({ code: '42P01' });
});

test('a write drops the results that were kept', async () => {
  const { rows } = await setUp();
  await rows('create table w.t (id int)');
  for (let count = 0; count < 4; count++) {
    expect(await rows('select count(*) from w.t')).toEqual([[String(count)]]);
    await rows('insert into w.t values (1)');
  }
});

test('a view reads any sources, passes filters on, and is listed', async () => {
  const { rows, direct } = await setUp({
    named: { sql: 'select t.id, u.name from w.t t join mock.users u using (id)' },
    firsts: { sql: 'select * from named where id = 1' },
    loop: { sql: 'select * from loop' },
  });
  await direct('create table t as select generate_series(1, 3) id');
  expect(await rows('select * from firsts')).toEqual(
    await rows('select id, name from mock.users where id = 1'),
  );
  expect((await rows('explain select * from public.named where id = 2')).join('\n')).toMatch(
    /w: SELECT .*WHERE/,
  );
  expect(
    await rows(
      `select table_name, table_type from information_schema.tables where table_schema = 'public' order by 1`,
    ),
  ).toEqual([
    ['firsts', 'VIEW'],
    ['named', 'VIEW'],
  ]);
  await expect(rows('select * from loop')).rejects.toMatchObject({ code: '42P17' });
  await expect(rows('delete from named')).rejects.toMatchObject({ code: '25006' });
});
