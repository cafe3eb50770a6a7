/** The MySQL driver against MariaDB, with statements written by hand. */
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createConnection } from 'mysql2/promise';
import { afterAll, afterEach, beforeAll, describe, expect, it, vi } from 'vitest';
import { readContext, readRows } from '../../src/connectors/conformance/reading.js';
import { parseAddress } from '../../src/connectors/mysql/address.js';
import { MysqlDriver } from '../../src/connectors/mysql/driver.js';
import { parseTypeName, typeKey } from '../../src/sql/types.js';
import { parseValue } from '../../src/sql/values/text.js';
import { startMariadb } from '../support/mariadb-server.js';
import { startRelay } from '../support/relay.js';

let server, admin;
const cleanups = [];

beforeAll(async () => {
  server = await startMariadb({ timeZone: '+09:00' });
  admin = await createConnection({ uri: server.url(), multipleStatements: true, rowsAsArray: true });
});
afterEach(async () => {
  vi.useRealTimers();
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
});
afterAll(async () => {
  await admin?.end();
  await server?.stop();
});

function open({ url = server.url(), pool = {}, timeouts = {} } = {}) {
  const driver = new MysqlDriver({
    name: 'shop',
    address: parseAddress(url, '.'),
    config: {
      pool_config: { min_connections: 0, max_connections: 1, connection_timeout: 60, ...pool },
      timeout_config: { connect_timeout: 60, query_timeout: 0, ...timeouts },
    },
  });
  cleanups.push(() => driver.close());
  return driver;
}

async function relayed() {
  const relay = await startRelay(server.port);
  cleanups.push(() => relay.stop());
  return { relay, url: relay.url(server.url()) };
}

function statement(text, types, parameters = []) {
  return {
    text,
    columns: types.map((name, index) => ({ name: `c${index}`, type: parseTypeName(name), nullable: true })),
    parameters: parameters.map(([name, value]) => {
      const type = parseTypeName(name);
      return { type, value: value === null ? null : parseValue(value, type) };
    }),
  };
}

async function* stream(driver, remote, context = readContext()) {
  const connection = await driver.connect(context);
  try {
    yield* connection.read(remote, context);
  } finally {
    await connection.release();
  }
}

const run = (driver, remote, context) => readRows(stream(driver, remote, context), remote.columns);
const value = async (driver, sql, type, parameters) =>
  (await run(driver, statement(`select ${sql}`, [type], parameters)))[0][0];
const ask = async (sql) => (await admin.query(sql))[0];
const eventually = (check) => expect.poll(check, { timeout: 60_000 });
const running = async (word) =>
  (
    await ask(
      `select id from information_schema.processlist where info like '%${word}%' and id <> connection_id()`,
    )
  ).flat();
const status = async (name) => Number((await ask(`show global status like '${name}'`))[0][1]);
const describeTable = (driver, name, previous) => driver.describe({ name }, readContext(), previous);

const ENDLESS = statement('select seq as endless, md5(seq) from seq_1_to_100000000000', ['int8', 'text']);
const SILENT = statement('select seq as silent from seq_1_to_100000000000 where seq * 0 = 1', ['int8']);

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
    ["time '-838:59:59.000001'", 'interval', '-838:59:59.000001'],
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
    const rows = await run(open(), statement(`select ${items} from seq_1_to_9000 order by seq`, types));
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
    ['varchar(9) collate utf8mb4_nopad_bin', 'text', '😀?', '😀? '],
    ['date', 'date', '2024-02-29', '2024-02-28'],
    ['datetime(6)', 'timestamp', '2024-02-29 01:02:03.000001', '2024-02-29 01:02:03'],
    ['time(6)', 'interval', '-100:00:00.000001', '-100:00:00'],
    ['uuid', 'uuid', '80a1b2c3-d4e5-4f60-8172-839405a6b7c8', '80a1b2c3-d4e5-4f60-8172-839405a6b7c9'],
  ])('matches a %s key exactly', async (native, type, key, neighbour) => {
    await ask(
      `create or replace table keyed (id int, k ${native}); insert keyed values (1, '${key}'), (2, '${neighbour}')`,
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
    const sql = `count(*) from seq_1_to_3000 where seq in (${keys.map(() => '?')})`;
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

describe('the session', () => {
  it("ignores the server's defaults", async () => {
    const defaults = {
      sql_select_limit: 2,
      sql_mode: "'ANSI'",
      autocommit: 0,
      max_recursive_iterations: 3,
      group_concat_max_len: 4,
    };
    const set = (values) =>
      ask(`set ${Object.entries(values).map(([name, to]) => `global ${name} = ${to}`)}`);
    await set(defaults);
    cleanups.push(() => set(Object.fromEntries(Object.keys(defaults).map((name) => [name, 'default']))));
    const driver = open();
    const counting =
      'with recursive r(n) as (select 1 union all select n + 1 from r where n < 2000) select n from r';
    expect(await run(driver, statement(counting, ['int4']))).toHaveLength(2000);
    const pins = "concat_ws(' ', @@time_zone, @@sql_mode, collation('a'), @@max_sort_length, @@autocommit)";
    expect(await value(driver, pins, 'text')).toBe(
      '+00:00 NO_UNSIGNED_SUBTRACTION,NO_BACKSLASH_ESCAPES utf8mb4_nopad_bin 4096 ON',
    );
    expect(await value(driver, "'k' = ?", 'bool', [['text', 'k ']])).toBe('f');
  });

  it('cannot write', async () => {
    await ask('create or replace table guarded (n int)');
    await expect(run(open(), statement('insert guarded values (1) returning n', ['int4']))).rejects.toThrow(
      'READ ONLY',
    );
  });

  it('frees its prepared statements, whatever their end', async () => {
    const driver = open();
    await value(driver, '1', 'int4');
    await expect(value(driver, '(select seq from seq_1_to_2)', 'int4')).rejects.toMatchObject({
      code: '21000',
    });
    for await (const batch of stream(driver, ENDLESS)) if (batch) break;
    await driver.check(readContext());
    expect(await status('Prepared_stmt_count')).toBe(0);
  });
});

describe('TLS', () => {
  it('verifies as much as ssl-mode says', async () => {
    const directory = mkdtempSync(join(tmpdir(), 'nirv-tls-'));
    cleanups.push(() => rmSync(directory, { recursive: true }));
    const [cert, key] = [join(directory, 'cert.pem'), join(directory, 'key.pem')];
    const request = 'req -x509 -newkey rsa:2048 -nodes -subj /CN=another-name'.split(' ');
    execFileSync('openssl', [...request, '-out', cert, '-keyout', key], { stdio: 'ignore' });
    const secure = await startMariadb({
      flags: [`--ssl-cert=${cert}`, `--ssl-key=${key}`, '--require-secure-transport'],
    });
    cleanups.push(() => secure.stop());
    const attempt = (options) =>
      value(open({ url: `${secure.url().replace('127.0.0.1', 'localhost')}?${options}` }), '1', 'int4');

    await expect(attempt('ssl-mode=DISABLED')).rejects.toMatchObject({ code: '28000' });
    expect(await attempt('ssl-mode=REQUIRED')).toBe('1');
    await expect(attempt('ssl-mode=VERIFY_CA')).rejects.toThrow(/self.signed/);
    expect(await attempt(`ssl-mode=VERIFY_CA&ssl-ca=${cert}`)).toBe('1');
    await expect(attempt(`ssl-ca=${cert}`)).rejects.toThrow('does not match');
  });
});

describe('errors', () => {
  it.each([
    ['-9223372036854775807 * 2', '22003'],
    ['gone from seq_1_to_1', '40001'],
    ['1 from gone', '40001'],
    ["repeat('x', 100000000)", '54000'],
  ])('maps the failure of select %s', async (sql, code) => {
    await expect(value(open(), sql, 'text')).rejects.toMatchObject({
      code,
      message: expect.stringContaining('"shop"'),
    });
  });

  it('fails when a late row fails', async () => {
    const sql =
      'select if(seq < 90000, 1, (select seq from seq_1_to_2 b where b.seq < a.seq)) from seq_1_to_100000 a';
    await expect(run(open(), statement(sql, ['int4']))).rejects.toMatchObject({ code: '21000' });
  });

  it('explains a failed login, without the password', async () => {
    const stopped = await startRelay(server.port);
    await stopped.stop();
    const cases = [
      [stopped.url(server.url()), '08001', 'connection refused'],
      [server.url().replace(/:[^:]*@/, ':wrong-password@'), '28000', 'Access denied'],
      [server.url('absent'), '3D000', 'absent'],
      [`${server.url()}?ssl-mode=REQUIRED`, '08001', 'secure'],
    ];
    for (const [url, code, reason] of cases) {
      const error = await open({ url })
        .check(readContext())
        .catch((failure) => failure);
      expect(error).toMatchObject({ code, hint: expect.stringContaining('connection_string') });
      expect(error.message).toMatch(
        new RegExp(`^could not connect to source "shop" at 127.0.0.1:\\d+: .*${reason}`),
      );
      expect(error.message).not.toContain(new URL(url).password);
    }
  });

  it('gives up on a server that does not answer, and recovers', async () => {
    const { relay, url } = await relayed();
    const driver = open({ url, timeouts: { connect_timeout: 3 } });
    relay.stall();
    await expect(driver.check(readContext())).rejects.toThrow('no answer in 3 s');
    relay.resume();
    expect(await driver.check(readContext())).toMatch(/^MariaDB \d+\.\d+\.\d+$/);
  });
});

describe('stopping', () => {
  const reason = new Error('enough');

  it('kills a statement that has given no rows, and keeps its connection', async () => {
    const driver = open();
    const id = await value(driver, 'connection_id()', 'int8');
    const controller = new AbortController();
    const reading = run(driver, SILENT, readContext({ signal: controller.signal }));
    await eventually(() => running('silent')).toHaveLength(1);
    controller.abort(reason);
    await expect(reading).rejects.toBe(reason);
    expect(await running('silent')).toEqual([]);
    expect(await value(driver, 'connection_id()', 'int8')).toBe(id);
  });

  it('fetches no faster than it is read, and stops though nobody reads on', async () => {
    const { relay, url } = await relayed();
    const controller = new AbortController();
    const batches = stream(open({ url }), ENDLESS, readContext({ signal: controller.signal }));
    await batches.next();
    let before;
    await expect
      .poll(() => before === (before = relay.bytesToClient), { interval: 500, timeout: 60_000 })
      .toBe(true);
    expect(relay.bytesToClient).toBeLessThan(64e6);
    controller.abort(reason);
    await eventually(() => running('endless')).toEqual([]);
    await expect(batches.next()).rejects.toBe(reason);
  });

  it('hands over the rows that it has while the server looks for more', async () => {
    const sql = "select repeat('x', 1000) from seq_1_to_100000000000 where seq * 1 < 100";
    const batches = stream(open(), statement(sql, ['text']));
    expect((await batches.next()).value.numRows).toBeLessThan(100);
    await batches.return();
  });

  it('keeps a snapshot after a read is left early', async () => {
    await ask('create or replace table snap (n int); insert snap values (1)');
    const connection = await open().connect(readContext());
    await connection.beginSnapshot(readContext());
    await ask('insert snap values (2)');
    for await (const batch of connection.read(ENDLESS, readContext())) if (batch) break;
    const all = statement('select n from snap', ['int4']);
    expect(await readRows(connection.read(all, readContext()), all.columns)).toEqual([['1']]);
    await connection.release();
  });

  it('stops waiting for a locked table', async () => {
    await ask('create or replace table locked (n int); lock tables locked write');
    cleanups.push(() => ask('unlock tables'));
    const driver = open();
    const controller = new AbortController();
    const reading = run(
      driver,
      statement('select n from locked', ['int4']),
      readContext({ signal: controller.signal }),
    );
    await eventually(() => running('from locked')).toHaveLength(1);
    controller.abort(reason);
    await expect(reading).rejects.toBe(reason);
    expect(await running('from locked')).toEqual([]);
    expect(await value(driver, '1', 'int4')).toBe('1');
  });

  it('stops what is running when it closes', async () => {
    const driver = open();
    const failure = run(driver, SILENT).catch((error) => error);
    await eventually(() => running('silent')).toHaveLength(1);
    await driver.close();
    expect(await failure).toBeInstanceOf(Error);
    expect(await running('silent')).toEqual([]);
    await expect(driver.check(readContext())).rejects.toMatchObject({ code: '57P01' });
  });

  it('aborts though the server has stalled', async () => {
    const { relay, url } = await relayed();
    const driver = open({ url });
    const controller = new AbortController();
    const reading = run(
      driver,
      statement('select sleep(3) as stalled', ['int4']),
      readContext({ signal: controller.signal }),
    );
    await eventually(() => running('stalled')).toHaveLength(1);
    relay.stall();
    controller.abort(reason);
    await expect(reading).rejects.toBe(reason);
    relay.resume();
    expect(await value(driver, '1', 'int4')).toBe('1');
  });

  it.each([
    ['query', '57014'],
    ['connection', '08006'],
  ])('fails after a kill %s from outside', async (what, code) => {
    const driver = open();
    const read = async () => {
      let killed = false;
      for await (const batch of stream(driver, ENDLESS)) {
        if (batch && !killed) await ask(`kill ${what} ${await running('endless')}`);
        killed = true;
      }
    };
    await expect(read()).rejects.toMatchObject({ code });
    expect(await value(driver, '1', 'int4')).toBe('1');
  });

  it('fails when the link is cut in the middle of a result', async () => {
    const { relay, url } = await relayed();
    relay.cutAfter(500_000);
    await expect(run(open({ url }), ENDLESS)).rejects.toMatchObject({ code: '08006' });
  });
});

describe('the pool', () => {
  it('replaces a connection that died while idle', async () => {
    const { relay, url } = await relayed();
    const driver = open({ url });
    await ask(`kill ${await value(driver, 'connection_id()', 'int8')}`);
    expect(await value(driver, '1', 'int4')).toBe('1');
    relay.cut();
    expect(await value(driver, '2', 'int4')).toBe('2');
  });

  it('does not replace one that held a snapshot', async () => {
    const { relay, url } = await relayed();
    const connection = await open({ url }).connect(readContext());
    await connection.beginSnapshot(readContext());
    relay.cut();
    const one = statement('select 1', ['int4']);
    await expect(readRows(connection.read(one, readContext()), one.columns)).rejects.toMatchObject({
      code: '08006',
    });
    await connection.release();
  });

  it('ends a wait on abort or after connection_timeout, and loses no place', async () => {
    const driver = open({ pool: { connection_timeout: 0.2 } });
    const held = await driver.connect(readContext());
    const controller = new AbortController();
    const waiting = driver.connect(readContext({ signal: controller.signal }));
    controller.abort(new Error('impatient'));
    await expect(waiting).rejects.toThrow('impatient');
    await expect(driver.connect(readContext())).rejects.toMatchObject({ code: '53300' });
    await held.release();
    expect(await value(driver, '1', 'int4')).toBe('1');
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
      inet6: 'text',
      point: 'text',
      json: 'json',
      'binary(2)': 'bytea',
      blob: 'bytea',
      date: 'date',
      'datetime(6)': 'timestamp',
      timestamp: 'timestamptz',
      time: 'interval',
      uuid: 'uuid',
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
      insert stats select seq, 'x', seq % 10, '2020-01-01' from seq_1_to_500; analyze table stats persistent for all;
      create table dated (d date primary key)`);
    expect(await describeTable(open(), 'stats')).toMatchObject({
      schema: 'test',
      primaryKey: ['b', 'a'],
      estimatedRows: 500,
      columns: [
        { name: 'a', nullable: false, indexed: false },
        { name: 'b', nativeType: 'varchar(5)', collation: 'utf8mb4_general_ci', indexed: true },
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
      open({ url: `mysql://limited:p%40ss%2Fword@127.0.0.1:${server.port}/test` }),
      'secrets',
    );
    expect(table.columns.map(({ name }) => name)).toEqual(['a', 'c']);
    expect(table.primaryKey).toBeUndefined();
  });
});
