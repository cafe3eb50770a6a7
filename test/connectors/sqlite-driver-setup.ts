/** SQLite files for the test file that imports this, and ways to drive them. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { afterAll, afterEach, expect, vi } from 'vitest';
import { readContext } from '../../src/connectors/conformance/reading.js';
import { SqliteDriver } from '../../src/connectors/sqlite/driver.js';
import { typeKey } from '../../src/sql/types/sql-type.js';
import { run, statement } from './driver-statements.js';

export const directory = mkdtempSync(join(tmpdir(), 'nirv-sqlite-'));
const drivers = [];
let files = 0;

export function create(sql = 'create table t (n integer); insert into t values (1)') {
  const path = join(directory, `${++files}.db`);
  change(path, sql);
  return path;
}

export function change(path, sql) {
  const database = new Database(path, { timeout: 0 });
  try {
    database.exec(sql);
  } finally {
    database.close();
  }
}

export function connect(path, { columnTypes = {}, lockTimeout = 60 } = {}) {
  return new SqliteDriver(
    { name: 'local', path, columnTypes, lockTimeout },
    {
      pool_config: { min_connections: 0, max_connections: 1, connection_timeout: 60 },
    },
  );
}

export const open = (path, options) => drivers[drivers.push(connect(path, options)) - 1];
export const shared = connect(create());

afterEach(async () => {
  vi.useRealTimers();
  await Promise.all(drivers.splice(0).map((driver) => driver.close()));
});
afterAll(async () => {
  await shared.close();
  rmSync(directory, { recursive: true });
});

export const column = async (driver, sql, type, parameters) =>
  (await run(driver, statement(sql, [type], parameters))).flat();
export const describeTable = (driver, name, previous) => driver.describe({ name }, readContext(), previous);
export const typesOf = (table) => table.columns.map(({ type }) => typeKey(type));

export const COUNTING = 'with recursive r(i) as (select n from t union all select i + 1 from r)';
export const ENDLESS = statement(`${COUNTING} select i from r, t`, ['int8']);
export const SILENT = statement(`${COUNTING} select i from r, t where i < 0`, ['int8']);

/** A running statement holds a lock that keeps writers out, which shows from outside whether it has stopped. */
export function isLocked(path) {
  try {
    change(path, 'begin exclusive; commit');
    return false;
  } catch (error) {
    if (error.code === 'SQLITE_BUSY') return true;
    throw error;
  }
}
export const eventually = (check) => expect.poll(check, { timeout: 60_000 });
