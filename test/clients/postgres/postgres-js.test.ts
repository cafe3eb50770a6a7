import postgres from 'postgres';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { SQL, useShop } from './shop.js';

const shop = useShop();
let sql;
let judge;

beforeAll(() => {
  [sql, judge] = [shop.url, shop.judgeUrl].map((url) => postgres(url, { max: 1, ssl: false }));
});

afterAll(() => Promise.all([sql.end(), judge.end()]));

it('lists tables and columns', async () => {
  const columns = (client) => client`
    select table_name, column_name, udt_name from information_schema.columns
    where table_schema = ${'shop'} order by table_name, ordinal_position`;
  expect([...(await columns(sql))]).toEqual([...(await columns(judge))]);
});

it('runs a cross-source join with a parameter, pipelined', async () => {
  const totals = (least) => sql.unsafe(SQL.join.replace('?', '$1'), [least], { prepare: true });
  const results = await Promise.all([1, 5, 1000].map(totals));
  expect(results.map((rows) => rows.map(({ total }) => total))).toEqual([
    ['99.99', '14.75'],
    ['99.99', '10.50'],
    [],
  ]);
});

it.each(SQL.kinds)('reads every type: %s', async (text) => {
  expect([...(await sql.unsafe(text))]).toEqual([...(await judge.unsafe(SQL.kinds[0]))]);
});

it('reads a cursor and a copy', async () => {
  const sizes = [];
  for await (const rows of sql`select id from mock.many`.cursor(4000)) sizes.push(rows.length);
  expect(sizes).toEqual([4000, 4000, 2000]);
  const copy = await sql`copy (select id, note from shop.orders order by id) to stdout csv`.readable();
  expect(Buffer.concat(await copy.toArray()).toString()).toBe('1,Köln\n2,\n3,"a,""b"""\n4,""\n');
});

it('survives an error inside a savepoint', async () => {
  const [{ name }] = await sql.begin(async (transaction) => {
    const failing = transaction.savepoint((inner) => inner`select nmae from mock.users`);
    await expect(failing).rejects.toMatchObject({ code: '42703' });
    return transaction`select name from mock.users where id = any(${[2]})`;
  });
  expect(name).toBe('Bob Smith');
});
