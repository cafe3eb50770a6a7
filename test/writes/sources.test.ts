import { describe, expect, test } from 'vitest';
import { openPlace, PLACES } from './places.js';
import { runSequence } from './sequences.js';
import { describeWrites, SEEDS } from './source-suite.js';

describe.each(Object.keys(PLACES))('%s', (name) => describeWrites(PLACES[name]));

test.each(SEEDS)('random sequence %i on temporary tables leaves what PostgreSQL would hold', async (seed) => {
  const { changed } = await runSequence(await openPlace(PLACES.SQLite), 'pg_temp', seed, 250);
  expect(changed).toBeGreaterThan(30);
});

test.each(Object.keys(PLACES))('%s undoes CREATE and DROP with their transaction', async (name) => {
  const { run, rows } = await openPlace(PLACES[name]);
  await run('create table w.a as select 1 x');
  await run('begin; create table w.b as select * from w.a; drop table w.a');
  expect(await rows('select * from w.b')).toEqual([['1']]);
  await run('rollback');
  expect(await rows('select * from w.a')).toEqual([['1']]);
  await expect(run('select * from w.b')).rejects.toMatchObject({ code: '42P01' });
});

test('text that is too long is refused, even when only spaces would be cut', async () => {
  const { run } = await openPlace(PLACES.PostgreSQL);
  await run(`create table w.t (s varchar(3)); create table w.u as select 'abc ' s`);
  for (const rows of [`values ('abcd')`, `values ('abc ')`, 'select s from w.u'])
    await expect(run(`insert into w.t ${rows}`)).rejects.toMatchObject({ code: '22001' });
});

test('sessions that add to one row lose nothing', async () => {
  const { engine, run, rows } = await openPlace(PLACES.PostgreSQL);
  await run('create table w.t as select 0 n');
  await run('create table o.one as select 1 n');
  const add = (sql) =>
    engine
      .session()
      .perform(sql)
      .then(
        () => 1,
        ({ code }) => (expect(code).toBe('40001'), 0),
      );
  const statements = ['update w.t set n = n + 1', 'update w.t set n = n + (select n from o.one)'];
  const added = await Promise.all(Array.from({ length: 16 }, (_, index) => add(statements[index % 2])));
  expect(await rows('select n from w.t')).toEqual([[String(added.filter(Boolean).length)]]);
  expect(added.filter(Boolean).length).toBeGreaterThanOrEqual(8);
});
