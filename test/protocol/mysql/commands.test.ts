import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, vi } from 'vitest';
import { mockSource } from '../test-server.js';
import { rowsOf, startMysqlServer, useServer } from './server.js';
import { bytesOf, errorNumber, le, loggedIn, openWire } from './wire-client.js';

const nirv = useServer(() => ({
  mock: mockSource({
    five: { columns: { id: 'int4' }, row_count: 5, batch_rows: 3 },
    failing: { columns: { id: 'int4' }, row_count: 100_000, fail_after: 50_000 },
    stuck: { columns: { id: 'int4' }, row_count: 1, delay: 3600 },
    endless: { columns: { id: 'int8', note: 'text' }, row_count: 2_000_000_000 },
  }),
}));

const [CURSOR_EXISTS, LAST_ROW_SENT] = [0x40, 0x80];
const cursorStatus = (end) => end.readUInt16LE(3) & (CURSOR_EXISTS | LAST_ROW_SENT);
const execute = (wire, id, flags, ...parameters) => wire.send(0x17, id, flags, le(4, 1), ...parameters);

const untilRunning = (watcher, pattern) =>
  expect
    .poll(
      () =>
        rowsOf(
          watcher,
          'select count(*) from information_schema.processlist where info like ? and id <> connection_id()',
          [pattern],
        ),
      { timeout: 60_000 },
    )
    .toEqual([[1]]);

describe('logging in', () => {
  it('takes any password, and shows the user, database and attributes', async () => {
    const client = await nirv.connect({
      password: 'anything',
      database: 'mock',
      connectAttributes: { team: 'Köln' },
    });
    expect(await rowsOf(client, 'select user(), database(), connection_id(), version()')).toEqual([
      ['ann@127.0.0.1', 'mock', client.threadId, '8.0.40-nirv'],
    ]);
    const attribute =
      "select attr_value from performance_schema.session_connect_attrs where attr_name = 'team'";
    expect(await rowsOf(client, attribute)).toEqual([['Köln']]);
  });

  it('refuses an unknown database', async () => {
    await expect(nirv.connect({ database: 'mok' })).rejects.toMatchObject({
      errno: 1049,
      message: expect.stringContaining('Did you mean "mock"?'),
    });
  });

  it('refuses one client too many, and one that takes too long', async () => {
    const server = await startMysqlServer({}, { max_connections: 1 });
    const impatient = await startMysqlServer({}, { connection_timeout: 0.05 });
    const first = await loggedIn(server.port);
    await expect(loggedIn(server.port)).rejects.toThrow('#08004sorry, too many clients');
    expect(String(await (await openWire(impatient.port)).readUntilClosed())).toContain('login took longer');
    const [farewell] = await Promise.all([first.readUntilClosed(), server.stop(), impatient.stop()]);
    expect(farewell.map(errorNumber)).toEqual([1053]);
  });

  it.each([
    [45, 46],
    [255, 309],
    [33, 83],
    [8, 47],
  ])('answers collation %i with text in collation %i', async (collation, expected) => {
    const wire = await loggedIn(nirv.server.port, { collation });
    await wire.ask(0x03, "select 'a' as a");
    const [definition] = (await wire.readGroup()).items;
    expect(definition.readUInt16LE(definition.length - 12)).toBe(expected);
    wire.socket.destroy();
  });
});

describe('sessions', () => {
  it('resets all but the user and the database', async () => {
    const client = await nirv.connect({ database: 'mock' });
    await client.query("set @a = 1, time_zone = '+01:00'");
    await client.ping();
    await client.reset();
    expect(await rowsOf(client, 'select @a, @@time_zone, count(*) from users')).toEqual([
      [null, 'SYSTEM', 5],
    ]);
  });

  it('lists the fields of a table, and turns several statements off', async () => {
    const wire = await loggedIn(nirv.server.port);
    await wire.ask(0x02, 'mock');
    wire.send(0x04, 'endless\0');
    expect((await wire.readGroup()).items.map((field) => field.toString('utf8', 8, 8 + field[7]))).toEqual([
      'id',
      'note',
    ]);
    expect((await wire.ask(0x1b, le(2, 1)))[0]).toBe(0xfe);
    expect(errorNumber(await wire.ask(0x03, 'select 1; select 2'))).toBe(1064);
    wire.socket.destroy();
  });

  it('changes user', async () => {
    const client = await nirv.connect();
    await client.query('set @a = 1');
    await client.changeUser({ user: 'bob', password: 'secret', database: 'mock' });
    expect(await rowsOf(client, 'select @a, current_user(), database()')).toEqual([[null, 'bob@%', 'mock']]);
  });

  it('runs several statements up to the first error, for a client that asks', async () => {
    const client = await nirv.connect({ multipleStatements: true });
    expect(await rowsOf(client, "select ';'; set @a = 2; select @a;")).toMatchObject([
      [[';']],
      { affectedRows: 0 },
      [[2]],
    ]);
    await expect(client.query('set @a = 3; select nope; set @a = 4')).rejects.toMatchObject({ errno: 1054 });
    expect(await rowsOf(client, 'select @a')).toEqual([[3]]);
    await expect((await nirv.connect()).query('select 1; select 2')).rejects.toMatchObject({ errno: 1064 });
  });

  it('carries on in a transaction after an error', async () => {
    const client = await nirv.connect();
    expect((await rowsOf(client, 'begin')).serverStatus & 1).toBe(1);
    await expect(client.query('select nope')).rejects.toThrow();
    expect(await rowsOf(client, 'select 1')).toEqual([[1]]);
    expect((await rowsOf(client, 'commit')).serverStatus & 1).toBe(0);
  });

  it('keeps USE and SET through a rollback', async () => {
    const client = await nirv.connect({ multipleStatements: true });
    await client.query('begin; use mock; rollback');
    expect(await rowsOf(client, 'select count(*) from users')).toEqual([[5]]);
  });

  it.each([
    ['', 1065, '42000'],
    ['select $$', 1064, '42000'],
    ['select nope from mock.users', 1054, '42S22'],
    ['select * from mock.nope', 1146, '42S02'],
    ['select * from nope.users', 1049, '42000'],
    ['select nope(1)', 1305, '42000'],
    ['select (select id from mock.users)', 1242, '21000'],
    ['select @@nope', 1193, 'HY000'],
    ['select * from mock.failing', 1296, 'HY000'],
    ['delete from mock.users', 1792, '25006'],
    ['replace into mock.users values (1)', 1235, '42000'],
  ])('answers "%s" with error %i, and goes on', async (sql, errno, sqlState) => {
    const client = await nirv.connect();
    await expect(client.query(sql)).rejects.toMatchObject({ errno, sqlState });
    expect(await rowsOf(client, 'show errors')).toEqual([['Error', errno, expect.any(String)]]);
  });
});

describe('stopping a query', () => {
  it('KILL QUERY ends the query and keeps the connection', async () => {
    const [client, killer] = [await nirv.connect(), await nirv.connect()];
    const outcome = client.query('select * from mock.stuck').catch((error) => error);
    await untilRunning(killer, '%stuck');
    await expect(
      (await nirv.connect({ user: 'bob' })).query(`kill query ${client.threadId}`),
    ).rejects.toMatchObject({ errno: 1095 });
    await killer.query(`kill query ${client.threadId}`);
    expect(await outcome).toMatchObject({ errno: 1317, sqlState: '70100' });
    await killer.execute('kill query ?', [client.threadId]);
    expect(await rowsOf(client, 'select 1')).toEqual([[1]]);
  });

  it('KILL ends the connection', async () => {
    const [client, killer] = [await nirv.connect(), await nirv.connect()];
    const closed = once(client.connection.stream, 'close');
    await killer.query(`kill ${client.threadId}`);
    await closed;
    await expect(killer.query(`kill ${client.threadId}`)).rejects.toMatchObject({ errno: 1094 });
  });

  it('a disconnection ends it, and the session', async () => {
    const opened = vi.spyOn(nirv.server.engine, 'session');
    const [wire, watcher] = [await loggedIn(nirv.server.port), await nirv.connect()];
    const closed = vi.spyOn(opened.mock.results[0].value, 'close');
    opened.mockRestore();
    wire.send(0x03, 'select * from mock.stuck');
    await untilRunning(watcher, '%stuck');
    wire.socket.destroy();
    await vi.waitFor(() => expect(closed).toHaveResolved(), { timeout: 60_000 });
  });

  it('max_execution_time ends it', async () => {
    const client = await nirv.connect();
    await client.query('set max_execution_time = 20');
    await expect(client.query('select * from mock.stuck')).rejects.toMatchObject({ errno: 3024 });
  });

  it('holds back a result that is not read, and ends it with an error when killed', async () => {
    const [wire, killer] = [await loggedIn(nirv.server.port), await nirv.connect()];
    wire.send(0x03, 'select * from mock.endless');
    await untilRunning(killer, '%endless');
    await sleep(1500);
    await killer.query(`kill query ${wire.greeting.readUInt32LE(wire.greeting.indexOf(0) + 1)}`);
    await wire.readGroup();
    const { items, end } = await wire.readGroup();
    expect(errorNumber(end)).toBe(1317);
    // What the sockets' buffers hold.
    expect(items.length).toBeLessThan(1_000_000);
    wire.socket.destroy();
  });
});

describe('prepared statements', () => {
  it('fetches from cursors a few rows at a time, beside other commands', async () => {
    const wire = await loggedIn(nirv.server.port);
    const id = await wire.prepare('select id from mock.five');
    const fetch = async (count) => {
      wire.send(0x1c, id, le(4, count));
      const { items, end } = await wire.readGroup();
      return [items.map((row) => row.readInt32LE(2)), errorNumber(end) ?? cursorStatus(end)];
    };
    execute(wire, id, 1);
    expect(cursorStatus((await wire.readGroup()).end)).toBe(CURSOR_EXISTS);
    expect(await fetch(2)).toEqual([[1, 2], CURSOR_EXISTS]);
    expect((await wire.ask(0x0e))[0]).toBe(0);
    expect(await fetch(2)).toEqual([[3, 4], CURSOR_EXISTS]);
    expect(await fetch(2)).toEqual([[5], LAST_ROW_SENT]);
    expect(await fetch(2)).toEqual([[], 1421]);

    execute(wire, id, 1);
    await wire.readGroup();
    expect((await wire.ask(0x1a, id))[0]).toBe(0);
    expect(await fetch(2)).toEqual([[], 1421]);
    wire.send(0x19, id);
    expect(await fetch(2)).toEqual([[], 1243]);
    wire.socket.destroy();
  });

  it('prepares a statement whose columns depend on its parameters', async () => {
    const [rows] = await (await nirv.connect()).execute('select * from source(?) limit 2', ['mock.five']);
    expect(rows).toEqual([[1], [2]]);
  });

  it('joins long data, even within a character, and keeps types for the next run', async () => {
    const wire = await loggedIn(nirv.server.port);
    const id = await wire.prepare('select ?');
    const value = async () => (
      await wire.readGroup(),
      (await wire.readGroup()).items[0].subarray(3).toString()
    );
    for (const part of [bytesOf('K', 0xc3), bytesOf(0xb6, 'ln')]) wire.send(0x18, id, le(2, 0), part);
    execute(wire, id, 0, 0, 1, le(2, 254));
    expect(await value()).toBe('Köln');
    execute(wire, id, 0, 0, 0, 4, 'Bonn');
    expect(await value()).toBe('Bonn');
    wire.send(0x18, id, le(2, 1), 'no such parameter');
    execute(wire, id, 0, 1, 0);
    expect(errorNumber(await wire.read())).toBe(1210);
    wire.socket.destroy();
  });

  it.each([
    ['a tinyint', 1, le(1, -1), '-1'],
    ['an unsigned tinyint', 0x8001, le(1, -1), '255'],
    ['a bigint', 8, le(8, -(2n ** 63n)), '-9223372036854775808'],
    ['an unsigned bigint', 0x8008, le(8, -1), '18446744073709551615'],
    ['a decimal', 246, bytesOf(19, '9007199254740993.01'), '9007199254740993.01'],
    ['a date', 10, bytesOf(4, le(2, 2024), 2, 29), '2024-02-29'],
    [
      'a datetime',
      12,
      bytesOf(11, le(2, 1969), 12, 31, 23, 59, 59, le(4, 999_999)),
      '1969-12-31 23:59:59.999999',
    ],
    ['a time', 11, bytesOf(8, 0, le(4, 0), 1, 2, 3), '01:02:03'],
    ['the zero date', 10, bytesOf(0), 1441],
    ['30 February', 10, bytesOf(4, le(2, 2024), 2, 30), 1441],
    ['a negative time', 11, bytesOf(8, 1, le(4, 0), 1, 2, 3), 1441],
  ])('reads %s, or refuses it', async (_name, type, bytes, expected) => {
    const wire = await loggedIn(nirv.server.port);
    execute(wire, await wire.prepare('set @v = ?'), 0, 0, 1, le(2, type), bytes);
    let outcome = errorNumber(await wire.read());
    if (!outcome) {
      wire.send(0x03, 'select @v');
      await wire.readGroup();
      outcome = (await wire.readGroup()).items[0].subarray(1).toString();
    }
    expect(outcome).toBe(expected);
    wire.socket.destroy();
  });
});

describe('messages of 16 MB and more', () => {
  // With its length, the first fills a packet exactly, and so needs an empty one after it.
  it.each([0xff_ffff - 4, 17_000_000])('carries a value of %i bytes both ways', async (length) => {
    const client = await nirv.connect();
    const text = 'abcdefg'.repeat(length / 7 + 1).slice(0, length);
    await client.execute('set @big = ?', [text]);
    const [[fromText]] = await rowsOf(client, 'select @big');
    const [[[before, fromBinary, after]]] = await client.execute('select 1, @big, 2');
    expect([fromText === text, before, fromBinary === text, after]).toEqual([true, 1, true, 2]);
  });

  it('takes a query that fills a packet exactly', async () => {
    const client = await nirv.connect();
    const length = 0xff_ffff - "\x03select length('') as n".length;
    expect(await rowsOf(client, `select length('${'x'.repeat(length)}') as n`)).toEqual([[length]]);
  });
});
