import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { readContext, readRows } from '../../src/connectors/conformance/reading.js';
import { BINARY_COLLATION, byProduct, series, startMysql } from '../support/mysql-server.js';
import { startRelay } from '../support/relay.js';
import {
  ENDLESS,
  SILENT,
  ask,
  cleanups,
  eventually,
  open,
  relayed,
  running,
  server,
  status,
  value,
} from './mysql-driver-setup.js';
import { run, statement, stream } from './driver-statements.js';

describe('the session', () => {
  it("ignores the server's defaults", async () => {
    const defaults = {
      sql_select_limit: 2,
      sql_mode: "'ANSI'",
      autocommit: 0,
      [byProduct('max_recursive_iterations', 'cte_max_recursion_depth')]: 3,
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
      `+00:00 NO_UNSIGNED_SUBTRACTION,NO_BACKSLASH_ESCAPES ${BINARY_COLLATION} 4096 ${byProduct('ON', '1')}`,
    );
    expect(await value(driver, "'k' = ?", 'bool', [['text', 'k ']])).toBe('f');
  });

  it('cannot write', async () => {
    await ask('create table guarded (n int)');
    await expect(run(open(), statement('insert guarded values (1)', []))).rejects.toThrow('READ ONLY');
  });

  it('frees its prepared statements, whatever their end', async () => {
    const driver = open();
    await value(driver, '1', 'int4');
    await expect(value(driver, `(select seq from ${series(2)})`, 'int4')).rejects.toMatchObject({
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
    const secure = await startMysql({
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
    ['gone from (select 1) t', '40001'],
    ['1 from gone', '40001'],
    ["repeat('x', 100000000)", '54000'],
  ])('maps the failure of select %s', async (sql, code) => {
    await expect(value(open(), sql, 'text')).rejects.toMatchObject({
      code,
      message: expect.stringContaining('"shop"'),
    });
  });

  it('fails for a value that was cut, though the server is set to show no warnings', async () => {
    await ask('set global max_error_count = 0');
    cleanups.push(() => ask('set global max_error_count = default'));
    await expect(value(open(), "repeat('x', 100000000)", 'text')).rejects.toThrow(
      byProduct('could not give the whole result', 'a warning that it does not show'),
    );
  });

  it('fails for a value that was cut before it gives the row', async () => {
    const batches = stream(open(), statement("select repeat('x', 100000000)", ['text']));
    await expect(batches.next()).rejects.toMatchObject({ code: '54000' });
  });

  it('fails when a late row fails', async () => {
    const sql = `select if(seq < 90000, 1, (select seq from ${series(2, 'b')} where b.seq < a.seq)) from ${series(100_000, 'a')}`;
    await expect(run(open(), statement(sql, ['int4']))).rejects.toMatchObject({ code: '21000' });
  });

  it('explains a failed login, without the password', async () => {
    const stopped = await startRelay(server.port);
    await stopped.stop();
    const wrong = server.url().replace(/:[^:]*@/, ':wrong-password@');
    const cases = [
      [stopped.url(server.url()), '08001', 'connection refused'],
      [`${wrong}?get-server-public-key=true`, '28000', 'Access denied'],
      [server.url('absent'), '3D000', 'absent'],
      // MariaDB starts with no certificate. MySQL takes no password in the clear until it has seen it.
      byProduct([`${server.url()}?ssl-mode=REQUIRED`, '08001', 'secure'], [wrong, '28000', 'secure']),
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
    expect(await driver.check(readContext())).toMatch(
      new RegExp(`^${byProduct('MariaDB', 'MySQL')} \\d+\\.\\d+\\.\\d+$`),
    );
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
    const sql = `select repeat('x', 1000) from ${series(1e11)} where seq * 1 < 100`;
    const batches = stream(open(), statement(sql, ['text']));
    expect((await batches.next()).value.numRows).toBeLessThan(100);
    await batches.return();
  });

  it('keeps a snapshot after a read is left early', async () => {
    await ask('create table snap (n int); insert snap values (1)');
    const connection = await open().connect(readContext());
    await connection.beginSnapshot(readContext());
    await ask('insert snap values (2)');
    for await (const batch of connection.read(ENDLESS, readContext())) if (batch) break;
    const all = statement('select n from snap', ['int4']);
    expect(await readRows(connection.read(all, readContext()), all.columns)).toEqual([['1']]);
    await connection.release();
  });

  it('stops waiting for a locked table', async () => {
    await ask('create table locked (n int); lock tables locked write');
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
