import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { openFolder, readFile, writeParquet } from './file-folder.js';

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

  it('keeps as text what no type holds, with a notice', async () => {
    expect(await parquets('select 9007199254740993 v', 'select 0.5::double v')).toEqual({
      columns: ['v text'],
      rows: [['9007199254740993'], ['0.5']],
      notices: [expect.stringContaining('bigint and double precision')],
    });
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
