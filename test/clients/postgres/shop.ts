/** What the client suites query: a PostgreSQL source `shop` beside `mock`, and a judge that holds the same tables. */
import { afterAll, beforeAll } from 'vitest';
import { mockSource, startServer } from '../../protocol/test-server.js';
import { runSql } from '../../support/postgres-server.js';
import { createDatabase } from '../../support/shared-postgres.js';

const TABLES = String.raw`
  create table orders (id int8 primary key, user_id int4 not null, amount numeric(12,2), note varchar(20));
  insert into orders values (1, 1, 10.50, 'Köln'), (2, 1, 4.25, null), (3, 2, 99.99, 'a,"b"'), (4, 2, 0.01, '');
  create table kinds (
    id int4, b bool, i2 int2, i8 int8, f4 float4, f8 float8, fixed numeric(5,2), free numeric, s text,
    v varchar(9), c char(4), bytes bytea, d date, t time, ts timestamp, tz timestamptz, span interval,
    u uuid, j json, jb jsonb, ints int4[], texts text[]);
  insert into kinds values (
    1, true, -32768, 9007199254740993, 0.1, 0.30000000000000004, -1.50, 9007199254740993.01, 'Köln 😀',
    'a\b', 'ab', '\x00ff', '2024-02-29', '01:02:03.5', '1969-12-31 23:59:59.999999', '2024-01-01 12:00:00.25+02',
    '1 mon 2 days 03:00', '80a1b2c3-d4e5-4f60-8172-839405a6b7c8', '{"b":1,  "a":2}', '{"a": [1]}', '{4,NULL}',
    '{"a,b",""}');
  insert into kinds (id) values (2)`;

/** `join` takes the least amount where it has `?`. Each of `kinds` must read as the judge's shop.kinds does. */
export const SQL = {
  join: `select u.name, sum(o.amount) as total
         from source('postgres.orders') o join mock.users u on u.id = o.user_id
         where o.amount > ? group by 1 order by 2 desc`,
  kinds: [
    'select * from shop.kinds order by id',
    'select k.* from shop.kinds k join mock.users u on u.id = k.id order by k.id',
  ],
};

/** Call it at the top of a test file. What it returns is filled in before the first test. */
export function useShop() {
  const shop = { port: 0, url: '', judgeUrl: '', variables: {} };
  let server;
  beforeAll(async () => {
    const [source, judgeUrl] = [await createDatabase(), await createDatabase()];
    await runSql(source, TABLES);
    await runSql(judgeUrl, `create schema shop; set search_path = shop; ${TABLES}`);
    server = await startServer({
      shop: { connector_type: 'PostgreSQL', connection_string: source },
      mock: mockSource({
        many: { columns: { id: 'int4' }, row_count: 10_000 },
        failing: { columns: { id: 'int4' }, row_count: 100_000, fail_after: 50_000 },
        stuck: { columns: { id: 'int4' }, row_count: 1, delay: 3600 },
      }),
    });
    const url = `postgresql://ann@127.0.0.1:${server.port}/nirv`;
    const variables = { NIRV_URL: url, JUDGE_URL: judgeUrl, JOIN: SQL.join, KINDS: SQL.kinds.join(';') };
    Object.assign(shop, { port: server.port, url, judgeUrl, variables });
  });
  afterAll(() => server?.stop());
  return shop;
}
