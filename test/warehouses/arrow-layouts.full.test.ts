/** The Flight SQL connector against pyarrow. PostgreSQL says what each value should be. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { typeName } from '../../src/sql/types/sql-type.js';
import { python } from '../clients/python.js';
import { openEngine, query } from '../support/engine.js';
import { runSql } from '../support/postgres-server.js';
import { createDatabase } from '../support/shared-postgres.js';

const LONG = '\ufeffmore than twelve bytes, é';
const MOMENTS = [
  '2024-01-01 00:00:00.000000499',
  '2024-01-01 00:00:00.0000015',
  '1969-12-31 23:59:59.9999996',
];
const EMPTY_POINT = '{"x":null,"y \\"":null,"at":null}';

/** Each column's type, and its three rows as text for PostgreSQL to read. A row that is left out is NULL. */
const KINDS = {
  text_view: ['text', 'short', LONG],
  large_text: ['text', '', LONG],
  binary_view: ['bytea', '\\x00', `\\x${'ff'.repeat(13)}`],
  half: ['real', String(2 ** -24), '-inf'],
  decimal32: ['numeric(9,2)', '-9999999.99', '0.01'],
  decimal64: ['numeric(18,2)', '-9999999999999999.99', '0.01'],
  decimal256: ['numeric', `-${'9'.repeat(74)}.99`, '0.10'],
  short256: ['numeric(10,2)', '-1.25', '0.10'],
  hundreds: ['numeric', '-1200', '100'],
  seconds: ['interval', '90000 seconds', '-1 second'],
  nanos: ['interval', '00:00:00.0000015', '-00:00:00.000002501'],
  span: ['interval', '14 months -3 days +00:00:00.000001999', '-00:00:00.000001999'],
  moment: ['timestamp without time zone', ...MOMENTS],
  instant: ['timestamp with time zone', ...MOMENTS],
  clock: ['time without time zone', '00:00:00.0000025', '23:59:59.9999996'],
  large_list: ['integer[]', '{1,NULL}', '{}'],
  fixed_list: ['integer[]', '{1,2}', undefined, '{NULL,4}'],
  list_view: ['integer[]', '{3}', '{1,2,3}'],
  large_list_view: ['integer[]', '{1,NULL}', '{}'],
  prices: ['numeric(6,2)[]', '{1.50,-2.25}', '{}'],
  matrix: ['json', '[[1,null],[],null]', '[]'],
  point: ['json', `{"x":1.50,"y \\"":["${LONG}"],"at":"1970-01-01T00:00:00.000002"}`, EMPTY_POINT],
  points: ['json', `[${EMPTY_POINT},null]`, '[]'],
  map: ['json', '{"1":"NaN","2":null}', '{}'],
  labels: ['text', LONG, undefined, 'a'],
  runs: ['text', 'a', 'a'],
};

let server, engine, expected;
beforeAll(async () => {
  server = spawn(await python(), ['-B', fileURLToPath(new URL('arrow_server.py', import.meta.url))], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const [port] = await Promise.race([once(server.stdout, 'data'), once(server, 'exit')]);
  engine = await openEngine({
    far: { connector_type: 'FlightSQL', connection_string: `grpc://127.0.0.1:${Number(port)}` },
  });
  const rowOf = (row) =>
    Object.values(KINDS).map(
      ([type, ...texts]) => `${texts[row] === undefined ? 'null' : `'${texts[row]}'`}::${type}`,
    );
  expected = await runSql(
    await createDatabase(),
    `set timezone = 'UTC'; values ${[0, 1, 2].map((row) => `(${rowOf(row)})`)}`,
  );
}, 300_000);
afterAll(async () => (await engine?.close(), server.stdin.end()));

const rowsOf = async (sql) => (await query(engine, sql)).rows;

describe.each(['', '_lz4', '_zstd'])('tables%s', (codec) => {
  test('reads every layout', async () => {
    const { columns, rows } = await query(engine, `table far.kinds${codec}`);
    expect(columns.map(({ name, type }) => [name, typeName(type)])).toEqual(
      Object.entries(KINDS).map(([name, [type]]) => [name, type]),
    );
    expect(rows).toEqual(expected);
  });

  test('reads large batches', async () => {
    const rows = await rowsOf(`table far.many${codec}`);
    const isRight = rows.every(
      ([n, label], index) => n === String(index) && label === `the label of row ${index}`,
    );
    expect([rows.length, isRight]).toEqual([100_000, true]);
  });

  test('follows a dictionary that grows and is replaced', async () =>
    expect(await rowsOf(`table far.words${codec}`)).toEqual([['a'], ['b'], ['c']]));
});

test("names a union's column, and reads the rest of its table", async () => {
  await expect(rowsOf('table far.odd')).rejects.toMatchObject({
    code: '0A000',
    message: `source "far", column "either": Arrow's union type is not supported`,
  });
  expect(await rowsOf('select n from far.odd')).toEqual([['1']]);
});

test.each([
  ["moment = '2024-01-01'", '1', /"moment" >= .*23:59:59.999999.* AND "moment" <= .*00:00:00.000001/],
  ["moment >= '1970-01-01'", '3', /WHERE "moment" >= CAST\('1969-12-31 23:59:59.999999'[^"]*$/],
  ["'2024-01-01 00:00:00.000002' > moment", '2', /WHERE "moment" <= .*00:00:00.000003/],
  ["moment <> '2024-01-01'", '2', /FROM "kinds"(?! WHERE)/],
])('compares the rounded values in %s, and sends only a wider range', async (condition, count, sent) => {
  const sql = `select count(*) from far.kinds where ${condition}`;
  expect((await rowsOf(`explain ${sql}`)).flat().find((line) => line.includes('far: SELECT'))).toMatch(sent);
  expect([await rowsOf(sql), await rowsOf(`set nirv.pushdown = off; ${sql}`)]).toEqual([
    [[count]],
    [[count]],
  ]);
});

test('groups nanoseconds here, and has narrow decimals widened before they are summed', async () => {
  const plan = async (sql) => (await rowsOf(`explain ${sql}`)).join('\n');
  expect(await plan('select distinct moment from far.kinds')).not.toMatch('GROUP BY');
  expect(await plan('select sum(decimal32) from far.kinds')).toMatch(
    'sum(CAST("decimal32" AS DECIMAL(38,2)))',
  );
});
