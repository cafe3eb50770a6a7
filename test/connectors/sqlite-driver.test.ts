import { describe, expect, it, vi } from 'vitest';
import { readContext } from '../../src/connectors/conformance/reading.js';
import { connectorType } from '../../src/connectors/sqlite/index.js';
import {
  COUNTING,
  change,
  column,
  create,
  describeTable,
  open,
  shared,
  typesOf,
} from './sqlite-driver-setup.js';

describe('a declared type', () => {
  it('is trusted only where SQLite enforces it and no override changes it', async () => {
    const path = create(`
      create table strict (a int, b text, c any, d real, e int as (a), f int, g blob) strict;
      create table loose (id integer primary key, n integer);
      create table keyed (id integer primary key) without rowid;
      create table descending (id integer primary key desc);
      create view shown as select a from strict`);
    const driver = open(path, { columnTypes: { 'strict.f': 'text', 'strict.g': 'bytea' } });
    const enforced = [];
    for (const { name } of await driver.listTables(readContext())) {
      const { columns } = await driver.describe({ name }, readContext());
      enforced.push(...columns.filter((each) => each.enforced).map((each) => `${name}.${each.name}`));
    }
    expect(enforced).toEqual(['loose.id', 'strict.a', 'strict.b', 'strict.d', 'strict.g']);
  });
});

describe('nirv_read', () => {
  const read = async (literal, type) =>
    (await column(shared, `select nirv_read(${literal}, '${type}', 't.c')`, type))[0];

  it.each([
    ["'TRUE'", 'boolean', 't'],
    ['0', 'boolean', 'f'],
    ["'9007199254740993'", 'bigint', '9007199254740993'],
    ['3.0', 'integer', '3'],
    ['3', 'double precision', '3'],
    ["'1e3'", 'double precision', '1000'],
    ['-19.99', 'numeric(10,2)', '-19.99'],
    ['1.1', 'numeric(18,17)', '1.10000000000000000'],
    ['9007199254740993', 'numeric(18,2)', '9007199254740993.00'],
    ["'1.5'", 'numeric(30,2)', '1.50'],
    ['1e-7', 'numeric', '0.0000001'],
    ['7', 'text', '7'],
    ['7.0', 'text', '7.0'],
    ["'é'", 'bytea', '\\xc3a9'],
    ["'2024-02-29'", 'date', '2024-02-29'],
    ["'2024-02-29 00:00:00.000'", 'date', '2024-02-29'],
    ["'1969-12-31T23:59:59.9999990Z'", 'timestamp without time zone', '1969-12-31 23:59:59.999999'],
    ["'2024-02-29'", 'timestamp', '2024-02-29 00:00:00'],
    ["'2024-03-01 08:30+09:00'", 'timestamptz', '2024-02-29 23:30:00+00'],
    ["'12:30'", 'time', '12:30:00'],
    ["'1 day 02:00'", 'interval', '1 day 02:00:00'],
    ["'80A1B2C3D4E54F608172839405A6B7C8'", 'uuid', '80a1b2c3-d4e5-4f60-8172-839405a6b7c8'],
    ["x'80A1B2C3D4E54F608172839405A6B7C8'", 'uuid', '80a1b2c3-d4e5-4f60-8172-839405a6b7c8'],
    ['9007199254740993', 'json', '9007199254740993'],
    ["'{4,NULL}'", 'integer[]', '{4,NULL}'],
    ['null', 'date', null],
  ])('reads %s as %s', async (literal, type, expected) => {
    expect(await read(literal, type)).toBe(expected);
  });

  it.each([
    ["''", 'bigint'],
    ['1.5', 'bigint'],
    ['1e+17', 'bigint'],
    ['40000', 'smallint'],
    ['7', 'boolean'],
    ['9007199254740993', 'double precision'],
    ['1.005', 'numeric(10,2)'],
    ['0.30000000000000004', 'numeric(10,2)'],
    ['1000', 'numeric(5,2)'],
    ["'abcd'", 'varchar(3)'],
    ["x'61'", 'text'],
    ["'03/04/2025'", 'date'],
    ["'2021-02-30'", 'date'],
    ["'2021-02-01 10:00'", 'date'],
    ['20210201', 'date'],
    ['1700000000', 'timestamp'],
    ["'2021-02-01 10:00:00.1234567'", 'timestamp'],
    ["'2021-02-01 10:00:00+02:00'", 'timestamp'],
    ['90', 'interval'],
    ["'{broken'", 'json'],
  ])('refuses %s as %s, naming column, value and the override', async (literal, type) => {
    await expect(read(literal, type)).rejects.toMatchObject({
      code: '22P02',
      message: expect.stringContaining(`column "t.c" holds ${literal},`),
      hint: expect.stringContaining('column_types = { "t.c" = '),
    });
  });
});

describe('statements', () => {
  it('raise an error through nirv_fail, only where it is reached', async () => {
    const sql = (n) =>
      `select case when n = ${n} then nirv_fail('22012', 'division by zero') else n end from t`;
    expect(await column(shared, sql(2), 'int8')).toEqual(['1']);
    await expect(column(shared, sql(1), 'int8')).rejects.toMatchObject({
      code: '22012',
      message: 'division by zero',
    });
  });

  it('sum exactly through nirv_sum, over windows too', async () => {
    const from =
      'from (select column1 as i, column2 as v from (values (1, 9223372036854775807), (2, 9223372036854775807), (3, null), (4, null), (5, -5)))';
    expect(await column(shared, `select nirv_sum(v, 2) ${from}`, 'numeric')).toEqual([
      '184467440737095516.09',
    ]);
    expect(await column(shared, `select nirv_sum(v, 0) ${from} where 0`, 'numeric')).toEqual([null]);
    expect(
      await column(shared, `select nirv_sum(v, 1) over (order by i rows 1 preceding) ${from}`, 'numeric'),
    ).toEqual(['922337203685477580.7', '1844674407370955161.4', '922337203685477580.7', null, '-0.5']);
  });

  it('bind as many keys as promised, exactly', async () => {
    const keys = Array.from({ length: shared.keysPerRead }, (_, n) => [
      'int8',
      String(9007199254740993n + BigInt(n * 2)),
    ]);
    const sql = `select column1 from (values (9007199254740992), (9007199254740993)) where column1 in (${keys.map(() => '?')})`;
    expect(await column(shared, sql, 'int8', keys)).toEqual(['9007199254740993']);
  });

  it.each([
    ['select 9223372036854775807 + n from t', 'int8', '22003'],
    ['select 40000', 'int2', '22003'],
    ['select 100000', 'numeric(5,2)', '22003'],
    ["select 'x'", 'int8', '42804'],
    ['select abs(-9223372036854775807 - n) from t', 'int8', '22003'],
    ['select "gone" from t', 'text', '40001'],
    ['select 1 from gone', 'int8', '40001'],
    ['delete from t returning n', 'int8', '25006'],
    [`${COUNTING} select iif(i < 50000, i, nirv_fail('22012', 'late')) from r`, 'int8', '22012'],
  ])('fail: %s', async (sql, type, code) => {
    await expect(column(shared, sql, type)).rejects.toMatchObject({ code });
    expect(await column(shared, 'select n from t', 'int8')).toEqual(['1']);
  });
});

describe('the catalog', () => {
  it('maps declared types', async () => {
    const types = {
      INTEGER: 'int8',
      'unsigned big int': 'int8',
      'tinyint(1)': 'int8',
      REAL: 'float8',
      'double precision': 'float8',
      'varchar(3)': 'text',
      clob: 'text',
      BLOB: 'bytea',
      BOOLEAN: 'bool',
      DATE: 'date',
      'datetime(6)': 'timestamp',
      TIMESTAMP: 'timestamp',
      'timestamp with time zone': 'timestamptz',
      TIME: 'time',
      'DECIMAL(10, 2)': 'numeric(10,2)',
      'numeric(5)': 'numeric(5,0)',
      NUMERIC: 'numeric',
      JSON: 'json',
      UUID: 'uuid',
      POINT: 'text',
    };
    const table = await describeTable(
      open(create(`create table t (${Object.keys(types).map((type, n) => `c${n} ${type}`)})`)),
      't',
    );
    expect(typesOf(table)).toEqual(Object.values(types));
    expect(table.columns.map(({ nativeType }) => nativeType)).toEqual(Object.keys(types));
  });

  it('takes an undeclared type from the first values, once there are any', async () => {
    const path = create(`
      create table t (a, b, c, d, e date);
      create view v as select e, count(*) as n, avg(a) as mean from t group by e`);
    const driver = open(path);
    const empty = await describeTable(driver, 't');
    expect(typesOf(empty)).toEqual(['text', 'text', 'text', 'text', 'date']);
    change(path, "insert into t values (1, 1, 1, 'a', null), (null, 1.5, 'x', x'00', null)");
    expect(typesOf(await describeTable(driver, 't', empty))).toEqual([
      'int8',
      'float8',
      'text',
      'bytea',
      'date',
    ]);
    expect(typesOf(await describeTable(driver, 'v'))).toEqual(['date', 'int8', 'float8']);
  });

  it('applies overrides, and refuses one that names no column', async () => {
    const path = create('create table T (Id integer primary key, n integer); create table u (total)');
    const driver = open(path, { columnTypes: { 't.id': 'text', 'u.totl': 'text' } });
    const table = await describeTable(driver, 't');
    expect(table).toMatchObject({
      name: 'T',
      primaryKey: undefined,
      columns: [{ type: { kind: 'text' }, nativeType: 'INTEGER' }, {}],
    });
    await expect(describeTable(driver, 'u')).rejects.toMatchObject({
      code: 'F0000',
      hint: 'Did you mean "total"?',
    });
    const { error } = connectorType.parameters.safeParse({ column_types: { n: 'text', 't.n': 'txet' } });
    expect(error.issues.map(({ path }) => path.at(-1))).toEqual(['n', 't.n']);
  });

  it('gives a primary key only where it is enforced and never NULL', async () => {
    const keys = {
      '(a integer primary key)': ['a'],
      '(a integer primary key desc)': undefined,
      '(a int primary key)': undefined,
      '(a text primary key)': undefined,
      '(a text not null primary key)': ['a'],
      '(a int, b text, primary key (b, a)) without rowid': ['b', 'a'],
      '(a date not null primary key)': undefined,
      '(a not null primary key)': undefined,
    };
    const driver = open(
      create(
        Object.keys(keys)
          .map((body, n) => `create table t${n} ${body}`)
          .join(';'),
      ),
    );
    for (const [n, [body, key]] of Object.entries(keys).entries()) {
      expect((await describeTable(driver, `t${n}`)).primaryKey, body).toEqual(key);
    }
  });

  it('keeps a description until its table changes or its estimates are stale', async () => {
    const path = create(`
      create table t (id integer primary key, g int, h int); create index by_g on t (g);
      with recursive r(i) as (select 1 union all select i + 1 from r where i < 2000) insert into t select i * 2, i % 10, i from r`);
    const driver = open(path);
    const first = await describeTable(driver, 't');
    expect(first).toMatchObject({
      estimatedRows: 3999,
      columns: [{ indexed: true }, { indexed: true }, { indexed: false }],
    });
    change(path, 'analyze');
    const second = await describeTable(driver, 't', first);
    expect(second).toMatchObject({ estimatedRows: 2000, columns: [{}, { distinctValues: 10 }, {}] });
    change(path, 'delete from t where id > 10');
    expect(await describeTable(driver, 't', second)).toBe(second);
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 3_600_000 });
    expect((await describeTable(driver, 't', second)).estimatedRows).toBe(5);
  });

  it('lists views and virtual tables, but not their internals', async () => {
    const driver = open(
      create(`
        create table t (id integer primary key autoincrement, twice int as (id * 2));
        create virtual table notes using fts5(body);
        create view broken as select * from gone`),
    );
    expect(await driver.listTables(readContext())).toEqual([
      { name: 'broken' },
      { name: 'notes' },
      { name: 't' },
    ]);
    const names = async (table) => (await describeTable(driver, table)).columns.map(({ name }) => name);
    expect([await names('t'), await names('notes')]).toEqual([['id', 'twice'], ['body']]);
    await expect(describeTable(driver, 'broken')).rejects.toMatchObject({ code: 'HV000' });
  });
});
