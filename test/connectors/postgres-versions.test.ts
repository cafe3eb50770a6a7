/** Functions that some tested release lacks, or computes in another way. `npm run test:postgres` runs these on 13 and 18. */
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { openEngine, query } from '../support/engine.js';
import { runSql } from '../support/postgres-server.js';
import { createDatabase, readingUrl } from '../support/shared-postgres.js';

const TABLES = `
  create table times (id int, d date, ts timestamp, tz timestamptz, t time, i interval);
  insert into times values
    (1, '2024-02-29', '2024-02-29 23:59:59.999999', '2024-02-29 23:59:59.123456+05:30', '23:59:59.999999', '1 year 2 mons 3 days 04:05:06.789012'),
    (2, '0044-03-15 BC', '0044-03-15 12:00:00.000001 BC', '1969-12-31 23:59:59.999999+00', '00:00:00.000001', '-3 years -00:00:01.5'),
    (3, '200000-01-01', '200000-01-01 00:00:00.000001', '9999-12-31 23:59:59.999999+00', '24:00', '100000 years 0.000001 seconds'),
    (4, null, null, null, null, null);
  create table endless as select ts, ts::date as d from unnest('{infinity,-infinity}'::timestamp[]) ts;
  create table numbers (id int, small int2, big int8, n numeric, f float8, year int);
  insert into numbers values (1, 5, 9007199254740993, 2.5, 0.5, 2024), (2, -3, -1, -6000, -1e308, -44), (3, 20, 6, 0, 1e308, 1), (4, null, null, null, null, null)`;

const UNITS = {
  d: 'epoch year doy julian',
  ts: 'epoch second milliseconds microseconds year julian',
  tz: 'epoch second milliseconds microseconds year timezone',
  t: 'epoch second milliseconds microseconds hour',
  i: 'epoch second milliseconds microseconds year',
};

const QUERIES = [
  ...Object.entries(UNITS).flatMap(([column, units]) =>
    units.split(' ').map((unit) => `select extract(${unit} from ${column}) from db.times order by id`),
  ),
  'select extract(second from ts), extract(month from d) from db.endless',
  'select id from db.times where extract(epoch from ts) % 1 = 0.000001 order by id',
  'select bit_xor(id), bit_xor(small), bit_xor(big), bit_xor(id) filter (where id > 9) from db.numbers',
  'select bit_xor(small) over (order by id) from db.numbers order by id',
  'select factorial(small) from db.numbers where small >= 0 order by id',
  'select exp(n) from db.numbers order by id',
  'select power(n, small), power(10.0, n), n ^ 2 from db.numbers order by id',
  'select make_timestamp(year, 3, 15, 1, 2, 3.5) from db.numbers order by id',
  `select make_timestamptz(year, 3, 15, 1, 2, 3.5, 'UTC') from db.numbers order by id`,
  'select width_bucket(f, -1e100::float8, 1::float8, 10), width_bucket(n, 0, 10, 4) from db.numbers order by id',
  `select age(ts, timestamp '2000-01-31') from db.times order by id`,
];

let judge, engine;

beforeAll(async () => {
  const url = await createDatabase();
  judge = await createDatabase({ judge: true });
  await runSql(url, TABLES);
  await runSql(judge, `create schema db; set search_path = db; ${TABLES}`);
  engine = await openEngine({ db: { connector_type: 'PostgreSQL', connection_string: readingUrl(url) } });
});
afterAll(() => engine?.close());

describe.each(['on', 'off'])('with pushdown %s', (pushdown) => {
  const rows = async (sql) => (await query(engine, `set nirv.pushdown = ${pushdown}; ${sql}`)).rows;

  it.each(QUERIES)('%s', async (sql) => {
    expect(await rows(sql)).toEqual(await runSql(judge, `set timezone = 'UTC'; ${sql}`));
  });

  it('refuses the factorial of a negative number, which 13 takes for 1', async () => {
    const sql = 'select factorial(small) from db.numbers where id = 2';
    await expect(runSql(judge, sql)).rejects.toMatchObject({ code: '22003' });
    await expect(rows(sql)).rejects.toMatchObject({ code: '22003' });
  });

  it('refuses an infinite age, for which releases before 17 give a finite one', async () => {
    await expect(rows(`select age(ts, timestamp '2000-01-01') from db.endless`)).rejects.toThrow(/infinite/);
  });
});
