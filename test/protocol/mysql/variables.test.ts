import { expect, it } from 'vitest';
import { mockSource } from '../test-server.js';
import { rowsOf, useServer } from './server.js';

const nirv = useServer(() => ({ mock: mockSource({}) }));

it.each([
  ['set autocommit = off', '@@autocommit', 0],
  ['SET SESSION wait_timeout := 10 * 6', '@@session.wait_timeout', 60],
  [
    'set @@local.sql_select_limit = 7, sql_select_limit = default',
    '@@sql_select_limit',
    '18446744073709551615',
  ],
  ["set sql_mode = concat('traditional', ',', 'ignore_space')", '@@sql_mode', 'TRADITIONAL,IGNORE_SPACE'],
  ['/*!40101 SET NAMES utf8 */', '@@character_set_client', 'utf8mb3'],
  ['SET CHARACTER SET utf8mb4', '@@character_set_results', 'utf8mb4'],
  ['set names latin1 collate latin1_bin', '@@character_set_results', 'latin1'],
  ['set character_set_results = null', '@@character_set_results', null],
  [
    'set session transaction isolation level read uncommitted, read only',
    '@@tx_isolation',
    'READ-UNCOMMITTED',
  ],
  ['set nirv.pushdown = off', '@@nirv.pushdown', 0],
  ['set @Total = (select sum(id) from mock.users), @b = 2', '@total + @b', 17],
  ['/* nothing */', '@unset', null],
])('after "%s", %s is %s', async (sql, expression, expected) => {
  const client = await nirv.connect({ decimalNumbers: expected === 17 });
  await client.query(sql);
  expect(await rowsOf(client, `select ${expression}`)).toEqual([[expected]]);
});

it.each([
  ["sql_mode = 'ANSI_QUOTES'", 1231],
  ["sql_mode = 'STRICT_ALL_TABLES,no_backslash_escapes'", 1231],
  ["sql_mode = 'PIPES_AS_CONCAT'", 1231],
  ['div_precision_increment = 8', 1231],
  ["lc_time_names = 'de_DE'", 1231],
  ['sql_auto_is_null = 1', 1231],
  ['sql_select_limit = -1', 1231],
  ['autocommit = null', 1231],
  ["time_zone = 'UTC+3'", 1298],
  ['names sjis', 1115],
  ['names latin1 collate utf8mb4_bin', 1273],
  ["version = '9'", 1238],
  ['timestamp = 0', 1193],
  ['global autocommit = 0', 1227],
  ['@@global.autocommit = 0', 1227],
  ['@b = 1) + (2', 1064],
])('refuses SET %s, and makes none of its assignments', async (assignment, errno) => {
  const client = await nirv.connect();
  await expect(client.query(`set @a = 1, ${assignment}`)).rejects.toMatchObject({ errno });
  expect(await rowsOf(client, 'select @a')).toEqual([[null]]);
});

it('warns of a collation that it does not use, until the next statement', async () => {
  const client = await nirv.connect();
  expect((await rowsOf(client, 'set collation_connection = utf8mb4_0900_ai_ci')).warningStatus).toBe(1);
  expect(await rowsOf(client, 'show warnings')).toEqual([
    ['Warning', 1105, expect.stringContaining('utf8mb4_0900_ai_ci is not used')],
  ]);
  expect(await rowsOf(client, 'show count(*) warnings')).toEqual([[1]]);
  expect(await rowsOf(client, 'select @@warning_count, @@collation_connection')).toEqual([
    [1, 'utf8mb4_0900_bin'],
  ]);
  expect(await rowsOf(client, 'show warnings')).toEqual([]);
});

it('limits a query by sql_select_limit, unless it has a LIMIT of its own', async () => {
  const client = await nirv.connect({ database: 'mock' });
  await client.query('set sql_select_limit = 2');
  expect(await rowsOf(client, 'select id from users order by id desc')).toEqual([[5], [4]]);
  expect((await client.execute('select id from users union all select id from users'))[0]).toHaveLength(2);
  expect(await rowsOf(client, 'select id from users limit 4')).toHaveLength(4);
  expect(await rowsOf(client, 'select count(*) from (select id from users) u')).toEqual([[5]]);
  await client.query('set sql_select_limit = 0');
  expect(await rowsOf(client, 'select id from users')).toEqual([]);
});

it('shows variables and status', async () => {
  const client = await nirv.connect();
  expect(await rowsOf(client, "show session variables like 'AUTOCOMMI_'")).toEqual([['autocommit', 'ON']]);
  expect(await rowsOf(client, "show variables where variable_name in ('port', 'time_zone')")).toEqual([
    ['port', String(nirv.server.port)],
    ['time_zone', 'SYSTEM'],
  ]);
  expect(await rowsOf(client, 'show global status')).toContainEqual(['Threads_running', '1']);
  const [rows, fields] = await client.query('SELECT @@version_comment, @@max_allowed_packet');
  expect([fields.map(({ name }) => name), rows]).toEqual([
    ['@@version_comment', '@@max_allowed_packet'],
    [['nirv, a federated SQL engine', 67_108_864]],
  ]);
});
