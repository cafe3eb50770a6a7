/** Statements other than SELECT, each script run on PostgreSQL too: the last statement's outcome must agree. */
import { afterAll, assert, expect, it } from 'vitest';
import { clientNamed, openEngine, query } from '../support/engine.js';
import { connectJudge, difference, judgeOutcome, nirvOutcome } from '../support/judge.js';
import { runSql } from '../support/postgres-server.js';
import { createDatabase } from '../support/shared-postgres.js';

const url = await createDatabase();
await runSql(url, 'create schema shop');
await runSql(url, 'create table shop.items (id int primary key, price numeric(8,2) not null, tags text[])');
await runSql(url, 'insert into shop.items select i, i / 4.0 from generate_series(1, 5000) i');
const engine = await openEngine({
  shop: { connector_type: 'PostgreSQL', connection_string: `${url}?options=-csearch_path%3Dshop` },
  down: { connector_type: 'Mock', parameters: { down: true } },
});
afterAll(() => engine.close());

const CURSOR = 'declare c no scroll cursor for select id from shop.items order by id';

it.each(
  [
    ['begin', CURSOR, 'fetch 2 from c', 'move 3000 in c', 'fetch next from c'],
    ['begin', CURSOR, 'fetch absolute 4998 from c', 'fetch all from c'],
    ['begin', CURSOR, 'fetch 2 from c', 'fetch prior from c'],
    ['begin', CURSOR, 'commit', 'fetch c'],
    ['begin', CURSOR, CURSOR],
    [
      'begin',
      CURSOR.replace('for', 'with hold for'),
      'commit',
      'begin',
      'rollback',
      'fetch relative 3 from c',
    ],
    ['begin', CURSOR.replace('for', 'with hold for'), 'rollback', 'fetch c'],
    [CURSOR],
    ['close nope'],
    ['prepare p (int) as select price * $2 as worth from shop.items where id = $1', 'execute p (1 + 1, 1.5)'],
    ['prepare p as select $1::int[]', `execute p ('{1}')`],
    ['prepare p as select $1::int', 'execute p'],
    ['prepare p as select 1', 'discard all', 'execute p'],
    ['prepare p as select 1', 'deallocate p', 'deallocate p'],
    ['begin', 'select 1 / 0', 'select 1'],
    ['begin', 'savepoint a', `set timezone = 'Asia/Tokyo'`, 'select nope', 'rollback to a', 'show timezone'],
    ['begin', `set local application_name = 'x'`, 'commit', 'show application_name'],
    ['begin', `set application_name = 'x'`, 'rollback', 'show application_name'],
    ['begin', 'release nope'],
    [
      `select set_config('app.tenant', '7', false)`,
      `select current_setting('app.tenant'), current_setting('app.other', true)`,
    ],
    [
      `select set_config('application_name', 'x', false) from pg_settings where name = 'bytea_output'`,
      'show application_name',
    ],
    ['set statement_timeout = 2000', 'show statement_timeout'],
    [
      `select attname::text, format_type(atttypid, atttypmod), attnotnull from pg_attribute where attrelid = 'shop.items'::regclass and attnum > 0 order by attnum`,
    ],
    [
      `select pg_get_constraintdef(oid), contype, conkey from pg_constraint where conrelid = 'shop.items'::regclass`,
    ].map((sql) => sql.replace('contype', 'contype::text')),
    [
      'begin',
      `declare c cursor for select table_name::text from information_schema.tables where table_schema = 'shop'`,
      'fetch all c',
    ],
  ].map((script) => [script.join('; '), script]),
)('%s', async (_, script) => {
  const [judge, session] = [await connectJudge(url), engine.session()];
  let expected, actual;
  for (const sql of script)
    [expected, actual] = [await judgeOutcome(judge, sql), await nirvOutcome(session, sql)];
  await Promise.all([judge.end(), session.close()]);
  const fault = difference(expected, actual, { ordered: true });
  assert(fault === undefined, fault);
});

it.each([
  ['select * from pg_class, shop.items', '0A000'],
  ['set search_path = shop; with items as (select * from items) select * from items, pg_am', '0A000'],
  [`select query_to_xml('select * from shop.items', true, true, '') from pg_am`, '42501'],
  [`select pg_read_file('PG_VERSION')`, '42501'],
  [`select nirv_set_config('role', 'none', true) from pg_am`, '42501'],
  ['with gone as (delete from pg_am returning 1) select * from gone, pg_am', '25006'],
  ['select * into copied from pg_am', '3F000'],
  ['select rolpassword from pg_authid', '42501'],
])('keeps %s from the catalog', async (sql, code) => {
  await expect(query(engine, sql)).rejects.toMatchObject({ code });
});

it('cancels a catalog query, and answers the next', async () => {
  const notices = [];
  const session = engine.session({
    client: clientNamed('postgres'),
    onNotice: ({ message }) => notices.push(message),
  });
  await expect(
    query(session, 'set statement_timeout = 500; select count(*) from pg_proc a, pg_proc b, pg_proc c'),
  ).rejects.toMatchObject({ code: '57014' });
  const { rows } = await query(
    session,
    `reset all; select current_user, current_database(), usesuper, 'shop.items'::regclass from pg_user where usename = user`,
  );
  expect(rows).toEqual([['postgres', 'nirv', 'f', 'shop.items']]);
  expect(notices).toEqual([expect.stringContaining('source "down" could not be listed')]);
});
