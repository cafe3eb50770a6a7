import pg from 'pg';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { mockSource, startServer } from '../../protocol/test-server.js';
import { runSql } from '../../support/postgres-server.js';
import { createDatabase } from '../../support/shared-postgres.js';

const JOIN = `
  select u.name, sum(o.amount) as total
  from source('postgres.orders') o join mock.users u on u.id = o.user_id
  where o.amount > $1 group by 1 order by 2 desc`;

let url;
let server;
let client;

const address = () => ({ host: '127.0.0.1', port: server.port, database: 'nirv', user: 'ann' });

beforeAll(async () => {
  url = await createDatabase();
  await runSql(
    url,
    `create table orders (id int8, user_id int4, amount numeric(12,2));
     insert into orders values (1, 1, 10.50), (2, 1, 4.25), (3, 2, 99.99), (4, 2, 0.01);
     create table kinds as select
       true as b, 1::int2 as i2, 9007199254740993 as i8, 0.1::float8 as f, 1.50::numeric(5,2) as n, 'Köln'::text as s,
       '\\x00ff'::bytea as bytes, date '2024-02-29' as d, time '01:02:03.5' as t, timestamptz '2024-01-01 12:00:00.25+02' as at,
       interval '1 mon 2 days 03:00' as span, gen_random_uuid() as id, '{"a": [1]}'::jsonb as doc, array[1, null] as list, null::text as nothing`,
  );
  const failing = { columns: { id: 'int4' }, row_count: 100_000, fail_after: 50_000 };
  server = await startServer({
    shop: { connector_type: 'PostgreSQL', connection_string: url },
    mock: mockSource({ failing }),
  });
  client = new pg.Client(address());
  await client.connect();
});

afterAll(async () => {
  await client.end();
  await server.stop();
});

it('runs a cross-source join with a parameter', async () => {
  const { rows, rowCount, command } = await client.query(JOIN, [1]);
  expect({ rows, rowCount, command }).toEqual({
    rows: [
      { name: 'Bob Smith', total: '99.99' },
      { name: 'Alice Johnson', total: '14.75' },
    ],
    rowCount: 2,
    command: 'SELECT',
  });
});

it('reads every type as it does from PostgreSQL', async () => {
  const direct = new pg.Client(url);
  await direct.connect();
  onTestFinished(() => direct.end());
  const seen = ({ rows, fields }) => ({
    rows,
    fields: fields.map((field) => [field.name, field.dataTypeID, field.dataTypeModifier]),
  });
  const expected = seen(await direct.query('select * from kinds'));
  expect(seen(await client.query('select * from shop.kinds'))).toEqual(expected);
  expect(seen(await client.query('select k.* from shop.kinds k join mock.users u on u.id = k.i2'))).toEqual(
    expected,
  );
});

it('lists tables and columns', async () => {
  const { rows } = await client.query(
    `select column_name, data_type from information_schema.columns
     where table_schema = $1 and table_name = $2 order by ordinal_position`,
    ['shop', 'orders'],
  );
  expect(rows.map((row) => Object.values(row).join(' '))).toEqual([
    'id bigint',
    'user_id integer',
    'amount numeric',
  ]);
});

it('sends JavaScript values as parameters', async () => {
  const values = [
    new Date('2024-06-30T23:30:00.123Z'),
    Buffer.from([0, 255]),
    ['a,b', null],
    { a: 1 },
    true,
    "'; --",
    null,
  ];
  const text = 'select $1::timestamptz, $2::bytea, $3::text[], $4::jsonb, $5::bool, $6::text, $7::int4';
  expect((await client.query({ text, values, rowMode: 'array' })).rows).toEqual([values]);
});

it('reuses a named statement, and is told when its table changes', async () => {
  await runSql(url, 'create table changing as select 1 as id, 2 as n');
  const named = (id) =>
    client.query({ name: 'changing', text: 'select * from shop.changing where id = $1', values: [id] });
  expect((await named(1)).rows).toEqual([{ id: 1, n: 2 }]);
  expect((await named(2)).rows).toEqual([]);
  await runSql(url, 'alter table changing alter n type text');
  await expect(named(1)).rejects.toMatchObject({ code: '0A000', routine: 'RevalidateCachedQuery' });
});

it('fetches a few rows at a time', async () => {
  const { rows } = await client.query({ text: 'select id from mock.users order by id', rows: 2 });
  expect(rows.map(({ id }) => id)).toEqual([1, 2, 3, 4, 5]);
});

it('gets a result for each statement of a string', async () => {
  const results = await client.query('begin; select 1 as a; commit');
  expect(results.map(({ command, rows }) => [command, rows])).toEqual([
    ['BEGIN', []],
    ['SELECT', [{ a: 1 }]],
    ['COMMIT', []],
  ]);
});

it('gets an error with its code, position and hint, and carries on', async () => {
  await expect(client.query("select 'é😀', nmae from mock.users where id = $1", [1])).rejects.toMatchObject({
    severity: 'ERROR',
    code: '42703',
    position: '14',
    hint: 'Did you mean "name"?',
  });
  await expect(client.query('select $1::int4', ['x'])).rejects.toMatchObject({
    code: '22P02',
    detail: 'In parameter $1.',
  });
  await expect(client.query('select * from mock.failing')).rejects.toMatchObject({ code: 'HV000' });
  expect((await client.query('select 1 as one')).rows).toEqual([{ one: 1 }]);
});

it('serves a pool, giving each query its own answer', async () => {
  const pool = new pg.Pool({ ...address(), max: 8 });
  onTestFinished(() => pool.end());
  const numbers = Array.from({ length: 64 }, (_, n) => n);
  const sql =
    'select $1::int4 + count(*)::int4 as n from shop.orders o join mock.users u on u.id = o.user_id';
  const results = await Promise.all(numbers.map((n) => pool.query(sql, [n])));
  expect(results.map(({ rows }) => rows[0].n - 4)).toEqual(numbers);
});
