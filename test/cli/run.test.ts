import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { expect, test } from 'vitest';
import { runNirv } from './run-nirv.js';
import { workspace } from './workspace.js';

const example = (name) => readFileSync(new URL(`../../examples/${name}`, import.meta.url), 'utf8');

const CONFIG = `
  connectors.shop = { connector_type = "SQLite", connection_string = "shop.db", writable = true }
  connectors.files = { connector_type = "File" }`;

test('the example reconciles a CSV file with a table, and fails when they differ', async () => {
  const good = example('data/statement.csv');
  const bad = good.replace('7,2025-02-17,2', '7,2025-02-17,3').replace('3,2025-01-14,1\n', '');
  const directory = await workspace({
    'nirv.toml': CONFIG,
    'r.sql': example('reconcile.sql'),
    'good.csv': good,
    'bad.csv': bad,
  });
  new Database(join(directory, 'shop.db')).exec(example('shop.sql')).close();
  const reconcile = (file) =>
    runNirv(directory, ['run', 'r.sql', '--set', `file=files.${file}`, '-f', 'csv']);

  const passed = await reconcile('good.csv');
  expect([passed.code, passed.stdout]).toEqual([0, '']);
  expect(passed.stderr).toMatch(
    /^\[1\/4\] stage~statement: SELECT 8 \(\d+ ms\)\n(\[\d\/4\] qa-.*: passed .*\n){3}$/,
  );
  const failed = await reconcile('bad.csv');
  expect(failed.code).toBe(1);
  expect(failed.stdout).toContain('shop,3,1,missing from statement');
  expect(failed.stdout).toContain('statement,7,3,differs in quantity');
  expect(failed.stderr).toContain(
    '[3/4] qa-diff~orders~by=id: FAILED: its partitions differ for 2 of 8 keys',
  );
});

test('a script is listed, written as Markdown, and points at its error', async () => {
  const directory = await workspace({
    's.sql': "-- First *one*.\n/*-a~b-*/ select '```';\n\nselect\n  nope from mock.users",
  });
  const run = (...flags) => runNirv(directory, ['run', 's.sql', ...flags]);
  expect((await run('--list', '-f', 'csv')).stdout).toBe(
    "number,line,name,sql\n1,2,a~b,select '```'\n2,4,,select nope from mock.users\n",
  );
  expect((await run('--doc', '--range', '1')).stdout).toBe(
    "# s.sql\n\n## 1. a\\~b\n\nFirst *one*.\n\n````sql\nselect '```';\n````\n",
  );
  expect(await run()).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('```'),
    stderr: expect.stringMatching(/ERROR: {2}statement 2 \(line 4\): column "nope".*\nLINE 2: {3}nope/),
  });
});

test('load prints what it did, and query what it changed', async () => {
  const directory = await workspace({ 'nirv.toml': CONFIG, 'in/a b.csv': 'x;y\n1;2\n' });
  expect(await runNirv(directory, ['load', 'in/a b.csv', 'shop.t', '-o', 'delimiter=;'])).toEqual({
    code: 0,
    stdout: 'Created shop.t: 1 row\n',
    stderr: '',
  });
  expect(await runNirv(directory, ['query', 'update shop.t set y = 3'])).toEqual({
    code: 0,
    stdout: '',
    stderr: 'UPDATE 1\n',
  });
  expect(await runNirv(directory, ['verify', 'select 1 into shop.u'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('verify takes one query'),
  });
});
