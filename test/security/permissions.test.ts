import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { resolveConfig } from '../../src/config/resolve.js';
import { unmatchedRestrictions } from '../../src/engine/catalog/unmatched-restrictions.js';
import { clientNamed, query } from '../support/engine.js';
import { PLACES, temporaryDirectory } from '../writes/places.js';
import { describeRestrictedWrites, describeRestrictions, openRestricted } from './restrictions-suite.js';
import { startService } from './service.js';

const files = (base_path = temporaryDirectory()) => ({
  connector_type: 'File',
  writable: true,
  parameters: { base_path },
});
const VISIBLE = [
  ['1', '***'],
  ['2', '***'],
];

async function failure(attempt) {
  const { code, message, hint, detail } = await attempt.then(
    () => ({}),
    (error) => error,
  );
  return [code, message, hint, detail].join(' ');
}

describe.each(Object.keys(PLACES))('%s', (name) => {
  describeRestrictions(async () => (await PLACES[name]()).config);
  describeRestrictedWrites(PLACES[name]);
});
describe.each(['csv', 'parquet'])('%s', (format) =>
  describeRestrictions(files, { table: `w."people.${format}"` }),
);

test('permissions hold under every spelling of a name, through caches and kept plans', async () => {
  const place = await PLACES.PostgreSQL();
  const { engine, run, rows } = await openRestricted(place.config);
  await place.direct('create schema other; create table other.people as select 1 id');
  for (const name of [
    'w.people',
    'W.PEOPLE',
    '"W"."People"',
    'w.public.people',
    'nirv.w.people',
    '"w.public".people',
    `source('postgres.people')`,
    `source('postgres.public.people')`,
    'staff',
  ]) {
    const sql = `select id, email from ${name} order by id`;
    for (let turn = 0; turn < 3; turn++) expect((await query(engine, sql)).rows).toHaveLength(3);
    for (let turn = 0; turn < 3; turn++) expect(await rows(sql), name).toEqual(VISIBLE);
  }
  expect(
    await rows(
      `set search_path = "w.public"; prepare p as select id, email from people order by id; execute p`,
    ),
  ).toEqual(VISIBLE);
  expect(
    await rows('select p.email from mock.users u left join w.people p using (id) where u.id = 3'),
  ).toEqual([[null]]);
  for (const name of [
    'w.secret',
    'w.public.secret',
    `source('postgres.SECRET')`,
    'secrets',
    'w.other.people',
    `source('w.pg_catalog.pg_authid')`,
    'w.nothing',
  ])
    for (const verb of ['', 'explain', 'create temp table t as'])
      await expect(run(`${verb} select * from ${name}`), name).rejects.toMatchObject({ code: '42501' });
  expect((await failure(run('select * from w.secret'))).replace('secret', 'secrex')).toBe(
    await failure(run('select * from w.secrex')),
  );
});

test('a filter reaches the source beside the conditions that cannot fail', async () => {
  const { rows } = await openRestricted((await PLACES.PostgreSQL()).config);
  expect(String(await rows('explain select pay * 2 from w.people where id = 1'))).toMatch(
    /^w: SELECT "pay" \* 2 FROM "public"."people" WHERE "region" = .* AND "id" = 1$/,
  );
  expect(String(await rows('explain select id from w.people where id = 1 and 1 / pay = 0'))).toMatch(
    /"id" = 1 LIMIT ALL\) AS \S+ WHERE \(?1 \//,
  );
  expect(String(await rows('set nirv.pushdown = off; explain analyze select id from w.people'))).not.toMatch(
    /3 rows|bytes/,
  );
});

test('a filter knows its user, and cannot be steered by a setting or a temporary table', async () => {
  const attempt = async (filter) =>
    (await openRestricted((await PLACES.SQLite()).config, { filter })).rows(
      'create temp table secret as select 3 x; select id from w.people',
    );
  expect(await attempt(`left(email, 1) = left(current_user, 1) and 42 in (select x from w.secret)`)).toEqual([
    ['1'],
  ]);
  await expect(attempt('id in (select x from secret)')).rejects.toMatchObject({ code: '42P01' });
  await expect(attempt(`region = current_setting('application_name')`)).rejects.toMatchObject({
    code: '0A000',
  });
});

test('a value that cannot be read is not quoted', async () => {
  const place = await PLACES.SQLite();
  const { run } = await openRestricted(place.config);
  await place.direct(`update people set pay = 'hidden pay' where id = 3`);
  expect(await failure(run('set nirv.pushdown = off; select pay from w.people'))).toMatch(
    /^\w{5} source "w" could not read(?!.*hidden pay)/,
  );
});

test('a file is guarded whatever pattern, folder, link or option reaches it', async () => {
  const directory = temporaryDirectory();
  mkdirSync(join(directory, 'open'));
  const grants = { '*': ['Connect'], 'w.people': ['Read'], 'w.open/*': ['Read', 'Write'] };
  const { run, rows } = await openRestricted(files(directory), { role: { grants } });
  writeFileSync(join(directory, 'open/a.csv'), 'id,email\n9,x\n');
  writeFileSync(join(directory, 'ragged.csv'), 'a,b\n1,2\nhidden,1,2\n');
  expect(await rows(`select * from source('w.open/*.csv')`)).toEqual([['9', 'x']]);
  symlinkSync('../people.csv', join(directory, 'open/link.csv'));
  for (const name of [
    'people',
    'PEOPLE.csv',
    'peo*.csv',
    'open/../people.csv',
    './people.csv',
    'open/link.csv',
  ])
    expect(await rows(`select id, email from source('file.${name}') order by 1`), name).toEqual(VISIBLE);
  for (const name of [
    `secret'`,
    `*.csv'`,
    `open/../secret.csv'`,
    `open/*.csv'`,
    `open'`,
    `ragged'`,
    `people', has_header => 'false'`,
    `people', types => 'email int'`,
    `s*'`,
    `z*'`,
  ])
    expect(await failure(run(`select * from source('w.${name})`)), name).toMatch(/^42501 (?!.*hidden)/);
  expect(await failure(run(`select * from source('w.open/../ragged.csv')`))).not.toMatch(/hidden|line/);
  await expect(run('create table w."open/../new.csv" as select 1')).rejects.toMatchObject({ code: '42501' });
});

test('the filters of several roles add up, and a role with none lifts nothing', async () => {
  const { config } = await PLACES.SQLite();
  const { engine } = await openRestricted(config);
  const roles = {
    one: { row_filters: { 'w.people': 'id = 1' } },
    three: { row_filters: { 'w.peo*': 'id = 3', 'w.typo': 'false' } },
    all: { grants: { '*': ['Admin'] } },
  };
  await engine.reload(
    await resolveConfig(
      { connectors: { w: config }, security: { roles, users: { bob: { roles: Object.keys(roles) } } } },
      '.',
    ),
  );
  expect(
    (await query(engine.session({ client: clientNamed('bob') }), 'select id from w.people order by 1')).rows,
  ).toEqual([['1'], ['3']]);
  expect(await unmatchedRestrictions(engine)).toEqual([
    'role "three" restricts "w.typo", which is not the name of a table',
  ]);
});

test('catalogs list only what a user may use, without the size of what is filtered', async () => {
  const place = await PLACES.PostgreSQL();
  await place.direct(
    'create table people as select generate_series(1, 3) id; create table secret (x int); analyze',
  );
  const roles = {
    eu: { grants: { w: ['Connect'], 'w.people': ['Read'] }, row_filters: { 'w.people': 'id = 1' } },
    all: { grants: { '*': ['Admin'] } },
  };
  const nirv = await startService({
    connectors: { w: place.config, vault: { connector_type: 'Mock' } },
    security: { roles, users: { ann: { roles: ['eu'] }, root: { roles: ['all'] } } },
  });
  const listing = `select concat(table_schema, '.', table_name) t from information_schema.tables where table_schema in ('w', 'vault') order by 1`;
  for (const [user, tables] of Object.entries({
    root: ['vault.products', 'vault.users', 'w.people', 'w.secret'],
    ann: ['w.people'],
  })) {
    expect((await (await nirv.postgres({ user })).query(listing)).rows.map(({ t }) => t)).toEqual(tables);
    expect((await (await nirv.mysql({ user })).query(listing))[0].map(({ t }) => t)).toEqual(tables);
  }
  const mysql = await nirv.mysql();
  expect(JSON.stringify((await mysql.query('show databases'))[0])).not.toContain('vault');
  expect((await mysql.query('show table status from w'))[0]).toMatchObject([{ Name: 'people', Rows: null }]);
  expect(await failure(mysql.query('select * from valt.users'))).not.toContain('vault');
});
