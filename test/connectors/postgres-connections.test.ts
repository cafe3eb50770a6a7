import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { readContext } from '../../src/connectors/conformance/reading.js';
import { connectionString, resolveFiles } from '../../src/connectors/postgres/connection-string.js';
import { sourceOf } from '../../src/connectors/postgres/source.js';
import { borrowing, openDriver, read, statement } from '../support/postgres-driver.js';
import { freePort, POSTGRES_VERSION, runSql } from '../support/postgres-server.js';
import { startRelay } from '../support/relay.js';
import { createDatabase } from '../support/shared-postgres.js';

const PID = statement('select pg_backend_pid()', { pid: 'int4' });
const SLEEP = statement('select 1 from pg_sleep(1000)', { n: 'int4' });
const ENDLESS = statement(`select generate_series(1, 2000000000), repeat('x', 200)`, {
  n: 'int4',
  s: 'text',
});
const SESSIONS = `from pg_stat_activity where datname = current_database() and application_name = 'nirv'`;

let url, relay, drivers;

function open(options = {}, address = relay.url(url)) {
  drivers.push(openDriver(address, options));
  return drivers.at(-1);
}

/** Waits until nirv's sessions at the server are in these states. */
const expectSessions = (...states) =>
  expect
    .poll(async () => (await runSql(url, `select coalesce(wait_event, state) ${SESSIONS}`)).flat(), {
      timeout: 60_000,
    })
    .toEqual(states);

/** Settles with the error, so that it is not unhandled while the test does something else. */
const failure = (promise) => promise.then(() => expect.unreachable()).catch((error) => error);

beforeAll(async () => {
  url = await createDatabase();
});
beforeEach(async () => {
  relay = await startRelay(Number(new URL(url).port));
  drivers = [];
});
afterEach(async () => {
  await Promise.all(drivers.map((driver) => driver.close()));
  await relay.stop();
  await expectSessions();
});

describe('a read', () => {
  it('fetches no faster than it is consumed, and counts its bytes', () =>
    borrowing(open(), async (connection) => {
      let bytes = 0;
      for await (const batch of connection.read(ENDLESS, readContext({ countBytes: (n) => (bytes += n) }))) {
        await expectSessions('ClientWrite');
        await sleep(500);
        expect(relay.bytesToClient).toBeLessThan(64e6);
        expect(bytes).toBeGreaterThan(batch.numRows * 200);
        break;
      }
    }));

  it('gives the first rows of a slow statement before it ends', () =>
    borrowing(open(), async (connection) => {
      const text = 'select generate_series(1, 5000) union all select 0 from pg_sleep(1000)';
      const batches = connection.read(statement(text, { n: 'int4' }), readContext());
      expect((await batches.next()).value.numRows).toBeGreaterThan(0);
      await batches.return();
    }));

  it('is cancelled at the server when left early, and keeps its session', async () => {
    const driver = open();
    const before = await read(driver, PID);
    await borrowing(driver, async (connection) => {
      for await (const batch of connection.read(ENDLESS, readContext())) if (batch.numRows > 0) break;
    });
    await expectSessions('ClientRead');
    expect(await read(driver, PID)).toEqual(before);
  });

  it("is cancelled at the server when aborted, and throws the signal's reason", async () => {
    const [driver, controller, reason] = [open(), new AbortController(), new Error('enough')];
    const reading = failure(read(driver, SLEEP, { signal: controller.signal }));
    await expectSessions('PgSleep');
    controller.abort(reason);
    expect(await reading).toBe(reason);
    await expectSessions('ClientRead');
  });

  it('never passes its cancellation on to the next statement', async () => {
    const driver = open();
    const brief = statement('select 1 from pg_sleep(0.002)', { n: 'int4' });
    for (let round = 0; round < 40; round++) {
      await read(driver, round % 2 ? brief : SLEEP, { signal: AbortSignal.timeout(round % 5) }).catch(
        (error) => expect(error.name).toBe('TimeoutError'),
      );
      expect(await read(driver, brief)).toEqual([['1']]);
    }
  });

  it('can be aborted while the link is stalled', async () => {
    const driver = open();
    await read(driver, PID);
    relay.stall();
    await expect(read(driver, PID, { signal: AbortSignal.timeout(50) })).rejects.toThrow(/timeout/);
    await driver.close();
    relay.resume();
  });

  it.each([500_000, 3_000_000])('fails when the link is cut after %i bytes', async (bytes) => {
    const driver = open();
    relay.cutAfter(bytes);
    await expect(read(driver, ENDLESS)).rejects.toMatchObject({
      code: '08006',
      message: 'lost the connection to source "shop"',
    });
    expect(await read(driver, PID)).toHaveLength(1);
  });

  it('is not run again after an administrator ends it', async () => {
    const reading = failure(read(open(), SLEEP));
    await expectSessions('PgSleep');
    await runSql(url, `select pg_terminate_backend(pid) ${SESSIONS}`);
    expect(await reading).toMatchObject({ code: '57P01', message: expect.stringContaining('source "shop"') });
  });

  it('fails with a data error as it is, however many rows came before', async () => {
    const driver = open();
    const late = statement('select 1 / (300000 - generate_series(1, 400000))', { n: 'int4' });
    await expect(read(driver, late)).rejects.toMatchObject({ code: '22012', message: 'division by zero' });
    expect(await read(driver, PID)).toHaveLength(1);
  });
});

describe('the pool', () => {
  it.each([
    ['ended by the server', () => runSql(url, `select pg_terminate_backend(pid) ${SESSIONS}`)],
    ['cut just now', () => relay.cut()],
  ])('replaces idle connections that were %s', async (_, kill) => {
    const driver = open({ pool: { max_connections: 3 } });
    const uses = [
      () => read(driver, PID),
      () => driver.check(readContext()),
      () => borrowing(driver, (connection) => connection.beginSnapshot(readContext())),
    ];
    await Promise.all(uses.map((use) => use()));
    await expectSessions('ClientRead', 'ClientRead', 'ClientRead');
    await kill();
    await Promise.all(uses.map((use) => use()));
    await expectSessions('ClientRead', 'ClientRead', 'ClientRead');
  });

  it('opens no more than max_connections', async () => {
    const driver = open({ pool: { max_connections: 2 } });
    const pids = await Promise.all(Array.from({ length: 30 }, () => read(driver, PID)));
    expect(new Set(pids.flat(2)).size).toBe(2);
  });

  it('ends a wait on abort or timeout, and loses no place by it', async () => {
    const driver = open({ pool: { connection_timeout: 0.2 } });
    await borrowing(driver, async () => {
      const [controller, reason] = [new AbortController(), new Error('enough')];
      const waiting = driver.connect(readContext({ signal: controller.signal }));
      controller.abort(reason);
      await expect(waiting).rejects.toBe(reason);
      await expect(driver.connect(readContext())).rejects.toMatchObject({
        code: '53300',
        hint: expect.stringContaining('max_connections'),
      });
    });
    expect(await read(driver, PID)).toHaveLength(1);
  });

  it('stops running and waiting reads when it closes', async () => {
    const driver = open();
    const reads = [SLEEP, PID, PID].map((remote) => failure(read(driver, remote)));
    await expectSessions('PgSleep');
    await driver.close();
    expect((await Promise.all(reads)).map(({ code }) => code)).toEqual(['57014', '57P01', '57P01']);
  });
});

describe('a snapshot', () => {
  const COUNT = statement('select count(*) from public.counted', { n: 'int8' });

  beforeEach(() => runSql(url, 'drop table if exists counted; create table counted as select 1 as n'));

  const inSnapshot = (driver, work) =>
    borrowing(driver, async (connection) => {
      await connection.beginSnapshot(readContext());
      await read(connection, PID);
      await work(connection);
    });

  it('outlives a cancelled read, and ends on release', async () => {
    const driver = open();
    await inSnapshot(driver, async (connection) => {
      await runSql(url, 'insert into counted values (2)');
      await expect(read(connection, SLEEP, { signal: AbortSignal.timeout(50) })).rejects.toThrow(/timeout/);
      expect(await read(connection, COUNT)).toEqual([['1']]);
    });
    expect(await read(driver, COUNT)).toEqual([['2']]);
  });

  it('does not move to another connection', () =>
    inSnapshot(open(), async (connection) => {
      relay.cut();
      await expect(read(connection, COUNT)).rejects.toMatchObject({ code: '08006' });
    }));

  it.each([
    'truncate counted; insert into counted values (2)',
    'alter table counted alter n type int8',
    'drop table counted; create table counted as select 2 as n',
  ])('does not show a table as empty after %s', (change) =>
    inSnapshot(open(), async (connection) => {
      await runSql(url, change);
      await expect(read(connection, COUNT)).rejects.toMatchObject({
        code: '40001',
        message: expect.stringContaining('public.counted'),
      });
    }),
  );
});

describe('a session', () => {
  it("means the same whatever the database's settings", async () => {
    const odd = await createDatabase();
    const settings = [
      `timezone = 'Asia/Tokyo'`,
      `datestyle = 'German, DMY'`,
      'intervalstyle = iso_8601',
      'extra_float_digits = -5',
      'standard_conforming_strings = off',
      'transform_null_equals = on',
      'array_nulls = off',
      'bytea_output = escape',
      'client_encoding = LATIN1',
      'search_path = public, pg_catalog',
    ];
    const text = `select concat_ws('|', timestamptz '2024-01-02 03:04', date '2024-01-02', interval '1 day',
      1 / 3::float8, 'a\\nb', 1 = null, ('{NULL}'::text[])[1], 'a'::bytea, upper('é'))`;
    const expected = await runSql(odd, text);
    await runSql(
      odd,
      `create function upper(text) returns text language sql as $$select 'hijacked'::text$$;
       ${settings.map((each) => `alter database ${new URL(odd).pathname.slice(1)} set ${each}`).join(';')}`,
    );
    expect(await read(open({}, odd), statement(text, { s: 'text' }))).toEqual(expected);
  });

  it('cannot write', async () => {
    await runSql(url, 'create sequence counter');
    await expect(
      read(open(), statement(`select nextval('public.counter')`, { n: 'int8' })),
    ).rejects.toMatchObject({
      code: '25006',
      message: expect.stringMatching(/^source "shop": cannot execute/),
    });
  });

  it('learns what the dialect needs, and gets UTF-8 from any encoding', async () => {
    const latin = open({}, await createDatabase({ encoding: 'LATIN1' }));
    const factsOf = (driver) => driver.check(readContext()).then(() => driver.server.facts.text);
    expect(await factsOf(open())).toMatchObject({
      utf8: true,
      caseCollation: parseInt(POSTGRES_VERSION) >= 17 ? 'pg_c_utf8' : 'C.utf8',
      bytewise: true,
    });
    expect(await factsOf(open({}, await createDatabase({ linguistic: true })))).toMatchObject({
      bytewise: false,
    });
    expect(await factsOf(latin)).toMatchObject({
      encoding: 'LATIN1',
      utf8: false,
      caseCollation: undefined,
      bytewise: true,
    });
    expect(await read(latin, statement('select chr(246)', { s: 'text' }))).toEqual([['ö']]);
    expect(await latin.check(readContext())).toMatch(`PostgreSQL ${parseInt(POSTGRES_VERSION)}.`);
  });
});

describe('a source that cannot be reached', () => {
  it.each([
    ['nothing listens', async () => ({ port: await freePort() }), '08001', 'connection refused', 'running'],
    [
      'the password is wrong',
      () => ({ password: 'not-this-one' }),
      '28P01',
      'authentication failed',
      'password',
    ],
    [
      'the database is missing',
      () => ({ pathname: '/absent' }),
      '3D000',
      '"absent" does not exist',
      'database',
    ],
    [
      'a file is missing',
      () => ({ search: '?sslrootcert=absent.pem' }),
      '08001',
      'absent.pem',
      'connection_string',
    ],
  ])('says so when %s', async (_, change, code, reason, hint) => {
    const address = Object.assign(new URL(url), await change());
    const error = await failure(open({}, address.href).check(readContext()));
    expect(error).toMatchObject({ code, hint: expect.stringContaining(hint) });
    expect(error.message).toMatch(new RegExp(`^could not connect to source "shop".*${reason}`));
    expect(error.message + error.hint).not.toContain(address.password);
  });

  it('gives up at the connect timeout', async () => {
    relay.stall();
    await expect(open({ timeouts: { connect_timeout: 0.2 } }).check(readContext())).rejects.toMatchObject({
      code: '08001',
      message: expect.stringContaining(`127.0.0.1:${relay.port}: no answer within 0.2 s`),
    });
  });

  it('can be given up on, and is used once it answers', async () => {
    const driver = open();
    relay.stall();
    await expect(driver.check(readContext({ signal: AbortSignal.timeout(50) }))).rejects.toThrow(/timeout/);
    relay.resume();
    expect(await read(driver, PID)).toHaveLength(1);
  });
});

describe('a connection string', () => {
  it.each([
    'postgres://localhost',
    'postgresql://me:p%2F@ss@[::1]:5/db?user=a@b',
    'postgresql://me@/db?host=/run',
    'postgresql://h/db?sslmode=verify-full&sslrootcert=ca.pem&channel_binding=prefer&connect_timeout=5',
  ])('may be %s', (text) => expect(connectionString.parse(text)).toBe(text));

  it.each([
    'mysql://me:secret@h/db',
    'password=secret',
    ...['/', '?', '#'].map((c) => `postgres://me:1${c}secret@h/db`),
    ...[
      'ssl-mode=require',
      'sslMode=verify-full',
      'channel_binding=require',
      'sslmode=disable&gssencmode=require',
    ].map((option) => `postgres://me:secret@h/db?${option}`),
  ])('may not be %s', (text) => {
    const { issues } = connectionString.safeParse(text).error;
    expect(issues).toHaveLength(1);
    expect(issues[0].message).not.toContain('secret');
  });

  it.each([
    ['sslmode=require&channel_binding=require&gssencmode=disable', 'channel_binding'],
    ['sslrootcert=ca.pem&sslcrl=a.pem', 'sslcrl'],
    ['require_auth=scram-sha-256', 'require_auth'],
  ])('with %s is taken, with a warning', (options, option) => {
    const connection_string = connectionString.parse(`postgres://h/db?${options}`);
    const warned = [];
    sourceOf(
      { connection_string },
      { name: 'db', baseDirectory: '.', logger: { warn: (about) => warned.push(about) } },
    );
    expect(warned).toEqual([{ source: 'db', option }]);
  });

  it('names files relative to the config', () => {
    const { searchParams } = new URL(
      resolveFiles('postgres://h/db?sslrootcert=ca.pem&options=-c%20a%3Db', '/etc/nirv'),
    );
    expect(Object.fromEntries(searchParams)).toEqual({ sslrootcert: '/etc/nirv/ca.pem', options: '-c a=b' });
  });
});
