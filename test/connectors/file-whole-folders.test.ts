import { readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { openFolder } from './file-folder.js';
import { COLUMNS, rawParquet } from './file-raw-parquet.js';

const PARQUET = rawParquet(COLUMNS.text, [{ values: ['a'] }]);
const CSV = 'x\na\n';

describe.each([
  ['a Delta Lake table', 'y=1', { 'lake/t/_delta_log/00000000000000000000.json': '{"remove": 1}' }],
  ['a Hudi table', 'y=1', { 'lake/t/.hoodie/hoodie.properties': '' }],
  [
    'an Iceberg table',
    'data',
    { 'lake/t/metadata/v1.metadata.json': '{}', 'lake/t/metadata/snap.avro': 'Obj' },
  ],
  ['an Iceberg table', 'data', { 'lake/t/metadata/00001-5a1e-77.gz.metadata.json': '{}' }],
  ['the output of a Spark stream', 'y=1', { 'lake/t/_spark_metadata/0': 'v1' }],
  ['a transactional Hive table', 'delta_0000002_0000002_0000', {}],
  ['a transactional Hive table', 'base_0000005_v0000031', {}],
])('%s with its files in %s', (table, part, log) => {
  const file = `lake/t/${part}/a.parquet`;
  const files = { ...log, [file]: PARQUET };
  const refusal = { code: '0A000', message: expect.stringContaining(table) };

  it('is refused by every name but that of one file', async () => {
    const { read, directory } = await openFolder(files);
    symlinkSync(`lake/t/${part}`, join(directory, 'link'));
    for (const name of ['lake/t', 'lake', `lake/t/${part}`, '**/*.parquet', 'lake/*/*/a.*', 'link'])
      await expect(read(name), name).rejects.toMatchObject(refusal);
    const inside = await openFolder({}, { base_path: join(directory, 'lake/t', part) });
    await expect(inside.read('*.parquet')).rejects.toMatchObject(refusal);
    expect((await read(file)).rows).toMatchObject([{ 0: 'a' }]);
    expect((await read('lake/**/*.parquet', { ignore_table_log: 'true' })).rows).toMatchObject([{ 0: 'a' }]);
  });

  it('is not written to', async () => {
    const { run, directory } = await openFolder(files, {}, true);
    for (const sql of [
      `create table files."lake/t/${part}/b.parquet" as select 1 as x`,
      `drop table files."${file}"`,
    ])
      await expect(run(sql), sql).rejects.toMatchObject(refusal);
    expect(readdirSync(join(directory, 'lake/t', part))).toEqual(['a.parquet']);
  });
});

describe('folders that only resemble such tables', () => {
  it('reads them, the log itself, and the tables beside one', async () => {
    const { read, run } = await openFolder({
      'delta/_delta_log/0.json': '{"x": "a"}',
      'delta/y=1/a.parquet': PARQUET,
      'delta2/y=1/a.parquet': PARQUET,
      'plain/metadata/a.metadata.json': '{}',
      'plain/delta_20240101_20240131/a.parquet': PARQUET,
    });
    for (const name of ['delta/_delta_log', 'delta2', 'plain/*/*.parquet'])
      expect((await read(name)).rows, name).toMatchObject([{ 0: 'a' }]);
    const listed = await run("select table_name from information_schema.columns where column_name = 'x'");
    expect(listed.rows).toEqual([['delta2']]);
  });
});

describe('files that a folder or a pattern would leave out', () => {
  it('refuses a folder that has rows in a file which nirv cannot read', async () => {
    const names = [
      ...['zst', 'bz2', 'xz', 'zip', 'snappy', 'lz4', 'ZST', '1', '2024-01-31'].map((end) => `c.csv.${end}`),
      ...[
        'c.gz',
        'c.zip',
        'c.orc',
        'c.avro',
        'c.xls',
        'c.parquet.gzip',
        'part-00000',
        '000000_0',
        'part-r-00001',
        '20240131_101500_00007_abcde_bucket-00000',
      ],
    ];
    const { read } = await openFolder(
      Object.fromEntries(
        names.flatMap((name, index) => [
          [`t${index}/a.csv`, CSV],
          [`t${index}/b.CSV.GZ`, gzipSync(CSV)],
          [`t${index}/${name}`, CSV],
        ]),
      ),
    );
    for (const [index, name] of names.entries()) {
      const refusal = { code: '42809', message: expect.stringContaining(`"t${index}/${name}"`) };
      await expect(read(`t${index}`)).rejects.toMatchObject(refusal);
      await expect(read(`t${index}/*`)).rejects.toMatchObject(refusal);
    }
    await expect(read('t0/*.zst')).rejects.toMatchObject({ code: '42809' });
    expect((await read('t0/*.{csv,csv.gz}')).rows).toEqual([['a'], ['a']]);
  });

  it('gives a notice for a file with no extension beside data files, and refuses one that is alone', async () => {
    const names = ['SHA256SUMS', 'TODO', 'VERSION', 'notes'];
    const others = Object.fromEntries(names.map((name) => [`t/${name}`, 'text']));
    const { read } = await openFolder({ 't/a.csv': CSV, 'alone/export': CSV, ...others });
    expect(await read('t')).toMatchObject({
      rows: [['a']],
      notices: names.map((name) => expect.stringContaining(`"t/${name}" is left out`)),
    });
    await expect(read('alone')).rejects.toMatchObject({ code: '42809' });
  });

  it('gives a notice for what holds no rows, or is set aside by its name', async () => {
    const others = { 't/README': 'Hello', 't/a.csv.md5': '0', 't/part-00001': '', 't/_old/a.csv': CSV };
    const { read } = await openFolder({ 't/a.csv': CSV, ...others });
    expect(await read('t')).toMatchObject({
      rows: [['a']],
      notices: ['README', 'a.csv.md5', 'part-00001', '_old'].map((name) =>
        expect.stringContaining(`"t/${name}" is left out`),
      ),
    });
  });

  it('leaves out the output of unfinished tasks, and says that a job has not finished', async () => {
    const { read } = await openFolder({ 't/done/a.csv': CSV, 't/_temporary/a.csv': CSV });
    for (const name of ['t', 't/*/*.csv']) {
      expect(await read(name)).toMatchObject({
        rows: [['a']],
        notices: [expect.stringContaining('a job is still writing there or has failed')],
      });
    }
  });

  it('points out a file that is read twice by way of a link', async () => {
    const { read, directory } = await openFolder({ 't/a.csv': CSV });
    symlinkSync('a.csv', join(directory, 't/latest.csv'));
    expect((await read('t')).notices).toEqual([
      expect.stringContaining('"t/a.csv" and "t/latest.csv" are one file'),
    ]);
  });

  it('refuses a link that leads nowhere', async () => {
    const { read, directory } = await openFolder({ 't/a.csv': CSV });
    symlinkSync('absent.csv', join(directory, 't/b.csv'));
    for (const name of ['t', 't/*.csv']) await expect(read(name)).rejects.toThrow('could not read "t/b.csv"');
  });
});

describe('files that differ', () => {
  it.each([
    [{ 'a.csv': 'v\n9\n10\n', 'b.csv': 'v\n2.5\n' }, 'numeric(3,1)', ['9.0', '10.0', '2.5']],
    [{ 'a.json': '[{"v": 10}]', 'b.csv': 'v\n25e-1\n' }, 'numeric(3,1)', ['10.0', '2.5']],
    [{ 'a.json': '[{"v": null}]', 'b.csv': 'k,v\n1,9\n2,\n' }, 'bigint', [null, '9', null]],
    [{ 'a.csv': 'k,v\n1,1.234\n', 'b.csv': 'k;v\n1;2,5\n' }, 'numeric(4,3)', ['1.234', '2.500']],
    [
      { 'a.json': '[{"v": 1.234}]', 'b.csv': 'k;v\n1;1,234\n2;2,5\n' },
      'numeric(4,3)',
      ['1.234', '1.234', '2.500'],
    ],
    [
      { 'a.csv': 'v\n2024-01-31\n', 'b.json': '[{"v": "2024-01-31T10:00:00"}]' },
      'timestamp without time zone',
      ['2024-01-31 00:00:00', '2024-01-31 10:00:00'],
    ],
  ])('reads %j as %s', async (files, type, values) => {
    const { run } = await openFolder(files);
    for (const types of ['', `, types => 'v ${type}'`]) {
      expect(await run(`select v from source('file.*'${types})`)).toEqual({
        columns: [`v ${type}`],
        rows: values.map((value) => [value]),
        notices: [],
      });
    }
  });

  it('does not settle a doubtful number by a file of another kind', async () => {
    const { read } = await openFolder({ 'a.json': '[{"v": 1.5}]', 'b.csv': 'v;k\n1,234;1\n' });
    expect((await read('*')).notices).toEqual([expect.stringContaining('nothing shows whether "1,234"')]);
    expect((await read('*', { decimal_separator: ',' })).rows.map(([v]) => v)).toEqual(['1.500', '1.234']);
  });

  it('points out a file that shares no column with the others', async () => {
    const { read } = await openFolder({ 't/a.csv': CSV, 't/b.csv': CSV, 't/manifest.json': '{"files": 2}' });
    expect((await read('t')).notices).toEqual([
      expect.stringContaining('"t/manifest.json" shares no column'),
    ]);
  });

  it('points out options that cover only some of the files', async () => {
    const tables = { 't/b.csv': { null_values: ['a'] } };
    const { read } = await openFolder({ 't/a.csv': CSV, 't/b.csv': CSV }, { tables });
    expect((await read('t')).notices).toEqual([expect.stringContaining('tables."t/b.csv" are not applied')]);
  });
});
