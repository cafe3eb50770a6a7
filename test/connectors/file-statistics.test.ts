import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { openFolder, readFile, writeParquet } from './file-folder.js';
import { expectSameAnswers } from './file-judge.js';
import { COLUMNS, rawParquet } from './file-raw-parquet.js';

const OLD = { deprecated: true };

describe('Parquet statistics that do not bound the values', () => {
  it.each([
    ['doubles with NaN', COLUMNS.double, 'float8', { values: [1, NaN, 2], min: 1, max: 2 }, {}],
    [
      'floats that are one value but for NaN',
      COLUMNS.float,
      'float4',
      { values: [NaN, 1], min: 1, max: 1 },
      {},
    ],
    ['doubles whose NaN hid a page', COLUMNS.double, 'float8', { values: [5, NaN, 1], min: 5, max: 5 }, OLD],
    ['decimals as signed bytes', COLUMNS.decimal, 'numeric(4,2)', { values: [1, 2, 3], min: 2, max: 3 }, OLD],
    [
      'decimals from Arrow before 4.0',
      COLUMNS.decimal,
      'numeric(4,2)',
      { values: [1, 2, 3], min: 2, max: 3 },
      { writer: 'parquet-cpp version 1.5.1-SNAPSHOT' },
    ],
    [
      'text as signed bytes',
      COLUMNS.text,
      'text collate "C"',
      { values: ['a', 'é', 'z'], min: 'é', max: 'z' },
      OLD,
    ],
    ['unsigned integers as signed', COLUMNS.unsigned, 'int8', { values: [1, 4e9, 7], min: 4e9, max: 7 }, OLD],
    [
      'INT96 as bytes',
      COLUMNS.int96,
      'timestamp',
      {
        values: ['2020-01-01T00:00Z', '0001-01-01T12:00Z', '9999-12-31T03:00Z'],
        min: '2020-01-01T00:00Z',
        max: '9999-12-31T03:00Z',
      },
      {},
    ],
  ])('are not trusted for %s', async (_, column, type, group, options) => {
    // DuckDB ignores bounds that are the wrong way round, but not once it has merged them with sound ones.
    const last = group.values.at(-1);
    const groups = [group, { values: [last], min: last, max: last }];
    const { run } = await openFolder({ 't.parquet': rawParquet(column, groups, options) });
    await expectSameAnswers(run, type, [...group.values, last].map(String));
  });

  it('finds -0, and a NaN with its sign set, behind a Bloom filter', async () => {
    const { run, directory } = await openFolder();
    await writeParquet(
      join(directory, 't.parquet'),
      "select ['-0', '-nan', '5'][i % 3 + 1]::double as x from range(300) t(i)",
    );
    expect((await run('select count(*) from files.t where x = 0')).rows).toEqual([['100']]);
    expect((await run("select count(*) from files.t where x = 'NaN'")).rows).toEqual([['100']]);
  });

  it.each([
    ['floats', COLUMNS.double, [50, 1], 'x < 2', {}],
    ['old dates', COLUMNS.date, ['2050-01-01', '2001-01-01'], "x < '2002-01-01'", OLD],
  ])('still skips row groups of %s', async (_, column, values, filter, options) => {
    const groups = values.map((value) => ({ values: [value], min: value, max: value }));
    const { run, directory } = await openFolder({ 't.parquet': rawParquet(column, groups, options) });
    const path = join(directory, 't.parquet');
    writeFileSync(path, readFileSync(path).fill(0xff, 4, 20));
    expect((await run(`select x from files.t where ${filter}`)).rows).toEqual([[String(values[1])]]);
    await expect(run('select x from files.t')).rejects.toMatchObject({ code: '22P04' });
  });
});

describe("Spark's dates and timestamps", () => {
  const spark = (version, ...flags) => ({
    keys: Object.fromEntries(
      [
        ['sql.parquet.row.metadata', '{}'],
        ...(version ? [['version', version]] : []),
        ...flags.map((flag) => [flag, '']),
      ].map(([key, value]) => [`org.apache.spark.${key}`, value]),
    ),
  });
  const read = (column, value, options) =>
    readFile('t.parquet', rawParquet(column, [{ values: [value] }], options));

  it.each([
    [COLUMNS.int96, '9999-12-31T03:00Z', spark('2.4.8'), '9999-12-31 03:00:00'],
    [COLUMNS.int96, '1600-01-01T00:00Z', spark('2.4.8'), '1600-01-01 00:00:00'],
    [COLUMNS.int96, '0001-01-01T00:00Z', spark('3.5.1'), '0001-01-01 00:00:00'],
    [COLUMNS.date, '1582-10-15', spark('2.4.8'), '1582-10-15'],
    [COLUMNS.date, '1000-01-01', spark('3.0.1'), '1000-01-01'],
  ])('reads case %#', async (column, value, options, text) => {
    expect((await read(column, value, options)).rows).toEqual([[text]]);
  });

  it.each([
    ['the year 290,000', COLUMNS.int96, 9_089_380_393_200_000_000n, spark('3.5.1'), 'out of range'],
    ['INT96 from 3.0', COLUMNS.int96, '1000-01-01T00:00Z', spark('3.0.1'), 'legacy calendar'],
    [
      'INT96 in legacy mode',
      COLUMNS.int96,
      '1000-01-01T00:00Z',
      spark('3.5.1', 'legacyINT96'),
      'legacy calendar',
    ],
    ['a date with no version', COLUMNS.date, '1582-10-14', spark(), 'legacy calendar'],
    [
      'a date in legacy mode',
      COLUMNS.date,
      '1000-01-01',
      spark('3.5.1', 'legacyDateTime'),
      'legacy calendar',
    ],
  ])('refuses %s, which would read as another day', async (_, column, value, options, problem) => {
    await expect(read(column, value, options)).rejects.toMatchObject({
      code: '22008',
      message: expect.stringMatching(`^column "x" of "t.parquet" holds .*${problem}`),
    });
  });
});
