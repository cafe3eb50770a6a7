import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { openEngine, query } from '../support/engine.js';
import { runSql } from '../support/postgres-server.js';
import { createDatabase, readingUrl } from '../support/shared-postgres.js';

/** Types that nirv does not model, or reads through a domain, each with a value. */
const FOREIGN = {
  mood: 'glad',
  'mood[]': '{sad,NULL}',
  price: '1.50',
  'price[]': '{1.50,2.00}',
  pair: '(1,"a b")',
  inet: '10.0.0.1',
  'inet[]': '{10.0.0.1,10.1.0.0/16}',
  cidr: '10.0.0.0/8',
  macaddr: '08:00:2b:01:02:03',
  money: '12.34',
  int4range: '[1,5)',
  tstzrange: '["2024-01-01 09:00+09",)',
  timetz: '12:00+02',
  'bit(3)': '101',
  point: '(0.1,2)',
  tsvector: 'a b',
  xml: '<a/>',
  name: 'Name',
  oid: '4000000000',
  'interval year': '2 years',
  'timestamp(0)': '2024-01-01 00:00:01',
};

let url, engine;

beforeAll(async () => {
  url = await createDatabase({ linguistic: true });
  await runSql(
    url,
    `create type mood as enum ('sad', 'glad');
     create type pair as (n int, s text);
     create domain price as numeric(8,2);
     create table exact as select unnest('{9007199254740993,0.01}'::numeric[]) as n;
     create table odd as select 'NaN'::numeric as free, 'NaN'::numeric(12,2) as fixed;
     create table days as select unnest('{infinity,0044-03-15 BC,-infinity}'::date[]) as d;
     create table moods as select unnest('{sad,glad}'::mood[]) as e;
     create table lists (id int, a int[]);
     insert into lists values (1, '{}'), (2, '{4,NULL}');
     create table grids as select '{{1,2},{3,4}}'::int[] as grid;
     create table documents as select j::json, j::jsonb as b from (values ('{"id": 9007199254740993}')) t (j);
     create table foreign_types as select
       ${Object.entries(FOREIGN).map(([type, value]) => `'${value}'::${type} as "${type}"`)}`,
  );
  engine = await openEngine({
    shop: { connector_type: 'PostgreSQL', connection_string: readingUrl(url) },
    other: { connector_type: 'PostgreSQL', connection_string: readingUrl(url) },
  });
});
afterAll(() => engine?.close());

describe.each(['on', 'off'])('with pushdown %s', (pushdown) => {
  const rows = async (sql) => (await query(engine, `set nirv.pushdown = ${pushdown}; ${sql}`)).rows;

  it('sums unconstrained numerics exactly', async () => {
    expect(await rows('select sum(n) from shop.exact')).toEqual([['9007199254740993.01']]);
  });

  it('keeps NaN, or names the column that cannot hold it', async () => {
    expect(await rows('select free, free + 1 from shop.odd')).toEqual([['NaN', 'NaN']]);
    await expect(rows('select fixed from shop.odd')).rejects.toThrow(/column "fixed".*NaN/);
  });

  it('keeps infinite and ancient dates', async () => {
    const ordered = [['-infinity'], ['0044-03-15 BC'], ['infinity']];
    expect(await rows('select d from shop.days order by d')).toEqual(ordered);
    expect(await rows('select d from shop.days join other.days using (d) order by d')).toEqual(ordered);
  });

  it('reads an enum as text', async () => {
    expect(await rows(`select e from shop.moods where e = 'no such label'`)).toEqual([]);
    expect(await rows('select e from shop.moods order by e')).toEqual([['glad'], ['sad']]);
  });

  it('keeps arrays, or names the column that it cannot read', async () => {
    const lists = [['{}'], ['{4,NULL}']];
    expect(await rows('select a from shop.lists order by id')).toEqual(lists);
    expect(await rows('select o.a from shop.lists join other.lists o using (id) order by id')).toEqual(lists);
    await expect(rows('select grid from shop.grids')).rejects.toThrow(/column "grid".*2 dimensions/);
  });

  it('keeps every digit in JSON', async () => {
    const document = '{"id": 9007199254740993}';
    expect(await rows(`select j, b, j ->> 'id', b -> 'id' from shop.documents`)).toEqual([
      [document, document, '9007199254740993', '9007199254740993'],
    ]);
  });

  it.each(Object.keys(FOREIGN))('reads %s as the server prints it', async (type) => {
    const expected = await runSql(url, `select "${type}" from foreign_types`);
    expect(await rows(`select "${type}" from shop.foreign_types`)).toEqual(expected);
  });

  it('follows a table that is altered between queries', async () => {
    await runSql(url, 'drop table if exists altered; create table altered as select 1 as n');
    expect(await rows('select * from shop.altered')).toEqual([['1']]);
    await runSql(url, `alter table altered alter n type float4 using 1.5, add s text default 'new'`);
    expect(await rows('select * from shop.altered')).toEqual([['1.5', 'new']]);
  });
});
