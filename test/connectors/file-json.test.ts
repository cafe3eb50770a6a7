import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { describe, expect, it } from 'vitest';
import { readFile } from './file-folder.js';

const LINES = '{"id": 1, "city": "Köln"}\n{"city": "a\\n\\"b\\"", "id": 2}\n{}\n';
const ARRAY = `[\n${LINES.trim().replaceAll('}\n', '},\n')}\n]`;
const TABLE = {
  columns: ['id bigint', 'city text'],
  rows: [
    ['1', 'Köln'],
    ['2', 'a\n"b"'],
    [null, null],
  ],
};

describe('JSON', () => {
  it.each<[string, string | Buffer]>([
    ['lines.jsonl', LINES],
    ['lines.json', LINES],
    ['blank-lines.ndjson', `\r\n${LINES.replaceAll('\n', '\r\n \r\n')}`],
    ['array.json', ARRAY],
    ['array.jsonl', ARRAY],
    ['marked.json', `\ufeff${ARRAY}`],
    ['utf16.json', iconv.encode(ARRAY, 'utf-16le', { addBOM: true })],
    ['legacy.json', iconv.encode(ARRAY, 'windows-1252')],
    ['packed.jsonl.gz', gzipSync(LINES)],
  ])('reads %s', async (name, content) => {
    expect(await readFile(name, content)).toMatchObject(TABLE);
  });

  it('keeps every digit, in nested values too', async () => {
    const nested = '{"id": 9007199254740993, "x": [1.10, 0.12345678901234567890123]}';
    const content = `{"id": 9007199254740993, "price": 1.10, "long": 0.12345678901234567890123, "e": 1e2, "o": ${nested}}`;
    expect(await readFile('t.json', content)).toEqual({
      columns: ['id bigint', 'price numeric(3,2)', 'long numeric(24,23)', 'e bigint', 'o json'],
      rows: [['9007199254740993', '1.10', '0.12345678901234567890123', '100', nested]],
      notices: [],
    });
  });

  it.each(['x', 'x\\ny'])('makes a column of a key first seen on line 25,001, after %j', async (text) => {
    const content = `${`{"n": 1, "s": "${text}"}\n`.repeat(25_000)}{"n": 2.6, "late": true}\n`;
    const { columns, rows } = await readFile('t.jsonl', content);
    expect(columns).toEqual(['n numeric(2,1)', 's text', 'late boolean']);
    expect([rows.length, rows[0]?.[2], rows.at(-1)]).toEqual([25_001, null, ['2.6', null, 't']]);
  });

  it('keeps strings as text, unless they are dates or declared otherwise', async () => {
    const content = '{"n": "12", "b": "true", "e": "", "d": "2024-01-31"}';
    expect(await readFile('t.json', content)).toEqual({
      columns: ['n text', 'b text', 'e text', 'd date'],
      rows: [['12', 'true', '', '2024-01-31']],
      notices: [],
    });
    expect((await readFile('t.json', content, { types: 'n int' })).columns[0]).toBe('n integer');
  });

  it('keeps both kinds of a mixed key', async () => {
    const content = '{"v": 3, "j": "3"}\n{"v": "3.1-rc", "j": 3}\n{"v": null, "j": [3]}\n';
    expect(await readFile('t.jsonl', content)).toEqual({
      columns: ['v text', 'j json'],
      rows: [
        ['3', '"3"'],
        ['3.1-rc', '3'],
        [null, '[3]'],
      ],
      notices: [expect.stringContaining('"3.1-rc" is not a number')],
    });
  });

  it('puts rows that are not objects in a column named value', async () => {
    expect(await readFile('t.json', '[1, null, 3]')).toMatchObject({
      columns: ['value bigint'],
      rows: [['1'], [null], ['3']],
    });
    expect((await readFile('t.jsonl', '[1]\n[2, 3]\n')).rows).toEqual([['[1]'], ['[2, 3]']]);
    expect((await readFile('t.json', '[]')).rows).toEqual([]);
    expect((await readFile('t.json', '[{}, {}]')).rows).toEqual([[null], [null]]);
  });

  it('finds the rows under json_path', async () => {
    const content = `{"items": [0], "data": {"note": "]}", "items": ${ARRAY}, "next": null}, "count": 3}`;
    expect(await readFile('t.json', content, { json_path: 'data.items' })).toMatchObject(TABLE);
    for (const json_path of ['data.item', 'data.note', 'count.items', 'data']) {
      await expect(readFile('t.json', content, { json_path })).rejects.toThrow(
        `no array at json_path "${json_path}"`,
      );
    }
  });

  it('reads a long array on one line', async () => {
    const items = Array.from({ length: 50_000 }, (_, n) => ({ n, s: `"]},\\${n}` }));
    expect((await readFile('t.json', JSON.stringify(items))).rows).toEqual(
      items.map(({ n, s }) => [`${n}`, s]),
    );
  });

  it.each([
    ['t.jsonl', '{"a": 1}\n{"a": 2\n{"a": 3}\n', 2],
    ['t.jsonl', '{"a": 1}\n{"a": "x\n{"a": 3}\n', 2],
    ['t.jsonl', '{"a": 1},\n{"a": 2}\n', 1],
    ['t.jsonl', '{"a": 1}\n\n{"a": NaN}\n', 3],
    ['t.jsonl', '{"a": 1}\n{"a": "\\u0000"}\n', 2],
    ['t.json', '[\n{"a": 1},\n]', 3],
    ['t.json', '[\n{"a": 1}\n{"a": 2}]', 3],
    ['t.json', '[\n{"a": 1},\n{"a": 2}', 3],
    ['t.json', '// note\n[]', 1],
  ])('refuses %s holding %j at line %d', async (name, content, line) => {
    await expect(readFile(name, content)).rejects.toMatchObject({
      code: '22P04',
      message: expect.stringContaining(`file "${name}", line ${line}:`),
    });
  });
});
