import { describe, expect, it } from 'vitest';
import { openFolder, readFile } from './file-folder.js';

/** A CSV file with these values in column `v`. */
async function column(values, options = {}, delimiter = ',') {
  const cells = values.map((value) => (value.includes(delimiter) ? `"${value}"` : value));
  const content = [`k${delimiter}v`, ...cells.map((cell) => `k${delimiter}${cell}`)].join('\n');
  const { columns, rows, notices } = await readFile('t.csv', content, options);
  return { type: columns[1]?.slice(2), values: rows.map((row) => row[1]), notices };
}

describe('inferred types', () => {
  it.each<[string[], string, (string | null)[]?]>([
    [['1', '-2', ''], 'bigint', ['1', '-2', null]],
    [['9223372036854775807', '-9223372036854775808'], 'bigint'],
    [['9223372036854775808', '1000000000000000000'], 'numeric(19,0)'],
    [['-9223372036854775809', '1'], 'numeric(19,0)'],
    [['1234567890123456789012'], 'numeric(22,0)'],
    [['9007199254740993', '0.01'], 'numeric(18,2)', ['9007199254740993.00', '0.01']],
    [['-1.5', '11.5', '+2.5', '.5'], 'numeric(3,1)', ['-1.5', '11.5', '2.5', '0.5']],
    [['1.234'], 'numeric(4,3)'],
    [[`${'9'.repeat(40)}.10`, '-0.0', '+.5'], 'numeric', [`${'9'.repeat(40)}.10`, '0.0', '0.5']],
    [
      ['1.23456E+03', '1000e-3', '-7.5e-1', '1e2'],
      'numeric(7,3)',
      ['1234.560', '1.000', '-0.750', '100.000'],
    ],
    [['1.5e-40', '2'], 'numeric', [`0.${'0'.repeat(39)}15`, '2']],
    [['1.10', 'NaN', '-inf'], 'numeric', ['1.10', 'NaN', '-Infinity']],
    [['1,234.5', '12,34,567', "1'000.25"], 'numeric(9,2)', ['1234.50', '1234567.00', '1000.25']],
    [
      ['1.234,5', '1\u00a0000,25', '\u22123', '1.234'],
      'numeric(6,2)',
      ['1234.50', '1000.25', '-3.00', '1234.00'],
    ],
    [['1,234', '1,234,567'], 'bigint', ['1234', '1234567']],
    [['1.50', '(1,002.50)', '3.25-'], 'numeric(6,2)', ['1.50', '-1002.50', '-3.25']],
    [['00731', '10115'], 'text'],
    [['+4930123456', '+441130000'], 'text'],
    [['555 123 456'], 'text'],
    [['12E3', '45'], 'text'],
    [['Nan', 'Inf'], 'text'],
    [['0x1F', '1_000'], 'text'],
    [['TRUE', 'false'], 'boolean', ['t', 'f']],
    [['yes', 'no'], 'text'],
    [['2024-02-29', '0001-01-01'], 'date'],
    [['03/04/2025', '25/04/2025'], 'date', ['2025-04-03', '2025-04-25']],
    [['3/4/2025', '4/25/2025'], 'date', ['2025-03-04', '2025-04-25']],
    [['31.01.2024', '2024-02-01'], 'date', ['2024-01-31', '2024-02-01']],
    [['2024/1/31', '31 Jan 2024', '31-JAN-2024', 'January 31, 2024'], 'date', Array(4).fill('2024-01-31')],
    [
      ['2024-01-31T10:00:00.5', '2024-02-01'],
      'timestamp without time zone',
      ['2024-01-31 10:00:00.5', '2024-02-01 00:00:00'],
    ],
    [
      ['1/31/2024 1:05 PM', '2/1/2024 12:00:01 am'],
      'timestamp without time zone',
      ['2024-01-31 13:05:00', '2024-02-01 00:00:01'],
    ],
    [
      ['2024-01-31T10:00:00Z', '2024-01-31 10:00:00+05:30'],
      'timestamp with time zone',
      ['2024-01-31 10:00:00+00', '2024-01-31 04:30:00+00'],
    ],
    [
      ['2024-01-31T10:00Z', '2024-01-31 23:00:00 -0330', '2024-01-31 10:00 +02'],
      'timestamp with time zone',
      ['2024-01-31 10:00:00+00', '2024-02-01 02:30:00+00', '2024-01-31 08:00:00+00'],
    ],
    [['23:59:59.5', '00:00:00'], 'time without time zone'],
    [['', ''], 'text', [null, null]],
  ])('%j is %s', async (values, type, expected = values) => {
    expect(await column(values, {}, '\t')).toEqual({ type, values: expected, notices: [] });
  });

  it.each([
    [['03/04/2025', '05/06/2025'], 'date_format'],
    [['25/04/25'], 'date_format'],
    [['25/04/2025', '04/25/2025'], 'has the day first'],
    [['2024-01-31', '2023-02-29'], '"2023-02-29" is not a date'],
    [['2024-01-31', '0000-00-00'], '"0000-00-00" is not a date'],
    [['2024-01-31 10:00:00Z', '2024-01-31 10:00:00'], 'time zone'],
    [['1,234', '12'], 'decimal_separator'],
    [['192.168.100.200'], 'decimal_separator'],
    [['1.5', '2,5'], 'decimal_separator'],
    [['1', '2', 'n/a'], '"n/a" is not a number'],
    [['1', '(2)'], '"(2)" is not a number'],
    [['$1.50', '$20'], 'has a unit'],
  ])('%j stays text, with a notice of %s', async (values, cause) => {
    expect(await column(values)).toEqual({ type: 'text', values, notices: [expect.stringContaining(cause)] });
  });

  it.each([
    ['1', '2.6', 'numeric(2,1)', '2.6'],
    ['1', '00731', 'text', '00731'],
    ['1', 'x', 'text', 'x'],
    ['', '5', 'bigint', '5'],
    ['03/04/2025', '25/04/2025', 'date', '2025-04-25'],
    ['2025-04-03', '2025-04-03 10:00:00', 'timestamp without time zone', '2025-04-03 10:00:00'],
  ])('30,000 rows of %j and then %j are %s', async (common, last, expectedType, expectedLast) => {
    const { type, values } = await column([...Array(30_000).fill(common), last]);
    expect([type, values.length, values.at(-1)]).toEqual([expectedType, 30_001, expectedLast]);
  });

  it('does not guess what 1.234 means between semicolons', async () => {
    expect(await column(['1.234'], {}, ';')).toMatchObject({
      type: 'text',
      notices: [expect.stringContaining('decimal_separator')],
    });
    expect((await column(['1.234'], { decimal_separator: ',' }, ';')).values).toEqual(['1234']);
    expect((await column(['1.234'], { decimal_separator: '.' }, ';')).values).toEqual(['1.234']);
    expect((await readFile('t.csv', 'a;b\n1.234;0,5\n')).rows).toEqual([['1234', '0.5']]);
  });

  it('tells of a decimal comma between commas, which may be a list', async () => {
    expect(await column(['1,2'])).toMatchObject({
      values: ['1.2'],
      notices: [expect.stringContaining('decimal comma')],
    });
  });

  it('tells when a timestamp has more digits than the type', async () => {
    expect(await column(['2024-01-31T10:00:00.1234567'])).toMatchObject({
      values: ['2024-01-31 10:00:00.123456'],
      notices: [expect.stringContaining('microseconds')],
    });
  });

  it('gives a notice to every query, not only the first', async () => {
    const { read } = await openFolder({ 't.csv': 'd\n03/04/2025\n' });
    for (let run = 0; run < 3; run++)
      expect((await read('t')).notices).toEqual([expect.stringContaining('date_format')]);
  });
});

describe('date_format and null_values', () => {
  it.each([
    ['DD/MM/YYYY', '03/04/2025', '2025-04-03'],
    ['%m/%d/%Y', '03/04/2025', '2025-03-04'],
    ['dmy', '03.04.2025', '2025-04-03'],
    ['%d/%m/%Y %H:%M', '03/04/2025 10:30', '2025-04-03 10:30:00'],
    ['MM/DD/YY', '3/4/25', '2025-03-04'],
    ['DD-Mon-YY', '03-APR-99', '1999-04-03'],
    ['YYYYMMDD', '20250403', '2025-04-03'],
    ['YYYY-DD-MM', '2025-03-04', '2025-04-03'],
    ['DD/MM/YYYY', '2025-03-04', '2025-03-04'],
  ])('%s reads %s', async (date_format, value, expected) => {
    expect(await column([value], { date_format })).toMatchObject({ values: [expected], notices: [] });
  });

  it('does not overrule date_format', async () => {
    expect(await column(['03/04/2025', '25/04/2025'], { date_format: 'MM/DD/YYYY' })).toMatchObject({
      type: 'text',
      notices: [expect.stringContaining('"25/04/2025" does not fit date_format')],
    });
  });

  it('reads the listed values as NULL', async () => {
    expect(await column(['1', 'n/a', '-'], { null_values: 'n/a, -' })).toEqual({
      type: 'bigint',
      values: ['1', null, null],
      notices: [],
    });
  });
});

describe('declared types', () => {
  it.each<[string, string[], (string | null)[]]>([
    ['text', ['1', '03/04/2025'], ['1', '03/04/2025']],
    ['integer', ['00731', '12.0', ' ', '1e3'], ['731', '12', null, '1000']],
    ['numeric(8,2)', ['1.234,5', '0,005'], ['1234.50', '0.01']],
    ['numeric', ['1', '2.60'], ['1', '2.60']],
    [
      'double precision',
      ['0.1', '1e300', 'NaN', '-Infinity', '0'],
      ['0.1', '1e+300', 'NaN', '-Infinity', '0'],
    ],
    ['boolean', ['Y', 'no', '1'], ['t', 'f', 't']],
    ['timestamp with time zone', ['2024-01-31 10:00:00'], ['2024-01-31 10:00:00+00']],
    ['time without time zone', ['9:30', '1:05 pm'], ['09:30:00', '13:05:00']],
    ['uuid', ['80A1B2C3-D4E5-4F60-8172-839405A6B7C8'], ['80a1b2c3-d4e5-4f60-8172-839405a6b7c8']],
    ['json', ['[1.10]'], ['[1.10]']],
  ])('%s reads %j', async (type, values, expected) => {
    expect(await column(values, { types: `v ${type}` })).toEqual({ type, values: expected, notices: [] });
  });

  it.each([
    ['integer', '2.6'],
    ['smallint', '32768'],
    ['numeric(3,1)', '100'],
    ['real', '1e300'],
    ['bigint', 'n/a'],
    ['date', '2023-02-29'],
    ['date', '03/04/2025'],
    ['varchar(2)', 'abc'],
    ['boolean', 'maybe'],
    ['json', '{a'],
  ])('%s refuses %j, naming column and value', async (type, value) => {
    await expect(column([value], { types: `v ${type}` })).rejects.toMatchObject({
      code: '22P02',
      message: expect.stringMatching(new RegExp(`column "v" of "t.csv".*"${value}"`)),
    });
  });

  it('takes a list, with quoted names', async () => {
    const { columns } = await readFile('t.csv', 'zip,net amount\n1,2\n', {
      types: 'zip text, "net amount" numeric(12,2)',
    });
    expect(columns).toEqual(['zip text', 'net amount numeric(12,2)']);
  });

  it('refuses a column that the file lacks', async () => {
    await expect(readFile('t.csv', 'total\n1\n', { types: 'totl int' })).rejects.toMatchObject({
      hint: 'Did you mean "total"?',
    });
  });
});
