import { describe, expect, it } from 'vitest';
import { csv } from '../../src/cli/formats/csv.js';
import { json, ndjson } from '../../src/cli/formats/json.js';
import { table } from '../../src/cli/formats/table.js';
import { formatError } from '../../src/cli/report.js';
import { NirvError } from '../../src/sql/errors.js';
import { parseTypeName } from '../../src/sql/types/sql-type.js';
import { parseValue } from '../../src/sql/values/text.js';
import { timeZone } from '../../src/sql/values/time-zone.js';

/** Columns are written `name type`, and values as PostgreSQL's text. */
async function print(format, columns, rows, zone = 'UTC') {
  const fields = columns.map((column) => {
    const [name, type] = column.split(' ');
    return { name, type: parseTypeName(type), nullable: true };
  });
  const values = rows.map((row) =>
    row.map((text, index) => (text === null ? null : parseValue(text, fields[index].type))),
  );
  const printer = format(fields, timeZone(zone));
  let body = '';
  for (const row of values) body += await printer.rows([row]);
  return printer.opening + body + (await printer.closing({ rowCount: rows.length, milliseconds: 7.2 }));
}

describe('table', () => {
  it('aligns by display width, with numbers to the right', async () => {
    expect(
      await print(
        table,
        ['city text', 'n int'],
        [
          ['東京都', '1'],
          ['Köln', '200'],
          [null, null],
        ],
      ),
    ).toBe(
      [
        ' city   |    n',
        '--------+------',
        ' 東京都 |    1',
        ' Köln   |  200',
        ' NULL   | NULL',
        '(3 rows)',
        '',
      ].join('\n'),
    );
  });

  it('escapes what could drive a terminal, in names too', async () => {
    const text = await print(table, ['a\x07 text'], [['\x1b[2Jx\r\ny\u009b\u202e']]);
    expect(text.split('\n')).toEqual([
      ' a\\x07',
      expect.any(String),
      ' \\x1B[2Jx\\r\\ny\\x9B\\u202E',
      '(1 row)',
      '',
    ]);
  });

  it('prints every row of a result that is longer than what it measures', async () => {
    const numbers = Array.from({ length: 25_000 }, (_, n) => String(n));
    const lines = (
      await print(
        table,
        ['n int'],
        numbers.map((n) => [n]),
      )
    ).split('\n');
    expect(lines.slice(2, -2).map((line) => line.trim())).toEqual(numbers);
  });
});

describe('csv', () => {
  it('quotes where it must, and tells NULL from empty text', async () => {
    expect(
      await print(
        csv,
        ['a,b text', 'c text'],
        [
          ['say "hi"', 'x\ny'],
          ['', null],
          ['\\.', ' x'],
        ],
      ),
    ).toBe('"a,b",c\n"say ""hi""","x\ny"\n"",\n"\\.", x\n');
  });

  it('shows instants in the given zone', async () => {
    expect(await print(csv, ['t timestamptz'], [['2024-01-01 23:30+00']], 'Asia/Tokyo')).toBe(
      't\n2024-01-02 08:30:00+09\n',
    );
  });
});

describe('json', () => {
  it.each([
    ['int8', '9007199254740993', '9007199254740993'],
    ['numeric', '12345678901234567890.010', '12345678901234567890.010'],
    ['numeric', 'NaN', '"NaN"'],
    ['float8', '-Infinity', '"-Infinity"'],
    ['float8', '1e300', '1e+300'],
    ['bool', 'f', 'false'],
    ['text', '12', '"12"'],
    ['date', '2024-02-29', '"2024-02-29"'],
    ['bytea', '\\x00ff', '"\\\\x00ff"'],
    ['json', '{"id":\n9007199254740993}', '{"id": 9007199254740993}'],
    ['int8[]', '{9007199254740993,NULL}', '[9007199254740993,null]'],
    ['int', null, 'null'],
  ])('writes the %s %s as %s', async (type, text, expected) => {
    expect(await print(ndjson, [`v ${type}`], [[text]])).toBe(`{"v":${expected}}\n`);
  });

  it('keeps columns that share a name', async () => {
    expect(
      JSON.parse(
        await print(
          json,
          ['id int', 'id text', 'id_2 int'],
          [
            ['1', 'a', '2'],
            ['3', 'b', '4'],
          ],
        ),
      ),
    ).toEqual({
      data: [
        { id: 1, id_3: 'a', id_2: 2 },
        { id: 3, id_3: 'b', id_2: 4 },
      ],
      metadata: {
        columns: [
          { name: 'id', type: 'integer', nullable: true },
          { name: 'id_3', type: 'text', nullable: true },
          { name: 'id_2', type: 'integer', nullable: true },
        ],
        row_count: 2,
        execution_time_ms: 7,
      },
    });
  });

  it('is a whole document with no rows', async () => {
    expect(JSON.parse(await print(json, ['id int'], []))).toMatchObject({
      data: [],
      metadata: { row_count: 0 },
    });
  });
});

describe('an error', () => {
  const at = (position, sql) =>
    formatError(new NirvError('42601', 'bad', { position }), sql)
      .split('\n')
      .slice(1, -1);

  it('has its parts in order', async () => {
    const error = new NirvError('42703', 'no "\x1bc"', { position: 8, detail: 'One.\nTwo.', hint: 'Try.' });
    expect(formatError(error, 'select totl from t')).toBe(
      'ERROR:  no "\\x1Bc"\nLINE 1: select totl from t\n               ^\nDETAIL:  One.\n         Two.\nHINT:  Try.\n',
    );
  });

  it('points into a later line, past tabs and wide characters', async () => {
    expect(at(15, "select\r\n\t'😀', x\nfrom t")).toEqual(["LINE 2:  '😀', x", `${' '.repeat(15)}^`]);
  });

  it('points past the end of the text', async () => {
    expect(at(7, 'select')).toEqual(['LINE 1: select', `${' '.repeat(14)}^`]);
  });

  it('cuts a long line around the caret', async () => {
    const [line, caret] = at(501, `${'a'.repeat(500)}X${'b'.repeat(500)}`);
    expect(line).toMatch(/^LINE 1: \.\.\.a{60}Xb{59}\.\.\.$/);
    expect(caret.indexOf('^')).toBe(line.indexOf('X'));
  });
});
