/** Another database's dialect, lowered by nirv and checked against that database itself. */
import { readFileSync } from 'node:fs';
import { afterAll, assert, it } from 'vitest';
import { openEngine, query } from '../support/engine.js';
import { difference } from '../support/judge.js';

export const COLUMNS = {
  id: 'int4',
  n: 'int4',
  price: 'numeric(8,2)',
  x: 'float8',
  flag: 'bool',
  name: 'text',
  code: 'text',
  day: 'date',
  at: 'timestamp',
  doc: 'json',
};

export const ROWS = [
  [
    1,
    3,
    '19.99',
    2.5,
    1,
    'apple',
    '42',
    '2024-01-31',
    '2024-03-31 10:05:09',
    '{"a": 1, "s": "x", "list": [1, "two"]}',
  ],
  [2, 7, '-0.55', -1.25, 0, 'Mango', '7up', '2024-02-29', '2023-12-31 23:59:59', '{"a": "1", "list": []}'],
  [3, null, null, null, null, null, null, null, null, null],
  [4, 3, '100.00', 3.5, 1, 'Émile', 'x', '2023-01-01', '2024-01-01 00:00:00', '{}'],
  [5, -2, '0.00', 0, 0, '5%', '', '2021-01-02', '2020-12-31 12:00:00', '{"s": "é"}'],
];

/** `judge` gives a statement's column names and its rows as text. */
export function dialectCases(dialect, judge) {
  const opening = openEngine({
    db: { connector_type: 'Mock', parameters: { tables: { items: { columns: COLUMNS, rows: ROWS } } } },
  });
  afterAll(async () => (await opening).close());
  const statements = readFileSync(new URL(`${dialect}-dialect.sql`, import.meta.url), 'utf8')
    .split(';\n')
    .filter(Boolean);
  it.each(statements)('%s', async (sql) => {
    const expected = await judge(sql);
    const { columns, rows } = await query(
      (await opening).session({ dialect, settings: { search_path: 'db' } }),
      sql,
    );
    // Neither has a boolean type, and SQLite has no decimals.
    const isFloat = ({ type }) => type.kind === 'float8' || (dialect === 'sqlite' && type.kind === 'numeric');
    const labelled = (names) => names.map((name, index) => `${name}:${isFloat(columns[index]) ? 701 : 25}`);
    const shown = rows.map((row) =>
      row.map((text, index) =>
        text !== null && columns[index].type.kind === 'bool' ? String(Number(text === 't')) : text,
      ),
    );
    const actual = { columns: labelled(columns.map(({ name }) => name)), rows: shown };
    const ordered = /(order by [^)]*|rollup|group by n)$/.test(sql);
    const fault = difference({ columns: labelled(expected.names), rows: expected.rows }, actual, { ordered });
    assert(fault === undefined, fault);
  });
}
