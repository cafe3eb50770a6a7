import { describe, expect, it, vi } from 'vitest';
import { readContext } from '../../src/connectors/conformance/reading.js';
import { typeKey } from '../../src/sql/types/sql-type.js';
import { BINARY_COLLATION, byProduct, DEFAULT_COLLATION, series } from '../support/mysql-server.js';
import { ask, cleanups, describeTable, open, server, status, value } from './mysql-driver-setup.js';
import { run, statement } from './driver-statements.js';

describe('values', () => {
  it.each([
    ['1 = 1', 'bool', 't'],
    ['cast(0 as decimal(5,0))', 'bool', 'f'],
    ['-32768', 'int2', '-32768'],
    ['cast(-7 as decimal(10,2))', 'int4', '-7'],
    ['-5', 'int8', '-5'],
    ['cast(-4294967297 as decimal(40,0))', 'int8', '-4294967297'],
    ['cast(-9223372036854775808 as decimal(40,0))', 'int8', '-9223372036854775808'],
    ['cast(9007199254740993 as unsigned)', 'int8', '9007199254740993'],
    ['3e0', 'int8', '3'],
    ['-12', 'numeric(12,2)', '-12.00'],
    ['-0.5', 'numeric(12,3)', '-0.500'],
    ['1.2500', 'numeric(12,2)', '1.25'],
    ['-0.0', 'numeric(12,2)', '0.00'],
    ['90071992547409.93', 'numeric(16,2)', '90071992547409.93'],
    ['3', 'numeric(38,30)', `3.${'0'.repeat(30)}`],
    ['18446744073709551615', 'numeric(20,0)', '18446744073709551615'],
    [`${'9'.repeat(60)}.50`, 'numeric', `${'9'.repeat(60)}.50`],
    ['cast(cast(0.1 as float) as double)', 'float4', '0.1'],
    ['0.1e0 + 0.2e0', 'float8', '0.30000000000000004'],
    ['0.1', 'float8', '0.1'],
    ["'2024-02-29'", 'date', '2024-02-29'],
    ["date '1969-12-31'", 'timestamp', '1969-12-31 00:00:00'],
    ["timestamp '2024-02-29 00:00:00'", 'date', '2024-02-29'],
    ["timestamp '0001-01-01 00:00:00.000001'", 'timestamp', '0001-01-01 00:00:00.000001'],
    ["timestamp '9999-12-31 23:59:59.999999'", 'timestamp', '9999-12-31 23:59:59.999999'],
    ['from_unixtime(86400)', 'timestamptz', '1970-01-02 00:00:00+00'],
    byProduct(
      ["time '-838:59:59.000001'", 'interval', '-838:59:59.000001'],
      ["time '-838:59:58.000001'", 'interval', '-838:59:58.000001'],
    ),
    ["time '00:00:00'", 'interval', '00:00:00'],
    ["time '12:34:56.5'", 'time', '12:34:56.5'],
    ["'a\\b😀'", 'text', 'a\\b😀'],
    ['42', 'text', '42'],
    ["x'00ff'", 'bytea', '\\x00ff'],
    ['null', 'date', null],
  ])('reads %s as %s', async (sql, type, expected) => {
    expect(await value(open(), sql, type)).toBe(expected);
  });

  it.each([
    ['32768', 'int2', '22003'],
    ['1.5', 'int4', '22003'],
    ['9223372036854775808', 'int8', '22003'],
    ['1e17', 'int8', '22003'],
    ['1000', 'numeric(5,2)', '22003'],
    ['1.255', 'numeric(5,2)', '22003'],
    ['0.1e0', 'numeric', '22003'],
    ['1e300', 'float4', '22003'],
    ['7', 'bool', '22P02'],
    ["'x'", 'int4', '22P02'],
    ["cast('2021-07-00' as date)", 'date', '22008'],
    ["timestamp '2021-07-01 00:00:01'", 'date', '22008'],
    ["x'c328'", 'text', '22021'],
  ])('refuses %s as %s, naming the column', async (sql, type, code) => {
    const message = expect.stringContaining('column "c0"');
    await expect(value(open(), sql, type)).rejects.toMatchObject({ code, message });
  });

  it('keeps NULLs and values in place across many columns and batches', async () => {
    const columns = Array.from({ length: 20 }, (_, n) => n + 2);
    const items = columns.map((n) => `if(seq % ${n} = 0, null, ${n % 2 ? 'seq' : `repeat('é', seq % 200)`})`);
    const types = columns.map((n) => (n % 2 ? 'int4' : 'text'));
    const rows = await run(open(), statement(`select ${items} from ${series(9000)} order by seq`, types));
    const cell = (seq, n) => (seq % n === 0 ? null : n % 2 ? String(seq) : 'é'.repeat(seq % 200));
    expect(rows).toEqual(Array.from({ length: 9000 }, (_, row) => columns.map((n) => cell(row + 1, n))));
  });

  it('reads a row that spans several packets', async () => {
    await ask('set global max_allowed_packet = 64 * 1024 * 1024');
    cleanups.push(() => ask('set global max_allowed_packet = default'));
    const sql = "select repeat('a', 70000), repeat('b', 17000000), 7";
    const [[medium, long, last]] = await run(open(), statement(sql, ['text', 'text', 'int4']));
    expect([medium === 'a'.repeat(70_000), long === 'b'.repeat(17_000_000), last]).toEqual([true, true, '7']);
  });
});

describe('parameters', () => {
  it.each([
    ['bigint', 'int8', '9007199254740993', '9007199254740992'],
    ['decimal(38,10)', 'numeric(38,10)', '9007199254740993.0000000001', '9007199254740993.0000000002'],
    ['bigint unsigned', 'numeric(20,0)', '18446744073709551615', '18446744073709551614'],
    ['double', 'float8', '0.30000000000000004', '0.3'],
    [`varchar(9) collate ${BINARY_COLLATION}`, 'text', '😀?', '😀? '],
    ['date', 'date', '2024-02-29', '2024-02-28'],
    ['datetime(6)', 'timestamp', '2024-02-29 01:02:03.000001', '2024-02-29 01:02:03'],
    ['time(6)', 'interval', '-100:00:00.000001', '-100:00:00'],
    [
      byProduct('uuid', 'char(36)'),
      'uuid',
      '80a1b2c3-d4e5-4f60-8172-839405a6b7c8',
      '80a1b2c3-d4e5-4f60-8172-839405a6b7c9',
    ],
  ])('matches a %s key exactly', async (native, type, key, neighbour) => {
    await ask(
      `drop table if exists keyed; create table keyed (id int, k ${native}); insert keyed values (1, '${key}'), (2, '${neighbour}')`,
    );
    const keys = [
      [type, key],
      [type, null],
      [type, key],
    ];
    expect(await run(open(), statement('select id from keyed where k in (?, ?, ?)', ['int4'], keys))).toEqual(
      [['1']],
    );
  });

  it('binds as many keys as it promises', async () => {
    const driver = open();
    const keys = Array.from({ length: driver.keysPerRead }, (_, n) => ['int8', String(n * 3)]);
    const sql = `count(*) from ${series(3000)} where seq in (${keys.map(() => '?')})`;
    expect(await value(driver, sql, 'int8', keys)).toBe('1000');
  });

  it.each([
    ['numeric', 'NaN'],
    ['numeric', `0.${'0'.repeat(40)}1`],
    ['float8', 'Infinity'],
    ['date', 'infinity'],
    ['date', '0044-03-15 BC'],
  ])('refuses the %s %s, which the server would alter', async (type, text) => {
    await expect(value(open(), '?', 'text', [[type, text]])).rejects.toThrow('MySQL cannot hold');
  });
});

describe('the catalog', () => {
  it('maps each type', async () => {
    const types = {
      'tinyint(1)': 'int2',
      'tinyint unsigned': 'int2',
      smallint: 'int2',
      'smallint unsigned': 'int4',
      year: 'int2',
      'mediumint unsigned': 'int4',
      int: 'int4',
      'int zerofill': 'int8',
      bigint: 'int8',
      'bigint unsigned': 'numeric(20,0)',
      'bit(12)': 'int8',
      'bit(64)': 'numeric(20,0)',
      'decimal(50,5)': 'numeric(50,5)',
      float: 'float4',
      'double(8,2)': 'float8',
      'char(3)': 'varchar(3)',
      'varchar(9)': 'varchar(9)',
      longtext: 'text',
      "enum('a unsigned')": 'text',
      "set('a')": 'text',
      point: 'text',
      json: 'json',
      'binary(2)': 'bytea',
      blob: 'bytea',
      date: 'date',
      'datetime(6)': 'timestamp',
      timestamp: 'timestamptz',
      time: 'interval',
      ...byProduct({ inet6: 'text', uuid: 'uuid' }, {}),
    };
    await ask(
      `create table typed (${Object.keys(types).map((type, n) => `c${n} ${type}`)}); create view typed_view as select * from typed`,
    );
    for (const name of ['typed', 'typed_view']) {
      const { columns } = await describeTable(open(), name);
      expect(columns.map(({ type }) => typeKey(type))).toEqual(Object.values(types));
    }
  });

  it('gives keys and statistics', async () => {
    await ask(`
      create table stats (a int, b varchar(5), g int not null, d date not null, primary key (b, a), key (g));
      insert stats select seq, 'x', seq % 10, '2020-01-01' from ${series(500)};
      analyze table stats ${byProduct('persistent for all', '')};
      create table dated (d date primary key)`);
    expect(await describeTable(open(), 'stats')).toMatchObject({
      schema: 'test',
      primaryKey: ['b', 'a'],
      estimatedRows: 500,
      columns: [
        { name: 'a', nullable: false, indexed: false },
        { name: 'b', nativeType: 'varchar(5)', collation: DEFAULT_COLLATION, indexed: true },
        { name: 'g', indexed: true, distinctValues: 10 },
        { name: 'd', nullable: true },
      ],
    });
    expect((await describeTable(open(), 'dated')).primaryKey).toBeUndefined();
  });

  it('confirms an unchanged table in one statement, and notices a change or stale statistics', async () => {
    await ask('create table watched (s varchar(5)) engine = MyISAM');
    const driver = open();
    const first = await describeTable(driver, 'watched');
    await ask("insert watched values ('a'), ('b')");
    const questions = await status('Questions');
    expect(await describeTable(driver, 'watched', first)).toBe(first);
    expect((await status('Questions')) - questions).toBe(2);

    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 3_600_000 });
    const second = await describeTable(driver, 'watched', first);
    expect(second.estimatedRows).toBe(2);
    await ask('alter table watched modify s varchar(5) collate utf8mb4_bin');
    expect((await describeTable(driver, 'watched', second)).columns[0].collation).toBe('utf8mb4_bin');
    await ask('drop table watched');
    expect(await describeTable(driver, 'watched', second)).toBeUndefined();
  });

  it("lists the URL's database without a schema, and others with theirs", async () => {
    await ask('create database other; create table other.far (n int); create table near (n int)');
    const tables = await open().listTables(readContext());
    expect(tables).toContainEqual({ name: 'near' });
    expect(tables.filter(({ schema }) => schema)).toEqual([{ schema: 'other', name: 'far' }]);
    const homeless = open({ url: server.url('') });
    expect(await homeless.listTables(readContext())).toContainEqual({ schema: 'test', name: 'near' });
    expect(await describeTable(homeless, 'near')).toBeUndefined();
    expect(await homeless.describe({ schema: 'other', name: 'far' }, readContext())).toMatchObject({
      schema: 'other',
    });
  });

  it('finds no table under a name that none can have', async () => {
    const driver = open();
    for (const name of ['', 'x ', '😀', 'a\0b', 'x'.repeat(300), 'a`?b'])
      expect(await describeTable(driver, name)).toBeUndefined();
  });

  it('shows an account just the columns that it may read', async () => {
    await ask(`
      create table secrets (a int, b int, c int, primary key (a, b));
      create user limited@'127.0.0.1' identified by 'p@ss/word';
      grant select (a, c), insert (b) on secrets to limited@'127.0.0.1'`);
    const table = await describeTable(
      open({ url: `mysql://limited:p%40ss%2Fword@127.0.0.1:${server.port}/test?get-server-public-key=true` }),
      'secrets',
    );
    expect(table.columns.map(({ name }) => name)).toEqual(['a', 'c']);
    expect(table.primaryKey).toBeUndefined();
  });
});
