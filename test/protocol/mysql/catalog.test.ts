import { expect, it } from 'vitest';
import { SYSTEM_DATABASES } from '../../../src/protocol/mysql/catalog/system-databases.js';
import { SHOW_FORMS } from '../../../src/protocol/mysql/statements/show-forms.js';
import { runSql } from '../../support/postgres-server.js';
import { createDatabase } from '../../support/shared-postgres.js';
import { mockSource } from '../test-server.js';
import { rowsOf, useServer } from './server.js';

const nirv = useServer(async () => {
  const url = await createDatabase();
  await runSql(
    url,
    `create table lines (item int4, batch int8, price numeric(12,2) not null, note varchar(20), primary key (batch, item));
     create index on lines (note);
     create table "it's \`odd\\" (a text);
     create schema sales;
     create table sales.leads (id int4);
     insert into sales.leads values (7)`,
  );
  const tables = Array.from({ length: 5000 }, (_, n) => [`t${n}`, { columns: { id: 'int4', note: 'text' } }]);
  return {
    shop: { connector_type: 'PostgreSQL', connection_string: url },
    big: mockSource(Object.fromEntries(tables)),
    down: { connector_type: 'Mock', parameters: { down: true } },
  };
});

const ODD = "it's `odd\\";

async function shown(sql, options = {}) {
  const [rows, fields] = await (await nirv.connect(options)).query(sql);
  return [fields.map(({ name }) => name), ...rows];
}

it('lists each connector as a database, and each other schema of its source', async () => {
  expect((await shown('show databases')).flat()).toEqual([
    'Database',
    'big',
    'down',
    'information_schema',
    'performance_schema',
    'shop',
    'shop.sales',
  ]);
  expect(await shown('select * from leads', { database: 'shop.sales' })).toEqual([['id'], [7]]);
});

it.each([
  ['show tables from shop', [['Tables_in_shop'], [ODD], ['lines']]],
  [
    "show full tables in `shop.sales` where Table_type = 'BASE TABLE'",
    [
      ['Tables_in_shop.sales', 'Table_type'],
      ['leads', 'BASE TABLE'],
    ],
  ],
  ["show tables from big like 't499%9'", [['Tables_in_big'], ['t4999']]],
  [
    "show collation where Charset = 'utf8mb4' and `Default` = 'Yes'",
    [expect.any(Array), ['utf8mb4_0900_bin', 'utf8mb4', 309, 'Yes', 'Yes', 1, 'NO PAD']],
  ],
  ['select count(*) as n from information_schema.columns where table_schema = "big"', [['n'], [10_009]]],
  [
    "select lower(table_name) as t from INFORMATION_SCHEMA.TABLES where upper(table_name) = 'LEADS' or table_name = 't7' order by 1",
    [['t'], ['leads'], ['t7']],
  ],
])('answers %s', async (sql, expected) => {
  expect(await shown(sql)).toEqual(expected);
});

it.each([
  'describe shop.lines',
  'explain shop.lines',
  'show columns from lines from shop',
  'show fields in `shop`.`lines`',
])('gives columns for %s', async (sql) => {
  expect(await shown(sql)).toEqual([
    ['Field', 'Type', 'Null', 'Key', 'Default', 'Extra'],
    ['item', 'int', 'NO', 'PRI', null, ''],
    ['batch', 'bigint', 'NO', 'PRI', null, ''],
    ['price', 'decimal(12,2)', 'NO', '', null, ''],
    ['note', 'varchar(20)', 'YES', 'MUL', null, ''],
  ]);
});

it('takes any name, and parameters', async () => {
  const client = await nirv.connect({ database: 'shop' });
  expect(await rowsOf(client, 'desc ??', [ODD])).toMatchObject([['a', 'longtext', 'YES', '', null, '']]);
  expect((await client.execute('show columns from lines like ?', ['PRI%']))[0].map(([name]) => name)).toEqual(
    ['price'],
  );
});

it('shows keys', async () => {
  const [, ...indexes] = await shown('show index from shop.lines');
  expect(indexes.map((row) => row.slice(1, 5))).toEqual([
    [0, 'PRIMARY', 1, 'batch'],
    [0, 'PRIMARY', 2, 'item'],
    [1, 'note', 1, 'note'],
  ]);
  expect((await shown('show create table shop.lines'))[1][1].split('\n')).toEqual([
    'CREATE TABLE `lines` (',
    '  `item` int NOT NULL,',
    '  `batch` bigint NOT NULL,',
    '  `price` decimal(12,2) NOT NULL,',
    '  `note` varchar(20) DEFAULT NULL,',
    '  PRIMARY KEY (`batch`,`item`),',
    '  KEY `note` (`note`)',
    ') ENGINE=nirv DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_0900_bin',
  ]);
});

it('asks only the sources that a condition names', async () => {
  const client = await nirv.connect();
  const sql =
    "select column_name from information_schema.columns where table_schema in ('big', 'shop') and table_name = 't42' order by ordinal_position";
  expect(await rowsOf(client, sql)).toEqual([['id'], ['note']]);
  expect(await rowsOf(client, 'show warnings')).toEqual([]);
});

it('warns of a source that is down, each time that its tables are left out', async () => {
  const client = await nirv.connect();
  for (const round of [1, 2]) {
    await client.query('select count(*) from information_schema.tables');
    expect([round, await rowsOf(client, 'show warnings')]).toEqual([
      round,
      [['Warning', 1105, expect.stringContaining('"down"')]],
    ]);
  }
});

it.each([
  ['show tables', 1046],
  ['show tables from nope', 1049],
  ['use `shop.nope`', 1049],
  ['show tables from down', 1429],
  ['describe down.users', 1429],
  ['describe shop.nope', 1146],
  ['show create table shop.nope', 1146],
  ['show tables from shop where nope = 1', 1054],
  ['show tables from shop where 1) or (1', 1064],
  ['show binary logs', 1235],
])('answers "%s" with error %i', async (sql, errno) => {
  await expect(shown(sql)).rejects.toMatchObject({ errno });
});

it('answers every form of SHOW, and reads every system table', async () => {
  const client = await nirv.connect({ database: 'shop' });
  for (const [words, { about, fullColumns, columns }] of Object.entries(SHOW_FORMS)) {
    const [, fields] = await client.query(`show full ${words} ${about === 'table' ? 'from lines' : ''}`);
    expect(fields, words).toHaveLength(Object.keys(fullColumns ?? columns).length);
  }
  for (const [database, views] of Object.entries(SYSTEM_DATABASES)) {
    for (const { name, columns } of views) {
      const [, fields] = await client.query('select * from ??.?? limit 1', [database, name]);
      expect(fields, name).toHaveLength(columns.length);
    }
  }
});
