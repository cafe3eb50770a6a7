import { mkdirSync, rmSync, statSync, symlinkSync, utimesSync } from 'node:fs';
import { basename, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { openFolder, temporaryFolder, writeFiles } from './file-folder.js';

const holding = (value) => `v\n${value}\n`;

describe('names', () => {
  it('finds a file by name, by stem and in another letter case', async () => {
    const { read } = await openFolder({ 'Users.CSV': holding('a'), 'sub/v1.2.csv': holding('b') });
    for (const name of ['Users.CSV', 'Users', 'users', 'users.csv'])
      expect((await read(name)).rows).toEqual([['a']]);
    for (const name of ['sub/v1.2.csv', 'sub/v1.2', 'sub']) expect((await read(name)).rows).toEqual([['b']]);
  });

  it('lists the choices when a stem is not unique', async () => {
    const { read } = await openFolder({ 'a.csv': holding(1), 'a.json': '[1]' });
    await expect(read('a')).rejects.toThrow('a.csv, a.json');
  });

  it.each([
    `it's "x".csv`,
    'a[1].csv',
    'a*.csv',
    'a?.csv',
    '{a1,b}.csv',
    'a\\[1].csv',
    'x (2)/[a]/größe.csv',
  ])('takes %s for the name that it is', async (name) => {
    const { read } = await openFolder({ [name]: holding('named'), 'a1.csv': holding('other') });
    expect((await read(name)).rows).toEqual([['named']]);
  });

  it('opens no file but a data file', async () => {
    const { read } = await openFolder({ 'nirv.toml': 'secret = 1', 'a.csv': holding(1) });
    await expect(read('nirv.toml')).rejects.toMatchObject({ code: '42809' });
    await expect(read('*.toml')).rejects.toMatchObject({ code: '42P01' });
    expect(await read('*')).toMatchObject({
      rows: [['1']],
      notices: [expect.stringContaining('"nirv.toml" is left out')],
    });
  });

  it('says when base_path is missing', async () => {
    const { read, directory } = await openFolder();
    rmSync(directory, { recursive: true });
    await expect(read('a')).rejects.toThrow('base_path of connector "files" is not a directory');
  });
});

describe('confinement', () => {
  it('refuses every way out of base_path', async () => {
    const outside = temporaryFolder({ 'secret.csv': holding('secret') });
    const { read, directory } = await openFolder({ 'in/a.csv': holding(1) });
    symlinkSync(join(outside, 'secret.csv'), join(directory, 'link.csv'));
    symlinkSync(outside, join(directory, 'door'));
    const up = `../${basename(outside)}`;
    const names = [
      `${up}/secret.csv`,
      `${up}/absent.csv`,
      `in/../${up}/secret`,
      `${up}/*.csv`,
      join(outside, 'secret.csv'),
    ];
    for (const name of [
      ...names,
      `${outside}/*.csv`,
      'link.csv',
      'link',
      '*.csv',
      'door',
      'door/secret.csv',
      'door/*',
      '**/s*.csv',
    ]) {
      await expect(read(name), name).rejects.toMatchObject({ code: '42501' });
    }
  });

  it('follows links that stay inside, and not in circles', async () => {
    const { read, directory } = await openFolder({ 'in/a.csv': holding(1) });
    symlinkSync('in/a.csv', join(directory, 'latest.csv'));
    symlinkSync('.', join(directory, 'in/again'));
    expect((await read('latest')).rows).toEqual([['1']]);
    expect((await read('in/**/*.csv')).rows).toEqual([['1']]);
  });
});

describe('several files', () => {
  it('matches columns by name, with types that hold in all', async () => {
    const { read } = await openFolder({
      'logs/1.csv': 'id,amount,day\n1,5,03/04/2025\n',
      'logs/2.CSV': 'Amount;extra;ID;day\n2,5;x;2;25/04/2025\n',
      'logs/3.csv': 'id\n',
      'logs/.hidden.csv': 'id\n9\n',
      'logs/4.jsonl': '{"id": 4}',
    });
    expect(await read('logs/*.csv')).toEqual({
      columns: ['id bigint', 'amount numeric(2,1)', 'day date', 'extra text'],
      rows: [
        ['1', '5.0', '2025-04-03', null],
        ['2', '2.5', '2025-04-25', 'x'],
      ],
      notices: [],
    });
    expect((await read('logs/{1,4}.*')).rows.map(([id]) => id)).toEqual(['1', '4']);
  });

  it('names the file that is at fault', async () => {
    const { read } = await openFolder({ 'a.csv': 'a,b\n1,2\n', 'b.csv': 'a,b\n1\n' });
    await expect(read('*.csv')).rejects.toThrow('file "b.csv", line 2');
  });

  it('makes columns of Hive-style folders', async () => {
    const { read } = await openFolder({
      'sales/year=2024/month=01/city=K%C3%B6ln/a.csv': holding(1),
      'sales/year=2025/month=02/city=__HIVE_DEFAULT_PARTITION__/a.csv': holding(2),
      'sales/_temporary/a.csv': holding(3),
      'sales/_SUCCESS': '',
    });
    expect(await read('sales')).toEqual({
      columns: ['v bigint', 'year bigint', 'month text', 'city text'],
      rows: [
        ['1', '2024', '01', 'Köln'],
        ['2', '2025', '02', null],
      ],
      notices: [],
    });
    expect((await read('sales/year=2025/**', { types: 'month int' })).rows).toEqual([
      ['2', '2025', '2', null],
    ]);
  });
});

describe('changes', () => {
  it.each(['', 'Title\n\n'])('notices new content of the same size and time, after %j', async (title) => {
    const { read, directory } = await openFolder({ 'a.csv': `${title}k,v\nk,100\n` });
    expect((await read('a')).rows).toEqual([['k', '100']]);
    const { atime, mtime } = statSync(join(directory, 'a.csv'));
    writeFiles(directory, { 'a.csv': `${title}k,v\nk,2.6\n` });
    utimesSync(join(directory, 'a.csv'), atime, mtime);
    expect((await read('a')).rows).toEqual([['k', '2.6']]);
  });

  it('notices files that come and go', async () => {
    const { read, directory } = await openFolder({ 'a.csv': holding(1) });
    expect((await read('*.csv')).rows).toEqual([['1']]);
    writeFiles(directory, { 'b.csv': holding('x') });
    mkdirSync(join(directory, 'folder.csv'));
    expect((await read('*.csv')).rows).toEqual([['1'], ['x']]);
    rmSync(join(directory, 'a.csv'));
    expect((await read('*.csv')).rows).toEqual([['x']]);
  });
});
