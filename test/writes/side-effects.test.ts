/** Writes that meet other rows, other clients and other names. */
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { resolveConfig } from '../../src/config/resolve.js';
import { open } from '../../src/index.js';
import { clientNamed, openEngine, query } from '../support/engine.js';
import { openPlace, PLACES, temporaryDirectory } from './places.js';

test('a cascade does not hide the rows that a statement has yet to change', async () => {
  const { run, direct } = await openPlace(PLACES.PostgreSQL);
  const fill = (count) =>
    direct(
      `insert into d select n, nullif(greatest(n - ${count / 2}, 0), 0) from generate_series(1, ${count}) n`,
    );
  const remove = () => run('delete from w.d where id >= (select x from o.one) and random() < 2');
  await direct(
    'create table d (id int primary key, boss int references d on delete set null); create index on d (boss)',
  );
  await run('create table o.one as select 1 as x');
  await fill(5000);
  expect((await remove()).rowCount).toBe(5000);
  await fill(120_000);
  await expect(remove()).rejects.toMatchObject({ code: '0A000' });
  expect(await direct('select count(*) from d')).toEqual([['120000']]);
});

test("a statement does not see what SQLite's triggers do meanwhile", async () => {
  const { run, direct } = await openPlace(PLACES.SQLite);
  await direct(`create table t (id integer primary key, n int); insert into t values (1, 0), (2, 0), (3, 0);
    create table log (id integer primary key); create trigger noted after update on T begin insert into log values (new.id); end`);
  await run('update w.t set n = (select count(*) from w.log where log.id < t.id)');
  expect(await direct('select max(n), (select count(*) from log) from t')).toEqual([['0', '3']]);
});

test('an open transaction writes no more to a source that a reload made read-only', async () => {
  const { engine, config, run, rows, direct } = await openPlace(PLACES.PostgreSQL);
  await run('create table w.t (id int)');
  await run('begin; insert into w.t values (1); savepoint s');
  await engine.reload(await resolveConfig({ connectors: { w: { ...config, writable: false } } }, '.'));
  await expect(run('insert into w.t values (2)')).rejects.toMatchObject({ code: '25006' });
  await run('rollback to s');
  expect(await rows('table w.t')).toEqual([['1']]);
  await run('commit');
  expect(await direct('table t')).toEqual([['1']]);
});

test('no update is lost to another client that changes the same row', async () => {
  const { run, direct } = await openPlace(PLACES.PostgreSQL);
  await direct('create table t as select 1 as id, 0 as n, 0 as other');
  await run('create table o.k as select 1 as id');
  let [isOver, applied] = [false, 0];
  const rival = (async () => {
    while (!isOver) await direct('update t set other = other + 1');
  })();
  try {
    for (let round = 0; round < 40; round++) {
      const outcome = await run('update w.t set n = n + 1 where id in (select id from o.k)').then(
        ({ rowCount }) => rowCount,
        ({ code }) => code,
      );
      expect([1, '40001']).toContain(outcome);
      applied += Number(outcome === 1);
    }
  } finally {
    isOver = true;
    await rival;
  }
  expect(await direct('select n from t')).toEqual([[String(applied)]]);
});

test('text loses neither its time nor its date', async () => {
  const { run, direct } = await openPlace(PLACES.PostgreSQL);
  await direct('create table t (d date, ds date[], t time, z timetz(0))');
  for (const [column, text] of Object.entries({
    d: '20200101T103000',
    ds: '{"2020-01-01 10:00"}',
    t: '2020-01-01 10:00',
    z: '10:00:00.7+01',
  }))
    await expect(run(`insert into w.t (${column}) values ('${text}')`), column).rejects.toThrow(
      'does not fit',
    );
  await run(`insert into w.t values ('2020-01-01 00:00', '{2020-01-02,NULL}', '10:00', '10:00:00.0+01')`);
  expect(await direct('table t')).toEqual([['2020-01-01', '{2020-01-02,NULL}', '10:00:00', '10:00:00+01']]);
});

async function restricted(connector, role) {
  const engine = await openEngine(
    { w: connector },
    {},
    { security: { users: { ann: { roles: ['r'] } }, roles: { r: role } } },
  );
  onTestFinished(() => engine.close());
  return (sql) =>
    query(engine.session({ client: clientNamed('ann') }), sql).then(
      () => 'done',
      ({ code, message, detail = '' }) => `${code} ${message} ${detail}`,
    );
}

test("a deferred constraint and a view's check quote no masked value", async () => {
  const { config, direct } = await PLACES.PostgreSQL();
  await direct(`create table staff (dept int, ssn text, primary key (dept, ssn)); insert into staff values (1, 'secret');
    create table pay (dept int, ssn text, foreign key (dept, ssn) references staff deferrable initially deferred); insert into pay table staff;
    create view v as select * from pay where dept > 0 with check option`);
  const outcome = await restricted(config, { grants: { w: ['Admin'] }, masks: { 'w.*.ssn': "'*'" } });
  const failures = [await outcome('update w.pay set dept = 9'), await outcome('update w.v set dept = -1')];
  expect(failures.map((text) => [text.slice(0, 5), text.includes('secret')])).toEqual([
    ['23503', false],
    ['44000', false],
  ]);
  expect(
    await (
      await restricted(config, { grants: { 'w.scratch.*': ['Admin'] } })
    )('create table w."scratch.x" (a int)'),
  ).toMatch(/^42501/);
});

test('a new file is judged by all the names that it would have', async () => {
  const base_path = temporaryDirectory();
  for (const folder of ['orders', 'exports']) mkdirSync(join(base_path, folder));
  writeFileSync(join(base_path, 'orders/a.csv'), 'id,region\n1,EU\n');
  const outcome = async (role, name) =>
    (
      await (
        await restricted({ connector_type: 'File', writable: true, parameters: { base_path } }, role)
      )(`create table w."${name}" as select 9 as id, 'US' as region`)
    ).slice(0, 5);
  const filtered = { grants: { w: ['Admin'] }, row_filters: { 'w.orders': "region = 'EU'" } };
  for (const name of ['orders/b.csv', './orders/b', 'orders.csv'])
    expect(await outcome(filtered, name), name).toBe('42501');
  expect(await outcome({ grants: { 'w.*.csv': ['Admin'] } }, 'orders.csv')).toBe('42501');
  expect(await outcome({ grants: { 'w.exports': ['Admin'] } }, 'exports/x.csv')).toBe('done');
});

test('a load finds the table and the columns that a query would, or refuses', async () => {
  const [{ config, direct }, base_path, file] = [
    await PLACES.PostgreSQL(),
    temporaryDirectory(),
    join(temporaryDirectory(), 'in.csv'),
  ];
  const nirv = await open({
    connectors: { w: config, f: { connector_type: 'File', writable: true, parameters: { base_path } } },
  });
  onTestFinished(() => nirv.close());
  await direct('create table "Orders" (id int); create table prices ("Price (€)" int, "Price ($)" int)');
  writeFileSync(file, 'Price $,Price €\n1,2\n');
  await expect(nirv.load(file, 'w.prices', { ifExists: 'append' })).rejects.toMatchObject({
    detail: expect.stringContaining('only in the file'),
  });
  writeFileSync(file, 'id\n1\n');
  expect((await nirv.load(file, 'w.orders', { ifExists: 'append' })).action).toBe('appended');
  await nirv.query('create table f."orders.parquet" as select 7 as id');
  await nirv.load(file, 'f.orders', { ifExists: 'replace' });
  expect([readdirSync(base_path), (await nirv.query('select id::int from f.orders')).rows]).toEqual([
    ['orders.parquet'],
    [{ id: 1 }],
  ]);
});
