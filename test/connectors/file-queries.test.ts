import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { openFolder, writeParquet } from './file-folder.js';

describe.each(['on', 'off'])('queries on files, with pushdown %s', (pushdown) => {
  async function answer(files, sql) {
    return (await (await openFolder(files)).run(`set nirv.pushdown = ${pushdown}; ${sql}`)).rows;
  }

  it('sums a column whose only fraction comes last', async () => {
    const files = { 't.csv': `n\n${'1\n'.repeat(30_000)}2.6\n` };
    expect(await answer(files, 'select sum(n), count(*) from files.t')).toEqual([['30002.6', '30001']]);
  });

  it('counts rows without reading a column', async () => {
    const files = { 'a.csv': 'n\n1\n\n2\n', 'b.jsonl': '{"n": 1}\n{}\n' };
    expect(await answer(files, "select count(*) from source('file.*')")).toEqual([['5']]);
  });

  it('joins formats on exact keys', async () => {
    const files = {
      'a.csv': 'id;amount\n9007199254740992;1,50\n9007199254740993;1.234,56\n',
      'b.jsonl': '{"id": 9007199254740993, "o": {"rate": 1.10, "id": 9007199254740993}}\n',
    };
    const sql = "select amount, o ->> 'rate', o ->> 'id' from files.a join files.b using (id)";
    expect(await answer(files, sql)).toEqual([['1234.56', '1.10', '9007199254740993']]);
  });

  it('filters on values that are converted as they are read', async () => {
    const files = {
      't.csv': 'd,at\n03/04/2025,2025-01-01T23:30:00-02:00\n25/04/2025,2025-01-01T23:30:00Z\n',
    };
    const sql = "select d from files.t where d < '2025-04-10' and at > '2025-01-02 00:00:00+00'";
    expect(await answer(files, sql)).toEqual([['2025-04-03']]);
  });

  it('takes options that are not strings', async () => {
    const sql = "select column2 from source('file.t.csv', has_header => false, skip => 1)";
    expect(await answer({ 't.csv': 'title\n1,a\n' }, sql)).toEqual([['a']]);
  });

  it('reads columns named as the SQL that reads them names things', async () => {
    const files = { 't.csv': 'c1,c0,cell,part,filler\n"1,000.5",2,3,4,1e+1\n' };
    expect(await answer(files, 'select * from files.t')).toEqual([['1000.5', '2', '3', '4', '10']]);
  });
});

describe('Parquet in place', () => {
  it('passes over the row groups that a filter rules out, and names a damaged file', async () => {
    const { run, directory } = await openFolder();
    const path = join(directory, 'a.parquet');
    const select =
      "select i as id, i::int as n, i::decimal(9,2) as m, date '2000-01-01' + i::int as d, printf('%05d', i) as s from range(20480) t(i)";
    await writeParquet(path, select, ', ROW_GROUP_SIZE 2048');
    writeFileSync(path, readFileSync(path).fill(0xff, 4, 1000));
    for (const filter of [
      'id = 20479',
      'n > 20478',
      'm > 20478.5',
      "d > '2056-01-25'",
      "s = '20479'",
      'id in (20479, 30000)',
    ]) {
      expect((await run(`select id from files.a where ${filter}`)).rows, filter).toEqual([['20479']]);
    }
    await expect(run('select sum(id) from files.a')).rejects.toMatchObject({
      code: '22P04',
      message: expect.stringContaining('a.parquet'),
    });
  });

  it('passes over the partitions that a filter rules out', async () => {
    const { run, directory } = await openFolder();
    for (const year of [2024, 2025])
      await writeParquet(join(directory, `t/year=${year}/a.parquet`), 'select 1 as n');
    const path = join(directory, 't/year=2024/a.parquet');
    writeFileSync(path, readFileSync(path).fill(0xff, 4, 20));
    expect((await run('select * from files.t where year = 2025')).rows).toEqual([['1', '2025']]);
    await expect(run('select * from files.t where year = 2024')).rejects.toMatchObject({ code: '22P04' });
  });
});
