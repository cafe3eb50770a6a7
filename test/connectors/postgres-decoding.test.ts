import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { arrayOf, INT8, TEXT } from '../../src/sql/types/sql-type.js';
import { openDriver, read, statement } from '../support/postgres-driver.js';
import { runSql, since } from '../support/postgres-server.js';
import { createDatabase } from '../support/shared-postgres.js';

let url, driver;

beforeAll(async () => {
  url = await createDatabase();
  driver = openDriver(url);
});
afterAll(() => driver.close());

/** The server's own text is the judge of what its binary values mean. */
async function expectAsPrinted(sql, columns) {
  const expected = await runSql(url, sql);
  expect(expected.length).toBeGreaterThan(0);
  expect(await read(driver, statement(sql, columns))).toEqual(expected);
}

const VALUES = {
  bool: ['t', 'f'],
  int2: ['-32768', '32767', '0'],
  int4: ['-2147483648', '2147483647'],
  int8: ['-9223372036854775808', '9223372036854775807', '9007199254740993', '-1'],
  float4: ['NaN', '-Infinity', '-0', '1.1', '1e-45'],
  float8: ['NaN', 'Infinity', '-0', '0.1', '5e-324', '1.7976931348623157e308'],
  numeric: [
    '0',
    '0.000',
    'NaN',
    ...since(14, 'Infinity', '-Infinity'),
    '-0.00000001',
    '1e60',
    '10000',
    '9007199254740993.01',
  ],
  'numeric(12,2)': ['0', '0.01', '-0.01', '9999999999.99', '-9999999999.99', '10000', '42949672.96'],
  'numeric(38,0)': [
    '9'.repeat(38),
    `-${'9'.repeat(38)}`,
    '1e37',
    '-18446744073709551616',
    '9007199254740993',
  ],
  'numeric(38,38)': [`0.${'9'.repeat(38)}`, '-1e-38', '0.1'],
  'numeric(50,5)': ['1e44', 'NaN', '-0.5'],
  ...Object.fromEntries(since(15, ['numeric(4,-2)', ['123400', '0']], ['numeric(2,5)', ['0.00012']])),
  text: ['', 'Köln 🙂', 'a\tb\n\\', 'x'.repeat(127), 'y'.repeat(128), 'NULL'],
  'varchar(5)': ['ab ', ''],
  'char(4)': ['a', 'é'],
  bytea: ['\\x', '\\x00ff80'],
  date: ['infinity', '-infinity', '0044-03-15 BC', '4714-11-24 BC', '5874897-12-31', '1970-01-01'],
  time: ['00:00', '24:00', '12:34:56.789012'],
  timestamp: [
    'infinity',
    '-infinity',
    '4714-11-24 BC',
    '1999-12-31 23:59:59.999999',
    '294247-01-10 04:00:54.775806',
  ],
  timestamptz: ['2024-03-10 02:30+09', '1969-12-31 23:59:59.5+00', '-infinity'],
  interval: ['0', '-1 year 2 days -00:00:00.000001', '2562047 hours', '-2562047 hours', '178000000 years'],
  uuid: ['00000000-0000-0000-0000-000000000000', 'A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380AFF'],
  json: ['{"id":  9007199254740993, "id": 1}', 'null'],
  jsonb: ['{"id": 9007199254740993, "a": [1.50]}', '""'],
};

describe.each(Object.entries(VALUES))('%s', (type, values) => {
  const literals = [...values.map((value) => `'${value}'::${type}`), 'null'];

  it('is read as the server prints it', () =>
    expectAsPrinted(`select v, 7 from (values (${literals.join('), (')})) t (v)`, {
      v: type,
      after: 'int4',
    }));

  it('is read inside arrays', () =>
    expectAsPrinted(`values (array[${literals.join()}]), ('{}'), (null), (array[${literals[0]}])`, {
      v: `${type}[]`,
    }));
});

describe('generated values', () => {
  it.each([
    [38, 0],
    [38, 9],
    [38, 18],
    [38, 35],
    [16, 3],
    [15, 2],
    [15, 15],
    [5, 1],
  ])('fill numeric(%i,%i) with every count of digits', (precision, scale) =>
    expectAsPrinted(
      `select v::numeric(${precision},${scale}), trim_scale(v) from (
         select (case when g % 3 = 0 then '-' else '' end
           || rpad(left(translate(md5(g::text) || md5((-g)::text), 'abcdef', '000999'), g % 41), g % ${precision} + 1, '0')
           || 'e-${scale}')::numeric as v
         from generate_series(1, 5000) g) t`,
      { fixed: `numeric(${precision},${scale})`, free: 'numeric' },
    ),
  );

  it('cross the halves of 64-bit times', () =>
    expectAsPrinted(
      `select timestamp '2000-01-01' + step, step
       from (select hashint4(g) * interval '1.000003 seconds' as step from generate_series(1, 5000) g) t`,
      { at: 'timestamp', step: 'interval' },
    ));

  it('span many batches, with nulls, and rows larger than a batch', () =>
    expectAsPrinted(
      `select nullif(g % 7, 0), nullif(g % 5, 0) > 2,
         case when g % 20000 = 0 then repeat('é', 1500000) when g % 3 > 0 then repeat('ab', g % 90) end
       from generate_series(1, 60000) g`,
      { n: 'int4', b: 'bool', s: 'text' },
    ));
});

it('reads no rows', async () => {
  expect(await read(driver, statement('select 1 where false', { n: 'int4' }))).toEqual([]);
});

it('fills a fixed numeric from a value of another scale that fits', async () => {
  const remote = statement('values (1.5), (2.250000), (3)', { n: 'numeric(4,2)' });
  expect(await read(driver, remote)).toEqual([['1.50'], ['2.25'], ['3.00']]);
});

it('binds arrays of keys as parameters', async () => {
  const words = [`it's`, 'a"b\\', 'NULL', '', '{,}', null];
  const parameters = [
    { type: arrayOf(INT8), value: [9007199254740993n] },
    { type: arrayOf(TEXT), value: words },
    { type: TEXT, value: null },
  ];
  const remote = statement(
    'select $1[1], unnest($2), $3',
    { n: 'int8', s: 'text', none: 'text' },
    parameters,
  );
  expect(await read(driver, remote)).toEqual(words.map((word) => ['9007199254740993', word, null]));
});

it.each([
  [`1.234`, 'numeric(12,2)', '22003', '1.234, which nirv cannot hold in numeric(12,2)'],
  [`1.00000001`, 'numeric(12,2)', '22003', '1.00000001,'],
  [`100.0`, 'numeric(4,2)', '22003', '100.0,'],
  [`1e38`, 'numeric(38,0)', '22003', `1${'0'.repeat(38)},`],
  [`'NaN'::numeric(12,2)`, 'numeric(12,2)', '22003', 'NaN,'],
  ...since(14, [`'-Infinity'::numeric`, 'numeric(12,2)', '22003', '-Infinity,']),
  [`'{NaN}'::numeric(5,1)[]`, 'numeric(5,1)[]', '22003', 'NaN,'],
  [`'{{1,2},{3,4}}'::int[]`, 'int4[]', '0A000', 'an array of 2 dimensions'],
  [`'[0:1]={1,2}'::int[]`, 'int4[]', '0A000', 'an array that starts at index 0'],
  [`timestamp '294247-01-10 04:00:54.775807'`, 'timestamp', '22008', 'a timestamp'],
  [`timestamptz '294276-12-31'`, 'timestamptz', '22008', 'a timestamp'],
  [`interval '2562048 hours'`, 'interval', '22008', 'an interval'],
  [`interval '-2562048 hours'`, 'interval', '22008', 'an interval'],
  ...since(17, [`interval 'infinity'`, 'interval', '22008', 'an interval']),
])('refuses %s as %s, naming the column', async (value, type, code, what) => {
  await expect(
    read(driver, statement(`select 1, ${value}`, { id: 'int4', odd: type })),
  ).rejects.toMatchObject({
    code,
    message: expect.stringContaining(`column "odd" of source "shop" holds ${what}`),
  });
});

describe('a table that changed after it was described', () => {
  beforeAll(() =>
    runSql(
      url,
      `create table now (f float4, m money, n numeric(12,4), v varchar(9), a int8[]);
       insert into now values (1, 1, 1, 'a', '{1}')`,
    ),
  );

  it.each([
    ['f from public.now', 'int4'],
    ['f from public.now where false', 'int4'],
    ['m from public.now', 'int8'],
    ['m from public.now', 'text'],
    ['n from public.now', 'numeric(12,2)'],
    ['n from public.now', 'numeric(8,4)'],
    ['v from public.now', 'varchar(3)'],
    ['a from public.now', 'float8[]'],
    ['a from public.now', 'int8'],
    ['f, f from public.now', 'float4'],
    ['dropped from public.now', 'int4'],
    ['f from public.dropped', 'float4'],
  ])('is noticed in select %s, planned as %s', async (rest, type) => {
    await expect(read(driver, statement(`select ${rest}`, { c: type }))).rejects.toMatchObject({
      code: '40001',
    });
  });

  it('is not suspected when the plan widens a column', async () => {
    const remote = statement('select n, n, v from public.now', {
      a: 'numeric(20,5)',
      b: 'numeric',
      v: 'text',
    });
    expect(await read(driver, remote)).toEqual([['1.00000', '1.0000', 'a']]);
  });
});
