/** What has no counterpart in better-sqlite3: other sources' values and failures, and the engine's thread. */
import { execFile } from 'node:child_process';
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { afterAll, describe, expect, it, vi } from 'vitest';
import Database, { SqliteError } from '../../../src/library/sqlite/index.js';
import { scratchDirectory } from './shop.js';
import { built } from '../../support/build.js';

const directory = scratchDirectory();
const CONFIG = join(directory, 'nirv.toml');
writeFileSync(
  CONFIG,
  `[connectors.first]
   connector_type = "Mock"
   [connectors.first.parameters.tables]
   shared = { columns = { n = "int" }, rows = [[1]] }
   endless = { columns = { n = "bigint" }, row_count = 1000000000 }
   broken = { columns = { n = "int" }, row_count = 100, batch_rows = 10, fail_after = 30 }
   wide = { columns = { n = "bigint", d = "numeric" }, rows = [["1", "0.10"], ["9007199254740993", "0.12345678901234567891"]] }
   typed = { columns = { at = "timestamptz", f = "real", yes = "boolean", j = "jsonb" }, rows = [["2024-01-02 03:04:05+01", "0.1", "true", "[1]"]] }
   [connectors.Second]
   connector_type = "Mock"
   parameters = { tables = { shared = { columns = { n = "int" }, rows = [[2]] }, own = { columns = { n = "int" }, rows = [[3]] } } }
   [connectors.down]
   connector_type = "Mock"
   parameters = { down = true }`,
);
const db = Database(CONFIG);
afterAll(() => void db.close());

const column = (sql) => db.prepare(sql).pluck();

describe('values', () => {
  it("come in SQLite's storage classes", () =>
    expect(db.prepare('select * from typed').get()).toEqual({
      at: '2024-01-02 02:04:05',
      f: 0.1,
      yes: 1,
      j: '[1]',
    }));

  it('are never rounded', () => {
    expect(db.prepare('select * from wide').get()).toEqual({ n: 1, d: 0.1 });
    expect(() => column('select n from wide').all()).toThrow(/9007199254740993.*safeIntegers/);
    expect(column('select n from wide').safeIntegers().all()).toEqual([1n, 9007199254740993n]);
    expect(() => column('select d from wide').all()).toThrow(RangeError);
    expect(column('select cast(d as text) from wide').all()[1]).toBe('0.12345678901234567891');
  });
});

describe('sources', () => {
  it('are searched in order', () =>
    expect(['shared', 'second.shared', 'own'].map((name) => column(`select n from ${name}`).get())).toEqual([
      1, 2, 3,
    ]));

  it('are read no further than a loop goes', () => {
    const statement = column('select n from endless');
    let count = 0;
    for (const n of statement.iterate()) if ((count = n) === 50_000) break;
    expect([count, statement.get()]).toEqual([50_000, 1]);
  });

  it('end a loop with an error when they fail', () => {
    const statement = column('select n from broken');
    expect(() => [...statement.iterate()]).toThrow(SqliteError);
    expect(() => statement.all()).toThrow('failed after 30 rows');
    expect(() => statement.run()).toThrow('failed after 30 rows');
  });

  it('are left out of sqlite_master, with a warning, when they are down', () => {
    const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => undefined);
    expect(column(`select count(*) from sqlite_master where name = 'shared'`).get()).toBe(1);
    expect(warn).toHaveBeenCalledWith(expect.stringContaining('source "down" is not listed'), 'NirvWarning');
    expect(() => column('select name from down.sqlite_master').all()).toThrow('could not connect');
  });
});

describe('the thread', () => {
  /** Runs a program with a temporary directory of its own. `preload` runs in each of its threads. */
  async function run(name, program, preload = '') {
    const [temporary, file] = [join(directory, name), join(directory, `${name}.cjs`)];
    mkdirSync(temporary);
    writeFileSync(file, preload);
    const source = `import Database from ${JSON.stringify(pathToFileURL(built('library/sqlite/index.js')))};
      try { const db = new Database(${JSON.stringify(CONFIG)}); ${program} } catch (error) { console.log(error.code, error.message) }`;
    const env = { ...process.env, TMPDIR: temporary, NODE_OPTIONS: `--require ${JSON.stringify(file)}` };
    const { stdout } = await promisify(execFile)(
      process.execPath,
      ['--input-type=module', '--eval', source],
      { env },
    );
    return { stdout, left: readdirSync(temporary).filter((each) => each.startsWith('nirv')) };
  }
  const inEngineThread = (code) =>
    `const { port, source } = require('worker_threads').workerData ?? {}; if (port && !source) { ${code} }`;

  it('lets a program end with the database and a loop open, and leaves no file', async () => {
    const program = `console.log(db.prepare('select a.id from users a, users b order by 1').pluck().iterate().next().value + '')`;
    expect(await run('open', program)).toEqual({ stdout: '1\n', left: [] });
  });

  it('is reported when it cannot start', async () => {
    const { stdout } = await run('unborn', '', inEngineThread(`throw new Error('no room')`));
    expect(stdout).toBe('SQLITE_INTERNAL the thread that runs nirv has ended: no room\n');
  });

  it('is reported when it dies in a call', async () => {
    const die = inEngineThread(
      `const post = port.postMessage.bind(port); port.postMessage = (reply) => reply.result ? process.exit(7) : post(reply)`,
    );
    expect((await run('dying', `db.prepare('select 1')`, die)).stdout).toContain('has ended: exit code 7');
  });

  it('reports a bad config', () => {
    writeFileSync(join(directory, 'bad.toml'), '[[protocol_adapters]]\nprotocol_type = "SQLite"');
    expect(() => new Database(join(directory, 'bad.toml'))).toThrow(
      expect.objectContaining({
        code: 'SQLITE_CANTOPEN',
        message: expect.stringContaining('its adapter is the nirv/sqlite export'),
      }),
    );
  });

  it('refuses work once it is closed', () => {
    const statement = column('select 1');
    expect(db.close().close().open).toBe(false);
    expect(() => statement.get()).toThrow('The database connection is not open');
  });
});
