/** Parquet as pyarrow, and so pandas, writes it. */
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { describe, expect, it } from 'vitest';
import { python } from '../clients/python.js';
import { openFolder } from './file-folder.js';
import { expectSameAnswers } from './file-judge.js';

const PRELUDE =
  'import sys, numpy as np, pyarrow as pa, pyarrow.parquet as pq; from datetime import datetime; nan = np.nan';

/** Each array becomes the column `x` of a file in the folder `t`. */
async function written(arrays, options = '') {
  const folder = await openFolder({ 't/_SUCCESS': '' });
  const writes = arrays.map(
    (array, index) =>
      `pq.write_table(pa.table({'x': ${array}}), sys.argv[1] + '/${index}.parquet', ${options})`,
  );
  await promisify(execFile)(await python(), [
    '-c',
    [PRELUDE, ...writes].join('\n'),
    join(folder.directory, 't'),
  ]);
  return folder;
}

describe('Parquet from pyarrow', () => {
  it.each([
    ['f8', 'float8', ''],
    ['f8', 'float8', 'row_group_size=2, write_page_index=True'],
    ['f4', 'float4', ''],
    ['f2', 'float4', ''],
    ['f2', 'float4', "bloom_filter_options={'x': {'ndv': 10}}"],
  ])('finds NaN among %s as %s %s', async (dtype, type, options) => {
    const { run } = await written([`np.array([1, nan, 2, -0.0, -1], dtype='${dtype}')`], options);
    await expectSameAnswers(run, type, ['1', 'NaN', '2', '-0', '-1']);
    expect((await run('select count(*) from files.t where x = 0')).rows).toEqual([['1']]);
  });

  it('finds NaN in lists', async () => {
    const { run } = await written(['[[1.0], [nan], [2.0]]']);
    const queries = [
      "select count(*) from files.t where x[1] = 'NaN'",
      'select count(*) from files.t where x[1] < 100',
      "select count(*) from files.t where 'NaN' = any(x)",
      'select max(v) from files.t, unnest(x) v where v > 50',
    ];
    await expectSameAnswers(run, 'float8[]', ['{1}', '{NaN}', '{2}'], queries);
  });

  it('reads INT96 outside the range of nanoseconds', async () => {
    const { run } = await written(
      ['[datetime(1, 1, 1), datetime(1600, 2, 29, 1, 2, 3, 4), datetime(9999, 12, 31, 3)]'],
      'use_deprecated_int96_timestamps=True',
    );
    await expectSameAnswers(run, 'timestamp', [
      '0001-01-01',
      '1600-02-29 01:02:03.000004',
      '9999-12-31 03:00',
    ]);
  });

  it('gives the unit of durations, and refuses files that disagree on it', async () => {
    const duration = (unit) => `pa.array([2000], pa.duration('${unit}'))`;
    const same = await written([duration('ms'), duration('ms'), "pa.array([None], pa.duration('s'))"]);
    expect(await same.read('t')).toMatchObject({
      rows: [['2000'], ['2000'], [null]],
      notices: [expect.stringContaining('whole numbers of milliseconds')],
    });
    const mixed = await written([duration('ms'), duration('ns')]);
    await expect(mixed.read('t')).rejects.toThrow('milliseconds and nanoseconds');
    expect((await mixed.read('t/1.parquet')).notices).toEqual([expect.stringContaining('of nanoseconds')]);
    const lists = await written(
      ['s', 'us'].map((unit) => `pa.array([[1]], pa.large_list(pa.duration('${unit}')))`),
    );
    await expect(lists.read('t')).rejects.toThrow('seconds and microseconds');
  });

  it('gives a notice where nanoseconds are cut', async () => {
    const notices = async (type) =>
      (await (await written([`pa.array([1999], pa.timestamp(${type}))`])).read('t')).notices;
    expect(await notices("'ns', 'UTC'")).toEqual([expect.stringContaining('cut to microseconds')]);
    expect(await notices("'ns'")).toEqual([]);
    expect(await notices("'us', 'UTC'")).toEqual([]);
  });

  it('takes the type of a column from the files that have values in it', async () => {
    const scalars = await written(['[None]', 'pa.array([], pa.string())', '[9, 10]', '[2.5]']);
    expect((await scalars.run('select max(x) from files.t')).rows).toEqual([['10']]);
    const lists = await written(['[[]]', "[['a']]"]);
    expect(await lists.read('t')).toMatchObject({ columns: ['x text[]'], rows: [['{}'], ['{a}']] });
  });
});
