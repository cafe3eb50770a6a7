import { describe, expect, it } from 'vitest';
import { formatValue } from '../../../src/sql/values/text.js';
import { sampleValues } from '../sample-values.js';
import { mockSource } from '../test-server.js';
import { rowsOf, useServer } from './server.js';

const UNCARRIED = [
  ['float8', 'NaN'],
  ['float4', '-Infinity'],
  ['numeric', 'NaN'],
  ['numeric', 'Infinity'],
  ['date', 'infinity'],
  ['date', '0001-12-31 BC'],
  ['date', '10000-01-01'],
  ['timestamp', '-infinity'],
  ['timestamp', '0044-03-15 12:00:00 BC'],
  ['timestamptz', 'infinity'],
];

const withoutZeros = (text) => text.replace(/(\.\d*?)0+$/, '$1').replace(/\.$/, '');

/** How to read what mysql2 gives for each type, and PostgreSQL's text, so that the two compare. */
const READINGS = {
  int2: String,
  int4: String,
  int8: String,
  float4: (value) => Math.fround(Number(value)),
  float8: Number,
  numeric: String,
  'numeric(38,0)': String,
  'numeric(38,38)': String,
  date: String,
  time: withoutZeros,
  timestamp: withoutZeros,
  text: String,
};

const SAMPLES = Object.keys(READINGS).map((name) => {
  const { type, values } = sampleValues(name, 1000);
  const texts = values.map((value) => formatValue(value, type));
  const carried = texts.filter((text) => name === 'text' || !/NaN|infinity|BC|^\d{5,}-/i.test(text));
  return { name, texts: carried.flatMap((text, index) => (index % 5 === 0 ? [null, text] : [text])) };
});

const oneColumn = (type, values) => ({ columns: { v: type }, rows: values.map((value) => [value]) });
const WIDE = Array.from({ length: 23 }, (_, index) => index);
const WIDE_ROWS = WIDE.map((row) => WIDE.map((column) => (column === row ? null : column)));

const nirv = useServer(() => ({
  mock: mockSource({
    ...Object.fromEntries(
      SAMPLES.map(({ name, texts }, index) => [`sample${index}`, oneColumn(name, texts)]),
    ),
    ...Object.fromEntries(
      UNCARRIED.map(([type, text], index) => [`odd${index}`, oneColumn(type, [null, text])]),
    ),
    wide: { columns: Object.fromEntries(WIDE.map((index) => [`c${index}`, 'int4'])), rows: WIDE_ROWS },
    lengths: oneColumn(
      'text',
      [0, 250, 251, 65_535, 65_536].map((length) => 'x'.repeat(length)),
    ),
    instants: oneColumn('timestamptz', ['2024-01-01 23:30:00+00', '2024-07-01 23:30:00+00']),
    towns: oneColumn('text', ['Köln €', null, '東京']),
  }),
}));

describe.each(['query', 'execute'])('rows from %s', (method) => {
  const column = async (client, sql) => (await client[method](sql))[0].map(([value]) => value);

  it.each(SAMPLES.map((sample, index) => ({ ...sample, index })))(
    'carries $name',
    async ({ name, texts, index }) => {
      const read = (value) => (value === null ? null : READINGS[name](value));
      const values = await column(
        await nirv.connect({ bigNumberStrings: true }),
        `select v from mock.sample${index}`,
      );
      expect(texts.length).toBeGreaterThan(5);
      expect(values.map(read)).toEqual(texts.map(read));
    },
  );

  it.each(UNCARRIED.map((pair, index) => [...pair, index]))(
    'refuses the %s %s, which is there as text',
    async (_type, text, index) => {
      const client = await nirv.connect();
      await expect(column(client, `select v from mock.odd${index}`)).rejects.toMatchObject({
        errno: 1264,
        message: expect.stringContaining(`column "v" has the value ${text}`),
      });
      expect(await column(client, `select cast(v as char) from mock.odd${index}`)).toEqual([null, text]);
    },
  );

  it('marks a NULL in any column', async () => {
    expect((await (await nirv.connect())[method]('select * from mock.wide'))[0]).toEqual(WIDE_ROWS);
  });

  it('gives each size of length', async () => {
    const values = await column(await nirv.connect(), 'select v from mock.lengths');
    expect(values.map(({ length }) => length)).toEqual([0, 250, 251, 65_535, 65_536]);
  });

  it.each([
    ['+09:00', ['2024-01-02 08:30:00', '2024-07-02 08:30:00']],
    ['-03:30', ['2024-01-01 20:00:00', '2024-07-01 20:00:00']],
    ['Europe/Paris', ['2024-01-02 00:30:00', '2024-07-02 01:30:00']],
  ])('shows instants in the zone %s', async (zone, expected) => {
    const client = await nirv.connect();
    await client.query('set time_zone = ?', [zone]);
    expect((await column(client, 'select v from mock.instants')).map(withoutZeros)).toEqual(expected);
  });

  it('speaks latin1, and refuses what that cannot say', async () => {
    const client = await nirv.connect({ charset: 'latin1_swedish_ci' });
    const bytes = { typeCast: (field) => field.buffer() };
    expect(
      (await client[method]({ sql: "select v from mock.towns where v like 'Köln%'", ...bytes }))[0],
    ).toEqual([[Buffer.from('K\xf6ln \x80', 'latin1')]]);
    await expect(column(client, 'select v from mock.towns')).rejects.toMatchObject({
      errno: 3854,
      message: expect.stringContaining('U+6771'),
    });
  });
});

it('spells out, in an error, a character that the client cannot take', async () => {
  const client = await nirv.connect();
  await client.query('set character_set_results = ascii');
  await expect(rowsOf(client, 'select * from mock.`é`')).rejects.toThrow('<U+00E9>');
});
