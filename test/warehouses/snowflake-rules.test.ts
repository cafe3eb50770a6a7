/** The Snowflake connector against a stand-in that enforces Snowflake's rules. PostgreSQL, with the same data, judges the rows. */
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { openEngine, query } from '../support/engine.js';
import { runSql } from '../support/postgres-server.js';
import { createDatabase } from '../support/shared-postgres.js';
import { startSnowflakeDouble } from './snowflake-double.js';
import { addressOf } from './world.js';

const FRACTIONS = [
  '000000000',
  '000000499',
  '000000500',
  '000000501',
  '000001500',
  '000002500',
  '999999499',
  '999999500',
];
/** Each ends in half a microsecond. PostgreSQL rounds some to the odd one, since it reads the fraction as a float. */
const HALVES = Array.from({ length: 300 }, (_, index) => `${500_000 + index}500`);
const MOMENTS = ['1969-12-31 23:59:59', '2024-03-10 02:30:00'].flatMap((second) =>
  [...FRACTIONS, ...HALVES].map((fraction) => `('${second}', '.${fraction}')`),
);
const THINGS = `values (1, 'Émile', 0.1::float8 + 0.2), (2, 'emile', 1.7976931348623157e308), (3, 'Eve', '-inf'),
  (4, null, 'NaN'), (5, 'eve', null), (6, 'Eve', 5e-324), (7, 'Emile', 0)`;
/** A TIME(9) and an instant, each as the API writes it and as PostgreSQL reads it. */
const NANOSECONDS = [
  ['86399.999999600', '23:59:59.9999996', '1616173619.123456789', '2021-03-19 17:06:59.123456789Z'],
  ['82919.123456789', '23:01:59.123456789', '1616173619.123457100', '2021-03-19 17:06:59.1234571Z'],
  ['82919.123457100', '23:01:59.1234571', '-1.123456789', '1969-12-31 23:59:58.876543211Z'],
  ['0.000000499', '00:00:00.000000499', '-0.000000400', '1969-12-31 23:59:59.9999996Z'],
  ['0.000001500', '00:00:00.0000015', '-0.000000600', '1969-12-31 23:59:59.9999994Z'],
];

let snowflake, engine, judge;

const open = (parameters) =>
  openEngine({
    snow: {
      connector_type: 'Snowflake',
      ...addressOf('Snowflake', snowflake.port, { database: 'sales', schema: 'public', ...parameters }),
    },
  });

beforeAll(async () => {
  snowflake = await startSnowflakeDouble(String.raw`
    create table "THINGS" ("ID" int, "NAME" varchar collate en_ai, "RATIO" float8); insert into "THINGS" ${THINGS};
    create table "MOMENTS" as select extract(epoch from s::timestamp) + f::numeric as "AT" from (values ${MOMENTS}) v (s, f);
    create table "NANOS" ("T" json, "LTZ" jsonb, "TZ" bpchar);
    insert into "NANOS" values ${NANOSECONDS.map(([time, , at]) => `('${time}', '${at}', '${at} 1500')`)};
    create table "LISTS" as select '[1, undefined, "an \"undefined\" NaN", NaN, -Infinity]'::name as "LIST";
    create view "CLOCK" as select (timestamptz '2024-07-01 12:00Z')::timestamp::text as "LOCAL"`);
  judge = await createDatabase();
  await runSql(
    judge,
    `create schema snow;
    create table snow.things (id int8, name text collate "C", ratio float8); insert into snow.things ${THINGS};
    create table snow.nanos (t time, ltz timestamptz, tz timestamptz);
    insert into snow.nanos values ${NANOSECONDS.map(([, time, , at]) => `('${time}', '${at}', '${at}')`)};
    create table snow.moments as select (s || f)::timestamp as at from (values ${MOMENTS}) v (s, f)`,
  );
  engine = await open({ warehouse: 'small', role: 'reader', max_retries: 0 });
});
afterAll(async () => (await engine.close(), snowflake.stop()));

const lastStatement = () => snowflake.requests.at(-1).statement;

test.each([
  ['select ratio from snow.things order by id', /TME/],
  ['select b.ratio from snow.things a left join snow.things b on b.id = a.id + 1 order by a.id', /TME/],
  ["select id from snow.things where name like 'E%' order by id", /LIKE/],
  ['select name, count(*) from snow.things group by name order by name', /GROUP BY/],
  ["select id from snow.things where name = 'Emile' order by id", /WHERE/],
  ['select id from snow.things order by name, id limit 4', /ORDER BY/],
  ['select t from snow.nanos order by t', /NANOS/],
  ['select extract(epoch from ltz), extract(epoch from tz) from snow.nanos order by 1', /NANOS/],
  ['select count(distinct t), count(distinct ltz), count(distinct tz) from snow.nanos', /NANOS/],
  [
    "select count(*) from snow.nanos where t = '23:01:59.123457' and tz = '2021-03-19 17:06:59.123457Z'",
    /NANOS/,
  ],
  ['select at from snow.moments order by at', /MOMENTS/],
  ['select at, count(*) from snow.moments group by at order by at', /GROUP BY/],
  ['select count(distinct at), min(at), max(at) from snow.moments', /DISTINCT/],
  ['select count(*) from snow.moments a join snow.moments b using (at)', /MOMENTS/],
  ["select count(*) from snow.moments where at in ('1970-01-01', '2024-03-10 02:30:00')", / IN /],
  ...['=', '<', '<=', '>', '>='].flatMap((operator) =>
    ['1970-01-01', '2024-03-10 02:30:00', '2024-03-10 02:30:00.000002'].map((moment) => [
      `select count(*) from snow.moments where at ${operator} '${moment}'`,
      /count.*WHERE \(?"AT" [<>]/,
    ]),
  ),
  ...[
    ['order by id rows between 2 preceding and 1 following', /ROWS BETWEEN 2 PRECEDING AND 1 FOLLOWING/],
    ['order by id rows 1 + 1 preceding', /THINGS/],
    ['order by id rows between 0 preceding and unbounded following', /ROWS BETWEEN 0 PRECEDING/],
    ['order by id range between current row and unbounded following', /RANGE BETWEEN/],
    ['order by id rows 5000 preceding', /^(?!.*OVER)/],
    ['order by id rows between 1 preceding and 2 preceding', /^(?!.*OVER)/],
    ['rows between unbounded preceding and unbounded following', /^(?!.*OVER)/],
    ['partition by name range current row', /^(?!.*OVER)/],
  ].map(([window, sent]) => [`select id, count(*) over (${window}) from snow.things order by id`, sent]),
])('%s', async (sql, sent) => {
  const expected = await runSql(judge, sql);
  expect((await query(engine, sql)).rows).toEqual(expected);
  expect(lastStatement()).toMatch(sent);
  expect((await query(engine, `set nirv.pushdown = off; ${sql}`)).rows).toEqual(expected);
});

test("reads an array's undefined as null", async () => {
  expect((await query(engine, 'select list from snow.lists')).rows).toEqual([
    [String.raw`[1, null, "an \"undefined\" NaN", "NaN", "-Infinity"]`],
  ]);
});

test('keeps polling through 429, though it may not retry', async () => {
  snowflake.busyPolls = 2;
  onTestFinished(() => void (snowflake.busyPolls = 0));
  expect((await query(engine, 'select count(*) from snow.things')).rows).toEqual([['7']]);
});

test.each([
  { database: 'SALES', schema: 'PUBLIC', warehouse: 'SMALL', role: 'READER' },
  { database: '"SALES"', warehouse: '"tiny"' },
])('takes the names %j', async (names) => {
  const other = await open(names);
  onTestFinished(() => other.close());
  expect((await query(other, 'select count(*) from snow.things')).rows).toEqual([['7']]);
});

describe("the client's time zone", () => {
  test.each(['america/new_york', 'asia/kolkata', 'CET', 'UTC+3', '-8', 'UTC'])(
    '%s reaches a view',
    async (zone) => {
      const set = `set timezone = '${zone}'`;
      expect((await query(engine, `${set}; select local from snow.clock`)).rows).toEqual(
        (await query(engine, `${set}; select (timestamptz '2024-07-01 12:00Z')::timestamp::text`)).rows,
      );
    },
  );

  test('that Snowflake has no name for gives a notice', async () => {
    const notices = [];
    const session = engine.session({ onNotice: ({ message }) => notices.push(message) });
    onTestFinished(() => session.close());
    const { rows } = await query(session, "set timezone = '5.5'; select local from snow.clock");
    expect([rows, notices]).toEqual([[['2024-07-01 12:00:00']], [expect.stringContaining('run in UTC')]]);
  });
});
