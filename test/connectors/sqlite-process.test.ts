import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, existsSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import Database from 'better-sqlite3';
import { describe, expect, it, vi } from 'vitest';
import { readContext, readRows } from '../../src/connectors/conformance/reading.js';
import {
  ENDLESS,
  SILENT,
  change,
  column,
  create,
  describeTable,
  directory,
  eventually,
  isLocked,
  open,
} from './sqlite-driver-setup.js';
import { run, statement, stream } from './driver-statements.js';
import { built } from '../support/build.js';

describe('without a native binding', () => {
  it.each([
    [
      'that loads',
      `process.dlopen = () => { throw Object.assign(new Error('other ABI'), { code: 'ERR_DLOPEN_FAILED' }) }`,
    ],
    [
      'at all',
      `require('module')._extensions['.node'] = () => { throw Object.assign(new Error('Cannot find module'), { code: 'MODULE_NOT_FOUND' }) }`,
    ],
  ])('%s, the error says how to build one', async (_, preload) => {
    const path = create();
    writeFileSync(`${path}.cjs`, preload);
    vi.stubEnv('NODE_OPTIONS', `--require ${JSON.stringify(`${path}.cjs`)}`);
    const error = await open(path)
      .check(readContext())
      .catch((thrown) => thrown);
    vi.unstubAllEnvs();
    expect(error.message).toContain('no native binding');
    expect(error.hint).toMatch(/npm rebuild better-sqlite3.*approve-scripts/);
  });
});

describe('stopping', () => {
  const reason = new Error('enough');

  it('ends a statement that gives no rows', async () => {
    const path = create();
    const driver = open(path);
    const controller = new AbortController();
    const reading = run(driver, SILENT, readContext({ signal: controller.signal }));
    await eventually(() => isLocked(path)).toBe(true);
    controller.abort(reason);
    await expect(reading).rejects.toBe(reason);
    expect(isLocked(path)).toBe(false);
    expect(await column(driver, 'select n from t', 'int8')).toEqual(['1']);
  });

  it('ends a statement that is left early, or aborted while nobody reads on', async () => {
    const path = create();
    const driver = open(path);
    for await (const batch of stream(driver, ENDLESS)) if (batch) break;
    expect(isLocked(path)).toBe(false);

    const controller = new AbortController();
    const batches = stream(driver, ENDLESS, readContext({ signal: controller.signal }));
    await batches.next();
    expect(isLocked(path)).toBe(true);
    controller.abort(reason);
    await eventually(() => isLocked(path)).toBe(false);
    await expect(batches.next()).rejects.toBe(reason);
  });

  it('keeps a snapshot after a read is left early, and admits to losing one', async () => {
    const path = create('pragma journal_mode = wal; create table t (n integer); insert into t values (1)');
    const connection = await open(path).connect(readContext());
    const all = statement('select n from t', ['int8']);
    const read = (remote, context = readContext()) =>
      readRows(connection.read(remote, context), remote.columns);
    await connection.beginSnapshot(readContext());
    change(path, 'insert into t values (2)');
    for await (const batch of connection.read(ENDLESS, readContext())) if (batch) break;
    expect(await read(all)).toEqual([['1']]);
    await expect(read(SILENT, readContext({ signal: AbortSignal.timeout(200) }))).rejects.toThrow('timeout');
    await expect(read(all)).rejects.toMatchObject({ code: '08006' });
    await connection.release();
  });

  /** A program that runs one statement and never closes its driver. */
  function program(path, remote) {
    const source = `
      import { SqliteDriver } from ${JSON.stringify(pathToFileURL(built('connectors/sqlite/driver.js')))};
      const driver = new SqliteDriver(${JSON.stringify({ name: 'local', path, columnTypes: {}, lockTimeout: 60 })},
        { pool_config: { max_connections: 1 } });
      const context = { signal: new AbortController().signal, countBytes() {} };
      const connection = await driver.connect(context);
      for await (const batch of connection.read(${JSON.stringify(remote)}, context)) console.log(batch.numRows);
      await connection.release();`;
    return ['--input-type=module', '--eval', source];
  }

  it('lets the process exit while idle', async () => {
    const { stdout } = await promisify(execFile)(
      process.execPath,
      program(create(), statement('select n from t', ['int8'])),
    );
    expect(stdout).toMatch(/1/);
  });

  it('leaves no statement running when the process is killed', async () => {
    const path = create();
    const child = spawn(process.execPath, program(path, SILENT), { stdio: 'ignore' });
    try {
      await eventually(() => isLocked(path)).toBe(true);
    } finally {
      child.kill('SIGKILL');
    }
    await once(child, 'exit');
    await eventually(() => isLocked(path)).toBe(false);
  });
});

describe('the file', () => {
  it('is never created, and is found once it exists', async () => {
    const path = join(directory, 'late.db');
    const driver = open(path);
    await expect(driver.check(readContext())).rejects.toMatchObject({
      code: '08001',
      message: `could not open source "local" at ${path}: no such file`,
    });
    expect(existsSync(path)).toBe(false);
    change(path, 'create table t (n)');
    expect(await driver.check(readContext())).toMatch(/^SQLite 3\./);
  });

  it('must be a UTF-8 database', async () => {
    const text = join(directory, 'notes.txt');
    writeFileSync(text, 'not a database, '.repeat(20));
    await expect(open(text).check(readContext())).rejects.toThrow('file is not a database');
    const wide = create("pragma encoding = 'UTF-16'; create table t (n)");
    await expect(open(wide).check(readContext())).rejects.toThrow('UTF-16');
  });

  it.each([
    ['moved', renameSync],
    ['copied', copyFileSync],
  ])('is read afresh when another is %s over it', async (_, replace) => {
    const path = create('create table t (a integer); insert into t values (1)');
    const driver = open(path);
    const before = await describeTable(driver, 't');
    expect(await column(driver, 'select a from t', 'int8')).toEqual(['1']);
    replace(create('create table t (b integer); insert into t values (2)'), path);
    expect((await describeTable(driver, 't', before)).columns[0].name).toBe('b');
    expect(await column(driver, 'select b from t', 'int8')).toEqual(['2']);
  });

  it('is waited for while a writer holds it, up to a limit', async () => {
    const path = create();
    const writer = new Database(path).exec('begin exclusive');
    await expect(open(path, { lockTimeout: 0.1 }).listTables(readContext())).rejects.toMatchObject({
      code: '55P03',
    });
    const waiting = open(path).listTables(readContext());
    writer.close();
    expect(await waiting).toEqual([{ name: 't' }]);
  });
});
