/** What desktop tools and .NET need when they connect and browse. The tools themselves do not run here. */
import pg from 'pg';
import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import {
  bind,
  describeStatement,
  execute,
  int32,
  message,
  parse,
  sync,
  WireClient,
} from '../../protocol/wire-client.js';
import { useShop } from './shop.js';

const shop = useShop();
let nirv;
let judge;

async function connect(connectionString) {
  const client = new pg.Client({ connectionString, types: { getTypeParser: () => String } });
  await client.connect();
  return client;
}

beforeEach(async () => void ([nirv, judge] = await Promise.all([shop.url, shop.judgeUrl].map(connect))));
afterEach(() => Promise.all([nirv.end(), judge.end()]));

const results = async (client, text) =>
  [await client.query({ text, rowMode: 'array' })].flat().map(({ command, rows }) => ({ command, rows }));
const rows = async (text) => (await results(nirv, text)).at(-1).rows;

const ORDERS = "'shop.orders'::regclass";

describe('answers as PostgreSQL does', () => {
  it.each(
    Object.entries({
      'a table by regclass': `select relname, relkind, relnatts, relhasindex, relnamespace::regnamespace,
        pg_get_partkeydef(oid), obj_description(oid, 'pg_class') from pg_class where oid = ${ORDERS}`,
      'columns with format_type': `select attnum, attname, format_type(atttypid, atttypmod), attnotnull,
        pg_get_expr(adbin, adrelid), col_description(attrelid, attnum)
        from pg_attribute left join pg_attrdef on (adrelid, adnum) = (attrelid, attnum)
        where attrelid = 'shop.kinds'::regclass and attnum > 0 order by 1`,
      'a key as a constraint and an index': `select contype, conkey, pg_get_constraintdef(c.oid), indkey,
        (information_schema._pg_expandarray(indkey)).n, pg_get_indexdef(indexrelid, 1, false)
        from pg_constraint c join pg_index on indexrelid = conindid where conrelid = ${ORDERS}`,
      'keys in information_schema': `select table_name, column_name, constraint_type
        from INFORMATION_SCHEMA.TABLE_CONSTRAINTS natural join INFORMATION_SCHEMA.KEY_COLUMN_USAGE
        where table_schema = 'shop'`,
      'the character set': 'select character_set_name from INFORMATION_SCHEMA.character_sets',
      'the right to read': `select has_schema_privilege(current_user, 'shop', 'usage'),
        has_table_privilege('shop.orders', 'select'), has_any_column_privilege(current_user, 'shop.orders', 'select')`,
      keywords: "select word from pg_get_keywords() where catcode = 'R' order by 1",
      'array types, by their receive function': `select t.oid, typname, typtype, typelem
        from pg_type t join pg_proc p on p.oid = t.typreceive where proname = 'array_recv' and t.oid < 4000 order by 1`,
      'the search path': `set search_path = shop; select current_schema(), current_schemas(true);
        select pg_table_is_visible(${ORDERS}), ${ORDERS}`,
      set_config: `select set_config('application_name', 'browser', false); show application_name;
        select setting from pg_settings where name = 'application_name'`,
      'set_config over the settings': `set datestyle = iso; set client_min_messages = notice;
        select set_config(name, 'hex', false) from pg_show_all_settings() where name = 'bytea_output'`,
      'an isolation level for the session': `set session characteristics as transaction isolation level read uncommitted;
        show default_transaction_isolation`,
      'whether it is a standby': 'select pg_is_in_recovery()',
      "a pool's reset": 'discard all',
      "a pool's reset that keeps prepared statements": `set session authorization default; reset all; close all;
        unlisten *; select pg_advisory_unlock_all(); discard sequences; discard temp`,
      'a held cursor': `begin; declare "SQL_CUR1" cursor with hold for select id from shop.orders order by 1;
        fetch 3 in "SQL_CUR1"; commit; fetch 3 in "SQL_CUR1"; close "SQL_CUR1"`,
      'a probe for columns': 'select true as "_" from "shop"."orders" where 1 <> 1 limit 0',
    }),
  )('%s', async (_need, sql) => expect(await results(nirv, sql)).toEqual(await results(judge, sql)));
});

it('sends and takes oid and the one-byte char, as text and as binary', async () => {
  const arrayOf = (oid, item) => Buffer.concat([...[1, 0, oid, 1, 1, item.length].map(int32), item]);
  const values = [int32(23), 'b', arrayOf(26, int32(23)), arrayOf(18, Buffer.from('b'))];
  const messages = [
    parse(`select oid, typtype, array[oid, null, 4294967295::oid], array[typtype, '', '\\351']
           from pg_type where oid = $1 and typtype = $2 and oid = any($3) and typtype = any($4)`),
    describeStatement(),
    ...[bind({ values: ['23', 'b', '{23}', '{b}'] }), execute()],
    ...[bind({ formats: [1], values, results: [1] }), execute(), sync, message('X')],
  ];
  const expected = await WireClient.adopt(await connect(shop.judgeUrl))
    .send(...messages)
    .until();
  expect(expected.filter(({ type }) => type === 'D')).toHaveLength(2);
  expect(await (await WireClient.logIn(shop.port)).send(...messages).until()).toEqual(expected);
});

it('knows its database, its user and who owns a table', async () => {
  expect(
    await rows(`select datname, pg_encoding_to_char(encoding), datallowconn, rolname, session_user
                from pg_database, pg_roles where datname = current_database() and rolname = current_user`),
  ).toEqual([['nirv', 'UTF8', 't', 'ann', 'ann']]);
  const owner = `select pg_get_userbyid(relowner) in (select rolname from pg_roles) from pg_class where oid = ${ORDERS}`;
  expect(await rows(owner)).toEqual([['t']]);
});

it('gives one version and one process id, however it is asked', async () => {
  const [[version]] = await rows('show server_version');
  for (const from of ['', "from pg_namespace where nspname = 'shop'"]) {
    expect(await rows(`select version(), pg_backend_pid() ${from}`)).toEqual([
      [expect.stringContaining(`PostgreSQL ${parseFloat(version)}`), String(nirv.processID)],
    ]);
  }
});

it.each([
  'create local temporary table "#probe" (n integer) on commit preserve rows; insert into "#probe" values (1)',
  'select * into temporary table "#probe" from (select 1 as n) one limit 1',
])("answers Tableau's probe for temporary tables: %s", async (sql) => {
  await nirv.query(sql);
  expect(await rows('select count(*) from shop.orders, "#probe"')).toEqual([['4']]);
  await nirv.query('drop table if exists "#probe"');
});
