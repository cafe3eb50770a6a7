import { once } from 'node:events';
import { readdir } from 'node:fs/promises';
import { describe, expect, it } from 'vitest';
import { runNirv, startNirv } from './run-nirv.js';
import { workspace } from './workspace.js';

const CONFIG = `
[dispatcher]
temp_directory = "spill"

[connectors.mock]
connector_type = "Mock"

[connectors.mock.parameters.tables]
endless = { columns = { n = "int8" }, row_count = 1_000_000_000_000 }
slow = { columns = { n = "int8" }, row_count = 1000, batch_rows = 1, delay = 0.2 }
large = { columns = { n = "int8" }, row_count = 200_000 }
failing = { columns = { n = "int8" }, row_count = 50_000, fail_after = 30_000 }
`;

const configured = () => workspace({ 'nirv.toml': CONFIG, 'spill/.keep': '' });
const query = async (...args: string[]) => runNirv(await configured(), ['query', ...args]);
/** As a process, whose output must be whole when it exits. */
const queryByPipe = async (...args: string[]) => startNirv(await configured(), ['query', ...args]).finished;

describe('nirv query', () => {
  it('prints a table, and has mock tables with no config', async () => {
    expect(
      await runNirv(await workspace(), ['query', 'select id, name from mock.users order by id limit 2']),
    ).toEqual({
      code: 0,
      stdout: ' id | name\n----+---------------\n  1 | Alice Johnson\n  2 | Bob Smith\n(2 rows)\n',
      stderr: '',
    });
  });

  it('prints JSON with every digit', async () => {
    const { stdout } = await query('select 9007199254740993 as n, 0.10 as n', '-f', 'json');
    expect(stdout).toContain('{"n":9007199254740993,"n_2":0.10}');
    expect(JSON.parse(stdout).metadata).toMatchObject({
      columns: [
        { name: 'n', type: 'bigint' },
        { name: 'n_2', type: 'numeric' },
      ],
      row_count: 1,
      execution_time_ms: expect.any(Number),
    });
  });

  it('runs statements in order, after an opening comment', async () => {
    const sql = "-- Tokyo\nset timezone = 'Asia/Tokyo'; select timestamptz '2024-01-01 23:30+00' as t";
    expect(await query(sql, '-f', 'csv')).toEqual({
      code: 0,
      stdout: 't\n2024-01-02 08:30:00+09\n',
      stderr: '',
    });
  });

  it('keeps logs off standard output', async () => {
    const { stdout, stderr } = await queryByPipe('select 1 as n', '-f', 'ndjson', '-v');
    expect(stdout).toBe('{"n":1}\n');
    expect(stderr).toContain('"level":"debug"');
  });

  it('prints every row of a large result', async () => {
    const { code, stdout } = await queryByPipe('select n from mock.large', '-f', 'csv');
    expect(code).toBe(0);
    expect(stdout === `n\n${Array.from({ length: 200_000 }, (_, row) => `${row + 1}\n`).join('')}`).toBe(
      true,
    );
  });

  it('points at an error, with no stack', async () => {
    const { code, stdout, stderr } = await query('select nme from mock.users', '-f', 'json');
    expect({ code, stdout }).toEqual({ code: 1, stdout: '' });
    expect(stderr.split('\n')).toEqual([
      expect.stringMatching(/^ERROR: {2}column "nme" does not exist/),
      'LINE 1: select nme from mock.users',
      '               ^',
      'HINT:  Did you mean "name"?',
      '',
    ]);
  });

  it.each([
    ['table', '\n(nirv: the query failed and this result is incomplete)\n'],
    ['csv', '\n"nirv: the query failed and this result is incomplete\n'],
    ['json', '}\nnirv: the query failed and this result is incomplete\n'],
    ['ndjson', '}\nnirv: the query failed and this result is incomplete\n'],
  ])('leaves %s output visibly broken when the source fails midway', async (format, ending) => {
    const { code, stdout, stderr } = await (format === 'csv' ? queryByPipe : query)(
      'select n from mock.failing',
      '-f',
      format,
    );
    expect(code).toBe(1);
    expect(stdout.slice(-ending.length)).toBe(ending);
    expect(stderr).toMatch(/^ERROR: .*failed after 30000 rows/);
  });

  it('stops quietly when its reader leaves', async () => {
    const directory = await configured();
    const { child, printed, finished } = startNirv(directory, [
      'query',
      'select n from mock.endless',
      '-f',
      'csv',
    ]);
    await printed(/^n\n1\n/);
    child.stdout.destroy();
    expect(await finished).toMatchObject({ code: 0, stderr: '' });
    expect(await readdir(`${directory}/spill`)).toEqual(['.keep']);
  });

  it('is cancelled by Ctrl-C, and leaves no temporary file', async () => {
    const directory = await configured();
    const sql = 'select 1 as started; select sum(n) from mock.slow';
    const { child, printed, finished } = startNirv(directory, ['query', sql]);
    await printed(/1 row/);
    child.kill('SIGINT');
    expect(await finished).toMatchObject({
      code: 1,
      stderr: 'ERROR:  canceling statement due to user request\n',
    });
    expect(await readdir(`${directory}/spill`)).toEqual(['.keep']);
  });

  it('is cancelled by Ctrl-C while nobody reads its rows', async () => {
    const { child, printed } = startNirv(await configured(), [
      'query',
      'select n from mock.endless',
      '-f',
      'ndjson',
    ]);
    await printed(/"n":1\}/);
    child.stdout.pause();
    child.kill('SIGINT');
    expect(await once(child, 'exit')).toEqual([1, null]);
  });
});
