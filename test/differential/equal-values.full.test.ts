/** Each way of comparing rows, on the types and values that generated queries leave out, against PostgreSQL. */
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { openEngine, query } from '../support/engine.js';
import { connectJudge, difference, judgeOutcome, nirvOutcome } from '../support/judge.js';
import { createDatabase } from '../support/shared-postgres.js';
import { quote } from './storage.js';

/** Some are equal though they print otherwise, and some sort otherwise than their text does. */
const VALUES = {
  interval: [
    '1 mon',
    '30 days',
    '720 hours',
    '1 day',
    '24 hours',
    '-1 mon 31 days',
    '1 year',
    '360 days',
    '-1 sec',
    '1 mon -1 sec',
    '0',
  ],
  jsonb: [
    '1',
    '1.0',
    '10',
    '9',
    '"1"',
    '"B"',
    '"a"',
    'null',
    'true',
    '[]',
    '[1.0]',
    '[1]',
    '{}',
    '{"b":1,"aa":2}',
    '{"aa":2.0,"b":1}',
    '{"c":0}',
  ],
  numeric: ['1', '1.0', '10', '9.5', '-0.0', '0', '-2', '-10', 'NaN', 'Infinity', '-Infinity', '1e40'],
  float4: ['0', '-0', 'NaN', 'Infinity', '-Infinity', '0.1', '1e-45'],
  float8: ['0', '-0', 'NaN', '-Infinity', '5e-324'],
  bpchar: ['a', 'a ', '', ' ', 'a\t', 'B', 'é'],
  uuid: [
    '00000000-0000-0000-0000-000000000001',
    '80000000-0000-0000-0000-000000000000',
    'FFFFFFFF-0000-0000-0000-000000000000',
    '7fffffff-0000-0000-0000-000000000000',
  ],
  bytea: ['', '\\x00', '\\x0000', '\\xff', '\\x7f', '\\x61', '\\x5c'],
  time: ['00:00', '24:00', '23:59:59.999999', '12:00'],
  'int4[]': ['{}', '{NULL}', '{1}', '{1,NULL}', '{1,2}', '{10}', '{2}', '{NULL,1}'],
  'text[]': ['{}', '{NULL}', '{"NULL"}', '{""}', '{a}', '{B}', '{a,b}', '{"a,b"}', '{"a "}'],
  'numeric[]': ['{1}', '{1.0}', '{10}', '{9}', '{NaN}', '{NULL}', '{}', '{1,2}', '{1.00,2}'],
  'float8[]': ['{0}', '{-0}', '{NaN}', '{Infinity}', '{NULL}', '{}'],
  'interval[]': ['{1 mon}', '{30 days}', '{1 day}', '{24:00:00}', '{-1 mon 31 days}', '{NULL}'],
  'bpchar[]': ['{a}', '{"a "}', '{B}', '{""}', '{" "}', '{NULL}'],
  'jsonb[]': ['{1}', '{1.0}', '{10}', '{9}', '{true}', '{NULL}'],
};

/** `T` and `U` hold the same rows in two sources. Of equal values any may be shown, so none is. */
const QUERIES = [
  'select id from T order by v, id',
  'select id from T order by v desc nulls last, id limit 4',
  'select min(id), count(*) from T group by v',
  'select min(id), count(*) from T group by rollup (v, id % 2)',
  'select count(*) from (select distinct v from T) d',
  'select id from (select distinct on (v) id from T order by v, id desc) d',
  'select count(distinct v) from T',
  'select array_agg(id order by v, id), string_agg(id::text, $$,$$ order by v desc, id) from T',
  'select id, rank() over (order by v), dense_rank() over (order by v desc), count(*) over (partition by v) from T',
  'select id, sum(id) over (order by v), sum(id) over (order by v groups 1 preceding exclude ties) from T',
  'select id from T where v = (select min(v) from U) or v = (select max(v) from U)',
  'select t.id, u.id from T t join U u on t.v = u.v',
  'select t.id, u.id from T t full join U u on t.v = u.v and u.id > 1',
  'select t.id, u.id from T t join U u using (v)',
  'select t.id, u.id from T t join U u on t.v < u.v',
  'select t.id, u.id from T t join U u on t.v is not distinct from u.v',
  'select t.id, u.id, greatest(t.v, u.v) = t.v, nullif(t.v, u.v) is null, case t.v when u.v then 1 end from T t, U u',
  'select t.id, count(*), sum(u.id) from T t join U u on t.v = u.v group by 1',
  'select id, v in (select v from U where id % 2 = 0), v not in (select v from U where id < 2) from T',
  'select id from T where v in (select v from U where id < 2)',
  'select id from T t where not exists (select from U u where u.v = t.v and u.id < t.id)',
  'select id, v > all (select v from U where id < 3), v <= any (select v from U where id < 3) from T',
  'select id, (select count(*) from U u where u.v = t.v), (select length(t.v::text) from U limit 1) from T t',
  'select id, l.* from T t, lateral (select t.v::text, count(*) from U u where u.v >= t.v) l',
  'select id from T where v in (V0, V3) or v between V1 and V2',
  'select t.id, u.id, u.v::text from T t join U u on t.v = u.v where t.v = V0',
  'select t.id, u.id from T t join U u on t.v = u.v where length(t.v::text) = length(V0::text)',
  'select count(*) from (select v from T union select v from U) s',
  'select count(*) from (select v from T intersect all select v from U where id < 3) s',
  'select count(*) from (select v from T except select v from U where id = 0) s',
  'with recursive r (v) as (select v from T where id = 0 union select u.v from r, U u) select count(*) from r',
];
/** These would make an array of arrays. */
const NOT_FOR_ARRAYS = [
  'select cardinality(array_agg(distinct v)) from T',
  'select id from T where v = (select percentile_disc(0.5) within group (order by v) from U)',
  'select id from T where v = (select mode() within group (order by v) from U)',
  'select t.id, u.id, array[t.v] = array[u.v], t.v = any (array[u.v] || u.v), array_position(array[u.v], t.v) from T t, U u',
];

let judge, engine;

const tableOf = (type) => `of_${type.replace('[]', 's')}`;

beforeAll(async () => {
  const urls = await Promise.all([createDatabase(), createDatabase({ linguistic: true })]);
  const clients = await Promise.all(urls.map(connectJudge));
  for (const [type, values] of Object.entries(VALUES)) {
    const rows = [...values, null].map((value, id) => `(${id}, ${quote(value)})`);
    const script = `create table ${tableOf(type)} (id int, v ${type}); insert into ${tableOf(type)} values ${rows}`;
    await Promise.all(clients.map((client) => client.query(script)));
  }
  judge = clients[0];
  await clients[1].end();
  const source = { connector_type: 'PostgreSQL', connection_string: urls[1] };
  engine = await openEngine({ one: source, two: source, plain: { ...source, connection_string: urls[0] } });
});

afterAll(() => Promise.all([judge?.end(), engine?.close()]));

it('joins a large table on keys that are arrays', async () => {
  await judge.query('create table lists as select array[n] v from generate_series(1, 5000) n; analyze lists');
  const sql = 'select id from one.of_int4s join plain.lists using (v) order by 1';
  expect((await query(engine, sql)).rows).toEqual([['2'], ['5'], ['6']]);
});

describe.each(Object.entries(VALUES))('%s', (type, values) => {
  it.each(type.endsWith(']') ? QUERIES : [...QUERIES, ...NOT_FOR_ARRAYS])('%s', async (template) => {
    const sql = (first, second) =>
      template
        .replace(/\b[TU]\b/g, (name) => `${name === 'T' ? first : second}.${tableOf(type)}`)
        .replace(/\bV(\d)/g, (_, at) => `${quote(values[at])}::${type}`);
    const expected = await judgeOutcome(judge, sql('public', 'public'));
    for (const [second, pushdown] of [
      ['one', 'on'],
      ['two', 'on'],
      ['two', 'off'],
    ]) {
      const session = engine.session({ settings: { 'nirv.pushdown': pushdown } });
      const actual = await nirvOutcome(session, sql('one', second));
      await session.close();
      const ordered = /order by [^)]*$/.test(template);
      expect(
        difference(expected, actual, { ordered }),
        `in ${second}, with pushdown ${pushdown}`,
      ).toBeUndefined();
    }
  });
});
