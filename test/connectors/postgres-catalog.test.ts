import { afterAll, afterEach, beforeAll, describe, expect, it, vi } from 'vitest';
import { readContext } from '../../src/connectors/conformance/reading.js';
import { typeName } from '../../src/sql/types/sql-type.js';
import { openDriver } from '../support/postgres-driver.js';
import { runSql, since } from '../support/postgres-server.js';
import { startRelay } from '../support/relay.js';
import { createDatabase } from '../support/shared-postgres.js';

/** conda-forge's older builds have no ICU. */
const [FOLDING = 'from "POSIX"'] = since(
  17,
  `(provider = icu, locale = 'und-u-ks-level2', deterministic = false)`,
);

let url, driver;

const run = (sql) => runSql(url, sql);
const describeTable = (name, previous?) => driver.describe({ name }, readContext(), previous);
const facet = (table, key) => Object.fromEntries(table.columns.map((column) => [column.name, column[key]]));

beforeAll(async () => {
  url = await createDatabase();
  driver = openDriver(url);
  await run(`
    create type mood as enum ('sad', 'glad');
    create type public.text as (a int);
    create domain price as numeric(8,2);
    create domain dear as price check (value > 100);
    create domain codes as varchar(3)[];
    create domain temper as mood;
    create collation folded ${FOLDING};
    create foreign data wrapper nowhere;
    create server far foreign data wrapper nowhere`);
});
afterAll(() => driver.close());
afterEach(() => vi.restoreAllMocks());

it.each([
  ['int', 'integer', 'integer'],
  ['numeric', 'numeric', 'numeric'],
  ['numeric(12,2)', 'numeric(12,2)', 'numeric(12,2)'],
  ...since(15, ['numeric(4,-2)', 'numeric(4,-2)', 'numeric(4,-2)']),
  ['varchar(7)[]', 'character varying(7)[]', 'character varying(7)[]'],
  ['char', 'character(1)', 'character(1)'],
  ['timestamp(6)', 'timestamp without time zone', 'timestamp(6) without time zone'],
  ['interval year', 'interval', 'interval year'],
  ['dear', 'numeric(8,2)', 'numeric(8,2)'],
  ['dear[]', 'numeric(8,2)[]', 'public.dear[]'],
  ['codes', 'character varying(3)[]', 'character varying(3)[]'],
  ['codes[]', 'text[]', 'public.codes[]'],
  ['mood', 'text', 'public.mood'],
  ['temper', 'text', 'public.mood'],
  ['mood[]', 'text[]', 'public.mood[]'],
  ['public.text', 'text', 'public.text'],
  ...[
    'inet',
    'money',
    'int4range',
    'point',
    'name',
    '"char"',
    'int2vector',
    'bit(3)',
    'time with time zone',
  ].map((type) => [type, 'text', type]),
])('describes %s as %s', async (declared, type, nativeType) => {
  await run(`drop table if exists typed; create table typed (c ${declared})`);
  const [column] = (await describeTable('typed')).columns;
  expect([typeName(column.type), column.nativeType]).toEqual([type, nativeType]);
});

it('says which columns are of a domain', async () => {
  await run('create table priced (a dear, b dear[], c codes, d numeric(8,2), e int[])');
  expect(facet(await describeTable('priced'), 'isDomain')).toEqual({ a: true, b: true, c: true });
});

it('gives keys, indexes, nullability and collations', async () => {
  await run(`
    create table keyed (
      gone int, a int, b int, c text collate "C" not null, d text collate folded, e text,
      primary key (b, a) include (c));
    alter table keyed drop gone;
    create index on keyed (c, d);
    create index on keyed (d) where a > 0;
    create index on keyed (lower(e))`);
  const table = await describeTable('keyed');
  expect(table).toMatchObject({ schema: 'public', name: 'keyed', primaryKey: ['b', 'a'], estimatedRows: 0 });
  expect(facet(table, 'indexed')).toEqual({ a: false, b: true, c: true, d: false, e: false });
  expect(facet(table, 'nullable')).toEqual({ a: false, b: false, c: false, d: true, e: true });
  expect(facet(table, 'collation')).toEqual({ c: 'C', d: 'public.folded' });
});

it('claims no constraint that the server does not enforce', async () => {
  await run(`
    create table parent (id int primary key);
    create table child () inherits (parent);
    create foreign table distant (id int not null) server far`);
  for (const name of ['parent', 'distant']) {
    expect(await describeTable(name)).toMatchObject({ primaryKey: undefined, columns: [{ nullable: true }] });
  }
});

it('describes every kind of table, and nothing else', async () => {
  await run(`
    create table parted (id int primary key) partition by hash (id);
    create table part0 partition of parted for values with (modulus 2, remainder 0);
    create table part1 partition of parted for values with (modulus 2, remainder 1);
    insert into parted select generate_series(1, 1000);
    create view viewed as select * from parted;
    create materialized view kept as select * from parted;
    create table bare ();
    create sequence counter`);
  // A bulk load leaves empty pages at the end, which a standby does not get.
  await run('vacuum full analyze parted, kept');
  expect(await describeTable('parted')).toMatchObject({
    primaryKey: ['id'],
    estimatedRows: 1000,
    columns: [{ distinctValues: 1000, indexed: true }],
  });
  expect(await describeTable('viewed')).toMatchObject({
    estimatedRows: undefined,
    columns: [{ name: 'id' }],
  });
  expect(await describeTable('kept')).toMatchObject({ estimatedRows: 1000 });
  expect(await describeTable('bare')).toMatchObject({ columns: [] });
  for (const name of ['counter', 'parted_pkey', 'text', 'pg_class', 'Parted', 'a\0b']) {
    expect(await describeTable(name)).toBeUndefined();
  }
});

describe('a table described before', () => {
  it('costs one small exchange while it is unchanged', async () => {
    await run(`create table steady (${Array.from({ length: 200 }, (_, n) => `c${n} int`)})`);
    const relay = await startRelay(Number(new URL(url).port));
    const relayed = openDriver(relay.url(url));
    try {
      const again = (previous?) => relayed.describe({ name: 'steady' }, readContext(), previous);
      const first = await again(await again());
      relay.resetCounts();
      expect(await again(first)).toBe(first);
      expect(relay.bytesToServer + relay.bytesToClient).toBeLessThan(300);
    } finally {
      await relayed.close();
      await relay.stop();
    }
  });

  it.each([
    'alter table altered add c int',
    'alter table altered drop b',
    'alter table altered rename b to c',
    'alter table altered alter b type varchar(9)',
    'alter table altered alter b type varchar(5) collate "C"',
    'alter table altered alter b set not null',
    'alter table altered drop constraint altered_pkey',
    'create index on altered (b)',
    'create table heir () inherits (altered)',
    'insert into altered values (1); analyze altered',
  ])('is described anew after %s', async (change) => {
    await run('drop table if exists altered cascade; create table altered (a int primary key, b varchar(5))');
    const before = await describeTable('altered');
    await run(change);
    const [after, fresh] = [await describeTable('altered', before), await describeTable('altered')];
    expect(after).toEqual({ ...fresh, describedAt: after.describedAt });
    expect(after).not.toEqual({ ...before, describedAt: after.describedAt, fingerprint: after.fingerprint });
  });

  it('is gone once dropped', async () => {
    await run('create table doomed (a int)');
    const before = await describeTable('doomed');
    await run('drop table doomed');
    expect(await describeTable('doomed', before)).toBeUndefined();
  });

  it('has its size guessed as it grows, and known once analysed', async () => {
    await run('create table growing (id int, kind int, note text) with (autovacuum_enabled = off)');
    const empty = await describeTable('growing');
    await run('insert into growing select g, g % 4, md5(g::text) from generate_series(1, 20000) g');
    vi.spyOn(performance, 'now').mockReturnValue(performance.now() + 61_000);
    const grown = await describeTable('growing', empty);
    expect(grown.estimatedRows).toBeGreaterThan(10_000);
    expect(grown.estimatedRows).toBeLessThan(40_000);

    await run('analyze growing');
    const analysed = await describeTable('growing', grown);
    expect(analysed.estimatedRows).toBe(20_000);
    expect(facet(analysed, 'distinctValues')).toEqual({ id: 20_000, kind: 4, note: 20_000 });
  });
});

it("follows the user's search path and privileges", async () => {
  const own = new URL(await createDatabase());
  const user = `${own.pathname.slice(1)}_reader`;
  await runSql(
    own.href,
    `create role ${user} login password 'reader';
     alter role ${user} set search_path = "$user", closed, "Odd, ""One""", Public;
     create schema ${user}; create schema closed; create schema "Odd, ""One"""; create schema sales;
     grant usage on schema ${user}, "Odd, ""One""", sales to ${user};
     alter default privileges grant select on tables to ${user};
     create table ${user}.mine (); create table closed.orders (); create table sales.orders ();
     create table "Odd, ""One""".orders (); create table public.orders (); create table public.plain ();
     create table public.secret (a int); revoke all on public.secret from ${user}`,
  );
  const reader = openDriver(Object.assign(own, { username: user, password: 'reader' }).href);
  try {
    expect(await reader.listTables(readContext())).toEqual([
      { name: 'mine' },
      { name: 'orders' },
      { schema: 'public', name: 'orders' },
      { name: 'plain' },
      { schema: 'sales', name: 'orders' },
    ]);
    const schemaOf = async (schema) =>
      (await reader.describe({ schema, name: 'orders' }, readContext()))?.schema;
    expect(await schemaOf(undefined)).toBe('Odd, "One"');
    expect(await schemaOf('sales')).toBe('sales');
    expect(await schemaOf('closed')).toBeUndefined();
  } finally {
    await reader.close();
  }
});
