import { describe, expect, it } from 'vitest';
import { rowsOf } from '../../protocol/mysql/server.js';
import { JOIN, JOINED, KINDS, useShop } from './shop.js';

const nirv = useShop();

const NOT_TEXT = { b: 1, i2: -32768, i4: 2147483647, f4: 0.5, f8: 1.5e300, bytes: Buffer.of(0, 255) };

it('lists tables and columns', async () => {
  const client = await nirv.connect({ database: 'shop' });
  expect(await rowsOf(client, 'show tables')).toEqual([['kinds'], ['orders']]);
  const columns = await rowsOf(client, 'show columns from ??', ['kinds']);
  expect(columns.map((row) => row.slice(0, 2))).toEqual(KINDS.map(({ name, type }) => [name, type]));
});

describe.each(['query', 'execute'])('with %s', (method) => {
  it('joins two sources, before and after an error', async () => {
    const client = await nirv.connect();
    expect((await client[method](JOIN, [1]))[0]).toEqual(JOINED);
    await expect(client[method]('select totl from shop.orders')).rejects.toMatchObject({
      code: 'ER_BAD_FIELD_ERROR',
    });
    expect((await client[method](JOIN, [50.5]))[0]).toEqual(JOINED.slice(0, 1));
  });

  it('reads every type', async () => {
    const [[values, nulls]] = await (
      await nirv.connect()
    )[method]('select * from shop.kinds order by b desc');
    const trimmed = (value) => (typeof value === 'string' ? value.replace(/(:\d\d\.\d+?)0+$/, '$1') : value);
    expect(values.map(trimmed)).toEqual(KINDS.map(({ name, text }) => NOT_TEXT[name] ?? trimmed(text)));
    expect(nulls).toEqual(KINDS.map(() => null));
  });

  it('sends every type of its own', async () => {
    const client = await nirv.connect({ timezone: 'Z' });
    const conditions =
      'b = ? and i4 = ? and f8 = ? and s = ? and bytes = ? and tz = ? and d = ? and ? is null';
    const values = [
      true,
      2147483647,
      1.5e300,
      'Köln 😀',
      Buffer.of(0, 255),
      new Date('2024-01-01T10:00:00.25Z'),
      '2024-02-29',
      null,
    ];
    expect(
      (await client[method](`select i2 from shop.kinds where ${conditions} limit ?`, [...values, 1]))[0],
    ).toEqual([[-32768]]);
  });

  it('keeps quotes and backslashes in a value', async () => {
    const text = 'a\'b"c\\d\0e\n\x1a%_`?; -- f';
    expect((await (await nirv.connect())[method]('select ? as v', [text]))[0]).toEqual([[text]]);
  });
});

it('looks up a number by its index, though mysql2 sends a double', async () => {
  const [plan] = await (
    await nirv.connect()
  ).execute('explain select amount from shop.orders where id = ?', [3]);
  expect(plan.join('\n')).toMatch(/WHERE \(?\S*id"? = /);
});

it('streams rows, and ends a failed stream with its error', async () => {
  const { connection } = await nirv.connect();
  expect(await connection.query('select id from mock.many').stream().toArray()).toHaveLength(10_000);
  await expect(connection.query('select id from mock.failing').stream().toArray()).rejects.toMatchObject({
    errno: 1296,
  });
});
