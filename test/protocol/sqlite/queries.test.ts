/** Everyday SQLite, with better-sqlite3 as the judge. */
import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { openShop } from './shop.js';

const { judge, nirv } = openShop();

const QUERIES = readFileSync(new URL('queries.sql', import.meta.url), 'utf8')
  .split('\n')
  .filter((line) => line !== '' && !line.startsWith('--'));

/** As entries, so that the order of columns counts. */
const answer = (database, sql, ...parameters) =>
  database
    .prepare(sql)
    .all(...parameters)
    .map(Object.entries);

it.each(QUERIES)('%s', (sql) => expect(answer(nirv, sql)).toEqual(answer(judge, sql)));

it.each(
  [
    ['select name from customers where id = ?', 2],
    ['select name from customers where id = ?', '2'],
    ['select name from customers where id = ?', 2n],
    ['select name from customers where id = ?', 2.5],
    ['select name from customers where id in (?, ?) order by id', [1, 3]],
    [
      'select name from customers where id = :id or name = @name or region = $region order by 1',
      { id: 1, name: 'bob', region: 'x' },
    ],
    ['select id from orders where id > :n and quantity > :n', { n: 1 }],
    ['select id from orders where id = ?2 or id = ?1 order by id', { 1: 3, 2: 4 }],
    ['select id from orders where id > ? and status = :status', 1, { status: 'open' }],
    ['select id from orders order by id limit ? offset ?', 2, 1],
    ['select id from orders order by id limit ?, ?', 2, 1],
    ['select id from orders order by id limit ?', -1],
    ['select id from orders where price between ? and ? order by id', 1, 9.5],
    ['select id from orders where total > ? order by id', 1.75],
    ['select id from orders where placed >= ? order by id', '2024-02-01'],
    ['select id from orders where status is ?', null],
    ['select id from orders where (:status is null or status = :status) order by id', { status: null }],
    ['select id from orders where (:id is null or id = :id) order by id', { id: 3 }],
    ['select id from customers where vip = ? order by id', 1],
    ['select id from customers where photo = ?', Buffer.from([0, 255, 16])],
    ['select id from customers where name like ? order by id', '%A%'],
    [`select id from customers where name like '%' || ? || '%' order by id`, 'o'],
    ['select quantity / ? as half, quantity % ? as odd from orders order by id', 2, 2],
    ['select coalesce(quantity, ?) / 2 as half from orders where id = 5', 3],
    ['select substr(name, ?, ?) as part, round(1.256, ?) as n from customers order by id', 2, 3, 1],
    ['select ? as a, ? as b, ? as c, ? as d, ? + ? as e', 1, 'x', null, Buffer.from('hi'), 1, 2],
    ['select typeof(?) as a, typeof(?) as b, ? || ? as c', 1, 1n, 'n', 1],
    [`select date(?, ?) as d`, '2024-01-31', '+1 day'],
    ['select name from pragma_table_info(?) order by cid', 'orders'],
  ].map(([sql, ...parameters]) => [sql, parameters]),
)('%s with %o', (sql, parameters) =>
  expect(answer(nirv, sql, ...parameters)).toEqual(answer(judge, sql, ...parameters)),
);
