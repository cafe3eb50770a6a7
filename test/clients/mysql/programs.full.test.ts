import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { rowsOf } from '../../protocol/mysql/server.js';
import { condaPrograms } from '../../support/conda.js';
import { runProgram } from '../program.js';
import { JOIN, JOINED, KINDS, useShop } from './shop.js';

const nirv = useShop();

const PROGRAMS = {
  MariaDB: async () => ({ client: 'mariadb', admin: 'mariadb-admin', show: 'mariadb-show' }),
  async MySQL() {
    const bin = await condaPrograms('mysql-client=8.4.2');
    return { client: join(bin, 'mysql'), admin: join(bin, 'mysqladmin'), show: join(bin, 'mysqlshow') };
  },
};

describe.each(Object.keys(PROGRAMS))("%s's programs", (product) => {
  let programs;
  beforeAll(async () => void (programs = await PROGRAMS[product]()));

  /** With no option files, which name a local socket. */
  const tool = (command, args, variables = {}) =>
    runProgram(
      programs[command],
      ['--no-defaults', '--protocol=tcp', '-h127.0.0.1', `-P${nirv.server.port}`, '-uann', ...args],
      variables,
    );

  async function lines(sql, ...flags) {
    const { status, stdout, stderr } = await tool('client', ['--batch', '-N', ...flags, '-e', sql]);
    const errors =
      product === 'MySQL' ? stderr.replace(/.*Using a password on the command line.*\n/, '') : stderr;
    expect([status, errors]).toEqual([0, '']);
    return stdout
      .split('\n')
      .slice(0, -1)
      .map((line) => line.split('\t'));
  }

  it('lists databases, tables and columns', async () => {
    expect((await lines('show databases', '-psecret')).flat()).toEqual([
      'information_schema',
      'mock',
      'performance_schema',
      'shop',
    ]);
    expect(await lines('use shop; show tables')).toEqual([['kinds'], ['orders']]);
    expect((await lines('describe kinds', '-Dshop')).map((row) => row[1])).toEqual(
      KINDS.map(({ type }) => type),
    );
  });

  it.each([[[]], [['--quick']]])('reads every type, with the flags %j', async (flags) => {
    const where = (condition) => `select * from shop.kinds where ${condition}`;
    expect(await lines(where('b'), '--binary-as-hex', ...flags)).toEqual([KINDS.map(({ text }) => text)]);
    expect(await lines(where('b is null'), ...flags)).toEqual([KINDS.map(() => 'NULL')]);
  });

  it('joins two sources after an error', async () => {
    const run = tool('client', ['--batch', '-N', '--force']);
    // MySQL's client takes $$ for the start of a string.
    const malformed = product === 'MariaDB' ? 'select $$' : 'selec 1';
    run.child.stdin.end(`select totl from shop.orders;\n${malformed};\n${JOIN.replace('?', '1')};\n`);
    const { stdout, stderr } = await run;
    expect(stderr.match(/^ERROR \d+ \(\w+\)/gm)).toEqual(['ERROR 1054 (42S22)', 'ERROR 1064 (42000)']);
    expect(stdout).toBe(JOINED.map((row) => `${row.join('\t')}\n`).join(''));
  });

  it('fails when a result is cut short', async () => {
    const { status, stderr } = await tool('client', ['--quick', '-e', 'select * from mock.failing']);
    expect([status, stderr]).toEqual([1, expect.stringContaining('ERROR 1296')]);
  });

  it('reports status', async () => {
    const report = (await lines('status', '-Dshop')).map((parts) => parts.filter(Boolean).join(' '));
    expect(report).toEqual(
      expect.arrayContaining([
        'Current database: shop',
        'Server version: 8.0.40-nirv nirv, a federated SQL engine',
        'Server characterset: utf8mb4',
      ]),
    );
    expect((await tool('admin', ['ping', 'status'])).stdout).toMatch(/is alive\nUptime: \d+ {2}Threads: /);
    expect((await tool('show', ['shop', 'orders'])).stdout).toMatch(/amount +\| decimal\(12,2\)/);
  });

  it('takes latin1 in the C locale, and so refuses an emoji', async () => {
    const { stderr } = await tool('client', ['-e', 'select s from shop.kinds'], { LC_ALL: 'C' });
    expect(stderr).toContain('U+1F600, which latin1 lacks');
  });

  it('stops a query on Ctrl-C', async () => {
    const watcher = await nirv.connect();
    const run = tool('client', ['-e', 'select * from mock.stuck']);
    await expect
      .poll(async () => String(await rowsOf(watcher, 'show processlist')), { timeout: 60_000 })
      .toContain('mock.stuck');
    run.child.kill('SIGINT');
    expect((await run).stderr).toContain('ERROR 1317');
  });
});
