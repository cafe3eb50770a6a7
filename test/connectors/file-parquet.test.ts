import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { openFolder, readFile, writeParquet } from './file-folder.js';
import { expectSameAnswers } from './file-judge.js';

async function parquets(...selects) {
  const { directory, read } = await openFolder();
  for (const [index, select] of selects.entries())
    await writeParquet(join(directory, `${index}.parquet`), select);
  return read('*.parquet');
}

describe('Parquet', () => {
  it.each([
    ['255::utinyint', 'smallint', '255'],
    ['65535::usmallint', 'integer', '65535'],
    ['4294967295::uinteger', 'bigint', '4294967295'],
    ['18446744073709551615::ubigint', 'numeric(20,0)', '18446744073709551615'],
    ["'2024-01-31 10:00:00+02'::timestamptz", 'timestamp with time zone', '2024-01-31 08:00:00+00'],
    ["'2024-01-31 10:00:00.5'::timestamp_ns", 'timestamp without time zone', '2024-01-31 10:00:00.5'],
    ["'2024-01-31 10:00:00.5'::timestamp_ms", 'timestamp without time zone', '2024-01-31 10:00:00.5'],
    ["'a'::enum('a', 'b')", 'text', 'a'],
    ['[1, null]::uinteger[]', 'bigint[]', '{1,NULL}'],
    ['[[1], [], null, [null]]', 'json', '[[1],[],null,[null]]'],
    ["map {1: 'a\"', 2: null}", 'json', '{"1":"a\\"","2":null}'],
    ['null::struct(a int)', 'json', null],
    [
      `{'a "b", c': 1.10, id: 9007199254740993, long: 0.12345678901234567890123, small: -0.5::decimal(1,1), "select": [{x: 'nan'::double, y: 0.1::float}]}`,
      'json',
      '{"a \\"b\\", c":1.10,"id":9007199254740993,"long":0.12345678901234567890123,"small":-0.5,"select":[{"x":"NaN","y":0.1}]}',
    ],
    [
      "{b: '\\xAA'::blob, t: '2024-01-31 10:00:00Z'::timestamptz, j: '[1.10]'::json, ok: true, none: null::int}",
      'json',
      '{"b":"\\\\xaa","t":"2024-01-31T10:00:00+00:00","j":[1.10],"ok":true,"none":null}',
    ],
  ])('reads %s as %s', async (value, type, text) => {
    expect(await parquets(`select ${value} as v`)).toEqual({
      columns: [`v ${type}`],
      rows: [[text]],
      notices: [],
    });
  });

  it('rounds nanoseconds as PostgreSQL does', async () => {
    const fractions = [
      '0000004',
      '0000005',
      '0000015',
      '0000025',
      '0000017',
      '1234565',
      '5000005',
      '9999995',
    ];
    const times = ['2024-12-31', '1969-12-31', '1700-01-01']
      .flatMap((day) => fractions.map((fraction) => `${day} 23:59:59.${fraction}`))
      .concat('infinity', '-infinity');
    const { directory, run } = await openFolder();
    const list = times.map((time) => `'${time}'::timestamp_ns`).join();
    await writeParquet(join(directory, 't.parquet'), `select unnest([${list}]) as x`);
    await expectSameAnswers(run, 'timestamp', times, [
      'select x from files.t order by x',
      "select count(*) from files.t where x = '2025-01-01'",
    ]);
  });

  it('matches the columns of several files by name, and widens their types', async () => {
    const table = await parquets(
      "select 1::smallint n, 1 d, date '2024-01-31' t",
      "select 'x' extra, 2.25 d, 70000 N, timestamp '2024-01-31 10:00:00' t",
      'select 9007199254740993 n',
    );
    expect(table).toEqual({
      columns: ['n bigint', 'd numeric(12,2)', 't timestamp without time zone', 'extra text'],
      rows: [
        ['1', '1.00', '2024-01-31 00:00:00', null],
        ['70000', '2.25', '2024-01-31 10:00:00', 'x'],
        ['9007199254740993', null, null, null],
      ],
      notices: [],
    });
  });

  it.each([
    [['10::bigint', '2.5::double'], 'double precision', ['10', '2.5']],
    [['0.1::decimal(9,2)', '2.5::float', '7'], 'double precision', ['0.1', '2.5', '7']],
    [['9007199254740993', '0.5::double', '2::float'], 'numeric', ['9007199254740993', '0.5', '2']],
    [['-0.5::decimal(38,18)', '1e-7::double'], 'numeric', ['-0.500000000000000000', '0.0000001']],
    [['1::ubigint', "'-nan'::double", "'-inf'::float"], 'numeric', ['1', 'NaN', '-Infinity']],
    [['10::decimal(38,0)', '0.5::decimal(1,1)'], 'numeric', ['10', '0.5']],
    [['18446744073709551615::ubigint', '-1'], 'numeric(20,0)', ['18446744073709551615', '-1']],
    [['[10::bigint]', '[2.5::double]'], 'double precision[]', ['{10}', '{2.5}']],
    [['null::varchar', '10', 'null::double'], 'integer', [null, '10', null]],
    [['null', "date '2024-01-31'"], 'date', [null, '2024-01-31']],
    [['null', '[]::int[]', "['a']"], 'text[]', [null, '{}', '{a}']],
    [['null::struct(a int)', '{a: null::int}', '1'], 'json', [null, '{"a":null}', '1']],
  ])('reads files that hold %j as %s', async (values, type, texts) => {
    expect(await parquets(...values.map((value) => `select ${value} as v`))).toEqual({
      columns: [`v ${type}`],
      rows: texts.map((text) => [text]),
      notices: [],
    });
  });

  it.each(['9::bigint', '-9007199254740993'])('orders %s, 10 and a double as numbers', async (least) => {
    const { run, directory } = await openFolder();
    await writeParquet(join(directory, 't/a.parquet'), `select unnest([${least}, 10]) as v`);
    await writeParquet(join(directory, 't/b.parquet'), 'select 2.5::double as v');
    for (const pushdown of ['on', 'off']) {
      const sql = `set nirv.pushdown = ${pushdown}; select max(v), count(*) filter (where v > 9.5) from files.t`;
      expect((await run(sql)).rows).toEqual([['10', '1']]);
    }
  });

  it('takes times with no zone for UTC where other files have one, with a notice', async () => {
    const values = [
      "date '2024-01-31'",
      "timestamp '2024-01-31 10:00'",
      "timestamptz '2024-01-31 10:00:00+02'",
    ];
    expect(await parquets(...values.map((value) => `select ${value} as v`))).toEqual({
      columns: ['v timestamp with time zone'],
      rows: [['2024-01-31 00:00:00+00'], ['2024-01-31 10:00:00+00'], ['2024-01-31 08:00:00+00']],
      notices: [expect.stringContaining('taken for UTC')],
    });
  });

  it('keeps as text what no type holds, with a notice', async () => {
    expect(await parquets('select 9 v', "select 'n/a' v")).toEqual({
      columns: ['v text'],
      rows: [['9'], ['n/a']],
      notices: [expect.stringContaining('integer and text')],
    });
  });

  it('spells a value that is read as text as PostgreSQL does', async () => {
    const cases = [
      ['1::double', '1'],
      ["'nan'::double", 'NaN'],
      ['1e15::double', '1e+15'],
      ["'-inf'::float", '-Infinity'],
      ["'\\xFF\\x5Ca'::blob", '\\xff5c61'],
      ['0.5::decimal(2,2)', '0.50'],
      ["date '0044-03-15 (BC)'", '0044-03-15 BC'],
      ["timestamptz '2024-01-31 10:00:00+02'", '2024-01-31 08:00:00+00'],
      ['interval 14 month', '1 year 2 mons'],
      ["'n/a'", 'n/a'],
    ];
    const { rows } = await parquets(...cases.map(([value]) => `select ${value} as v`));
    expect(rows).toEqual(cases.map(([, text]) => [text]));

    const { directory, read } = await openFolder();
    await writeParquet(join(directory, 'a.parquet'), "select [1, 2] l, {'a': 1} s");
    expect((await read('a', { types: 'l text, s text' })).rows).toEqual([['{1,2}', '{"a":1}']]);
  });

  it('keeps apart columns that differ only in letter case', async () => {
    const { directory, read } = await openFolder();
    // DuckDB writes no such file, so the second name is put into the footer afterwards.
    for (const [name, select] of [
      ['a', "select 1 ident, 2 SPARE, [{'ident': 1, 'SPARE': 2, 'ident_1': 3}] s"],
      ['b', "select 20 SPARE, 10 ident, [{'SPARE': 20, 'ident': 10}] s"],
    ]) {
      const path = join(directory, `t/${name}.parquet`);
      await writeParquet(path, select);
      writeFileSync(path, readFileSync(path, 'latin1').replaceAll('SPARE', 'IDENT'), 'latin1');
    }
    expect(await read('t')).toMatchObject({
      columns: ['ident integer', 'IDENT_1 integer', 's json'],
      rows: [
        ['1', '2', '[{"ident":1,"IDENT":2,"ident_1":3}]'],
        ['10', '20', '[{"IDENT":20,"ident":10}]'],
      ],
    });
  });

  it("gives a file that lacks a column its folder's value", async () => {
    const { directory, run } = await openFolder({ 'c/k=1/a.csv': 'x,k\n1,7.5\n', 'c/k=2/a.csv': 'x\n2\n' });
    const write = (name, select) => writeParquet(join(directory, name, 'a.parquet'), select);
    await write('t/k=1', 'select 1 x, 7 k');
    await write('t/k=2', 'select 2 x');
    await write('t/k=3', 'select 3 x, null::int k');
    expect((await run('select k from files.t order by x')).rows).toEqual([['7'], ['2'], [null]]);
    for (const table of ['t', 'c'])
      expect((await run(`select x from files.${table} where k = 2`)).rows).toEqual([['2']]);

    await write('t/k=many', 'select 4 x');
    await expect(run('select k from files.t')).rejects.toThrow('value "many" is not read as integer');
    expect((await run('select max(x) from files.t')).rows).toEqual([['4']]);
  });

  it('leaves hidden files out of a folder', async () => {
    const { read } = await openFolder({ 't/a.csv': 'x\n1\n', 't/.d.csv': 'x\n2\n', 't/.h/i.csv': 'x\n3\n' });
    expect(await read('t')).toMatchObject({ rows: [['1']], notices: [] });
  });

  it('names a file that is not Parquet, without its path', async () => {
    await expect(readFile('t.parquet', 'a,b\n1,2\n3,4\n5,6\n')).rejects.toThrow(
      /^file "t.parquet" is not readable as Parquet[^/]*$/,
    );
  });

  it('refuses a pattern that mixes Parquet with text', async () => {
    const { directory, read } = await openFolder({ 'a.csv': 'v\n1\n' });
    await writeParquet(join(directory, 'b.parquet'), 'select 1 v');
    await expect(read('*')).rejects.toThrow('b.parquet, a.csv');
  });
});
