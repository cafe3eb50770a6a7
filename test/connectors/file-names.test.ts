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

  it.each([
    ['csv', ['id,ID\n1,2', 'ID,id\n20,10'], 'id ID_2', ['1 2', '10 20']],
    ['csv', ['ID\n2', 'id\n3', 'id, ID\n10, 20'], 'ID id_2', ['2 -', '- 3', '20 10']],
    ['csv', ['id,ID\n1,2', 'Id\n3'], 'id ID_2 Id_3', ['1 2 -', '- - 3']],
    ['csv', ['id,id\n1,2', 'ID,ID\n3,4'], 'id id_2', ['1 2', '3 4']],
    ['csv', ['id,id\n1,2', 'id,id_2,id\n3,5,4'], 'id id_3 id_2', ['1 2 -', '3 4 5']],
    ['json', ['{"id":1,"ID":2}', '{"ID":20,"id":10}'], 'id ID_2', ['1 2', '10 20']],
    ['json', ['{"a":1,"a ":2}', '{"a ":20,"a":10}'], 'a a_2', ['1 2', '10 20']],
  ])('keeps like headers apart in %s files %j', async (extension, contents, names, rows) => {
    const { read } = await openFolder(
      Object.fromEntries(contents.map((content, index) => [`t/${index}.${extension}`, content])),
    );
    const result = await read('t');
    expect(result.columns).toEqual(names.split(' ').map((name) => `${name} bigint`));
    expect(result.rows.map((row) => row.map((value) => value ?? '-').join(' '))).toEqual(rows);
  });

  it('keeps apart partition keys that differ only in letter case', async () => {
    const { read } = await openFolder({
      't/k=1/K=2/a.csv': holding(0),
      'u/ID=20/a.csv': 'id\n10\n',
      'u/ID=2/a.csv': 'id,ID\n1,2\n',
    });
    expect((await read('t')).rows).toEqual([['0', '1', '2']]);
    expect((await read('u')).rows).toEqual([
      ['1', '2'],
      ['10', '20'],
    ]);
  });

  const partitioned = (values) =>
    openFolder(Object.fromEntries(values.map((value) => [`t/p=${value}/a.csv`, holding(1)])));

  it.each([
    [['1.5', '10.25', '9'], true],
    [['01', '100', '9'], true],
    [['10', '9', 'unknown'], true],
    [['1e-05', '2e-06'], true],
    [['2024-1-5', '2024-10-1'], true],
    [['2024-01', '2024-10'], false],
    [['1.5', 'a', 'b'], false],
  ])('says whether the text partitions %j may sort wrongly', async (values, isTold) => {
    const { read } = await partitioned(values);
    expect(await read('t')).toMatchObject({
      columns: ['v bigint', 'p text'],
      notices: isTold ? [expect.stringContaining('partition "p" of "t" is read as text')] : [],
    });
    expect((await read('t', { types: 'p text' })).notices).toEqual([]);
  });

  it('reads decimal partitions as text, or as the numbers that they are declared to be', async () => {
    const { run, read } = await partitioned(['1.5', '10.25', '9', '.5', '1e-2']);
    expect((await run("select p from files.t where p = '1.5' or p like '10%' order by p")).rows).toEqual([
      ['1.5'],
      ['10.25'],
    ]);
    for (const type of ['numeric', 'numeric(4,2)']) {
      const from = `from source('file.t', types => 'p ${type}')`;
      expect(await run(`select min(p), max(p), sum(p) ${from}`)).toMatchObject({
        rows: [['0.01', '10.25', '21.26']],
        notices: [],
      });
      expect((await run(`select count(*) ${from} where p > 2 or p = 0.50`)).rows).toEqual([['3']]);
    }
    await expect(read('t', { types: 'p numeric(3,1)' })).rejects.toThrow('has the value "10.25"');
  });

  it.each([
    ['numeric', '3.1', '3.10'],
    ['numeric', '30', '30.0'],
    ['int', '03', '3'],
  ])('says when %s makes one number of the partitions %s and %s', async (type, one, other) => {
    const { read } = await partitioned([one, other, '300']);
    expect((await read('t', { types: `p ${type}` })).notices).toEqual([
      expect.stringContaining('read as one number'),
    ]);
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
