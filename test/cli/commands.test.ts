import { readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { freePort } from '../support/postgres-server.js';
import { runNirv } from './run-nirv.js';
import { workspace } from './workspace.js';

const mockNamed = (name: string) => `[connectors.${name}]\nconnector_type = "Mock"\n`;

/** Nothing listens where `shop` points. */
async function withSourceDown() {
  const url = `postgresql://user:hunter2@127.0.0.1:${await freePort()}/shop`;
  return workspace({
    'nirv.toml': `[connectors.shop]\nconnector_type = "PostgreSQL"\nconnection_string = "${url}"\n${mockNamed('mock')}`,
  });
}

describe('usage', () => {
  it.each([
    [[]],
    [['qurey']],
    [['verify']],
    [['query', 'select', '1']],
    [['query', 'select 1', '-f', 'xml']],
    [['sources', '--all']],
  ])('exits 2 on %j', async (args) => {
    expect(await runNirv(await workspace(), args)).toEqual({
      code: 2,
      stdout: '',
      stderr: expect.stringMatching(/usage/i),
    });
  });

  it('gives help and the version', async () => {
    const directory = await workspace();
    expect(await runNirv(directory, ['query', '--help'])).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('--config'),
    });
    expect(await runNirv(directory, ['--version'])).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/^\d+\.\d+\.\d+\n$/),
    });
  });
});

describe('the config', () => {
  it('comes from --config, NIRV_CONFIG, the working directory, then the home directory', async () => {
    const directory = await workspace({
      'flag.toml': mockNamed('flag'),
      'variable.toml': mockNamed('variable'),
      'nirv.toml': mockNamed('here'),
      '.nirv/config.toml': mockNamed('home'),
    });
    const found = async (args: string[], variables = {}) =>
      (await runNirv(directory, [...args, 'validate-config'], variables)).stdout.match(/connector (\w+)/)[1];
    expect(await found(['-c', 'flag.toml'], { NIRV_CONFIG: 'variable.toml' })).toBe('flag');
    expect(await found([], { NIRV_CONFIG: 'variable.toml' })).toBe('variable');
    expect(await found([])).toBe('here');
    await rm(join(directory, 'nirv.toml'));
    expect(await found([])).toBe('home');
  });

  it('fails validate-config when it is wrong or absent', async () => {
    expect(
      await runNirv(await workspace({ 'nirv.toml': '[dispatcher]\nmemory_limt = "1GB"' }), [
        'validate-config',
      ]),
    ).toEqual({
      code: 1,
      stdout: '',
      stderr: 'ERROR:  nirv.toml: dispatcher.memory_limt: unknown key\nHINT:  Did you mean "memory_limit"?\n',
    });
    expect(await runNirv(await workspace(), ['validate-config'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('nirv init'),
    });
  });
});

describe('nirv init', () => {
  it('writes a config that is valid, as are the sections that it comments out', async () => {
    const directory = await workspace();
    const file = join(directory, 'nirv.toml');
    expect((await runNirv(directory, ['init'])).code).toBe(0);
    expect((await runNirv(directory, ['validate-config'])).code).toBe(0);
    await writeFile(file, (await readFile(file, 'utf8')).replace(/^# (\[|\w+ = )/gm, '$1'));
    const { stdout } = await runNirv(directory, ['validate-config'], {
      SHOP_PASSWORD: 'a',
      CRM_PASSWORD: 'b',
    });
    expect(stdout.match(/(?<=connector )\w+/g)).toEqual(['mock', 'shop', 'crm', 'app', 'files']);
  });

  it('replaces a file only when forced', async () => {
    const directory = await workspace({ 'nirv.toml': '# mine' });
    expect(await runNirv(directory, ['init'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('--force'),
    });
    expect(await readFile(join(directory, 'nirv.toml'), 'utf8')).toBe('# mine');
    expect((await runNirv(directory, ['init', '--force'])).code).toBe(0);
    expect(await readFile(join(directory, 'nirv.toml'), 'utf8')).toContain('[connectors.mock]');
  });
});

describe('with one source down', () => {
  it('sources lists them all', async () => {
    expect(await runNirv(await withSourceDown(), ['sources', '-f', 'csv'])).toEqual({
      code: 0,
      stdout: 'name,type\nshop,PostgreSQL\nmock,Mock\n',
      stderr: '',
    });
  });

  it('sources -d lists the tables of the others, and fails', async () => {
    expect(await runNirv(await withSourceDown(), ['sources', '-d', '-f', 'csv'])).toEqual({
      code: 1,
      stdout: 'name,type,table\nshop,PostgreSQL,\nmock,Mock,mock.users\nmock,Mock,mock.products\n',
      stderr: expect.stringMatching(/^ERROR: .*shop/),
    });
  });

  it('test-connector says which, with no password', async () => {
    const directory = await withSourceDown();
    const { code, stdout, stderr } = await runNirv(directory, ['test-connector', '-v']);
    expect({ code, stdout }).toEqual({ code: 1, stdout: 'shop: failed\nmock: ok, Mock with 2 tables\n' });
    expect(stderr).toMatch(/^ERROR: .*shop/m);
    expect(stderr).not.toContain('hunter2');
    expect((await runNirv(directory, ['test-connector', 'mock'])).code).toBe(0);
    expect(await runNirv(directory, ['test-connector', 'shp'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('Did you mean "shop"?'),
    });
  });

  it('schema describes a table of another', async () => {
    const directory = await withSourceDown();
    const { stdout } = await runNirv(directory, ['schema', 'mock.products', '-f', 'ndjson']);
    expect(
      stdout
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line)),
    ).toMatchObject([
      { column: 'id', type: 'integer' },
      { column: 'name', type: 'text' },
      { column: 'price', type: 'numeric(10,2)' },
      { column: 'category', type: 'text' },
    ]);
    expect(await runNirv(directory, ['schema', 'mock.user'])).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/Did you mean ".*users"/),
    });
  });
});
