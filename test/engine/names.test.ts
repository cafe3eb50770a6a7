import { afterAll, expect, it } from 'vitest';
import { openEngine, query } from '../support/engine.js';
import { runSql } from '../support/postgres-server.js';
import { createDatabase } from '../support/shared-postgres.js';

const url = await createDatabase();
await runSql(url, 'create table orders as select 1 as total, 2 as "Mixed"');
await runSql(url, 'create schema sales');
await runSql(url, 'create table sales.orders as select 2 as total');
const mock = { connector_type: 'Mock' };
const engine = await openEngine({
  shop: { connector_type: 'PostgreSQL', connection_string: url },
  one: mock,
  two: mock,
});
afterAll(() => engine.close());

it.each([
  [`select total from source('shop.orders')`, '1'],
  [`select orders.total from source('postgres.orders')`, '1'],
  ['select shop.orders.total from shop.orders', '1'],
  ['select total from nirv.shop.orders', '1'],
  ['select mixed from shop.orders', '2'],
  ['set search_path = one, shop; select total from orders', '1'],
  [`select total from source('shop.sales.orders')`, '2'],
  ['select total from shop.sales.orders', '2'],
  ['select total from "shop.sales".orders', '2'],
  ['select shop.orders.total + "shop.sales".orders.total * 10 from shop.orders, "shop.sales".orders', '21'],
])('%s', async (sql, total) => {
  expect((await query(engine, sql)).rows).toEqual([[total]]);
});

it.each([
  [
    `select 'é', totl from source('shop.orders')`,
    '42703',
    'column "totl" does not exist in shop.orders',
    'Did you mean "total"?',
    13,
  ],
  ['select "MIXED" from shop.orders', '42703', 'column "MIXED"', 'Did you mean "Mixed"?', 8],
  ['select * from shop.ordrs', '42P01', 'table "ordrs" does not exist in shop', 'Did you mean "orders"?', 15],
  [`select * from source('shp.orders')`, '3F000', 'source "shp" does not exist', 'Did you mean "shop"?', 15],
  [`select * from source('mock.users')`, '42P09', 'one, two', '"one"', 15],
  [`select * from source('orders')`, '42601', 'does not name a connector and a table', 'shop.orders', 15],
  [
    `select * from source('shop.orders', delimiter => ';')`,
    '22023',
    'no option "delimiter"',
    'no options',
    15,
  ],
  ['select * from orders', '42P01', 'relation "orders" does not exist', 'shop.orders', 15],
  [`select lenght('a')`, '42883', 'function lenght(unknown) does not exist', 'Did you mean "length"?', 8],
  [`select * from read_csv('orders.csv')`, '42883', 'function read_csv', '', 15],
  [`select 'é' from from`, '42601', 'syntax error at or near "from"', '', 17],
  ['set nirv.pushdwn = off', '42704', '"nirv.pushdwn"', 'Did you mean "nirv.pushdown"?', undefined],
])('%s is explained', async (sql, code, message, hint, position) => {
  const error = await query(engine, sql).catch((thrown) => thrown);
  expect(error).toMatchObject({ code, message: expect.stringContaining(message), position });
  expect(error.hint ?? '').toContain(hint);
});
