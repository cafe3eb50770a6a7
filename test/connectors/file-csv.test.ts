import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { describe, expect, it } from 'vitest';
import { openFolder, readFile } from './file-folder.js';

const csv = (content, options = {}) => readFile('t.csv', content, options);

const CLEAN = 'id,city,amount\n1,Köln,1234.56\n2,"Leeds, UK",-0.50\n3,,7.00\n';
const TABLE = {
  columns: ['id bigint', 'city text', 'amount numeric(6,2)'],
  rows: [
    ['1', 'Köln', '1234.56'],
    ['2', 'Leeds, UK', '-0.50'],
    ['3', null, '7.00'],
  ],
};

describe('a file saved another way reads as the clean one', () => {
  it.each<[string, string | Buffer]>([
    ['clean', CLEAN],
    ['UTF-8 with a mark', `\ufeff${CLEAN}`],
    ['UTF-16LE with a mark', iconv.encode(CLEAN, 'utf-16le', { addBOM: true })],
    ['UTF-16BE with a mark', iconv.encode(CLEAN, 'utf-16be', { addBOM: true })],
    ['UTF-16LE without one', iconv.encode(CLEAN, 'utf-16le')],
    ['UTF-32', iconv.encode(CLEAN, 'utf-32le', { addBOM: true })],
    ['gzip', gzipSync(CLEAN)],
    ['CRLF', CLEAN.replaceAll('\n', '\r\n')],
    ['CR', CLEAN.replaceAll('\n', '\r')],
    ['mixed line ends', CLEAN.replace('56\n', '56\r\n')],
    ['no last line end', CLEAN.trimEnd()],
    ['blank rows', `\n${CLEAN.replace('56\n', '56\n\n  \n')}\n\n`],

    ['spaces around headers', CLEAN.replace('id,city,amount', ' id , city,amount ')],
    ['spaces around numbers', CLEAN.replace('1234.56', ' 1234.56 ')],
    [
      'a space after each delimiter',
      'id, city, amount\n1, Köln, 1234.56\n2, "Leeds, UK", -0.50\n3, , 7.00\n',
    ],
    ['tabs', 'id\tcity\tamount\n1\tKöln\t1234.56\n2\tLeeds, UK\t-0.50\n3\t\t7.00\n'],
    ['bars', 'id|city|amount\n1|Köln|1234.56\n2|Leeds, UK|-0.50\n3||7.00\n'],
    ['semicolons and decimal commas', 'id;city;amount\n1;Köln;1.234,56\n2;Leeds, UK;-0,50\n3;;7\n'],
    ['a sep= line', 'sep=^\nid^city^amount\n1^Köln^1234.56\n2^Leeds, UK^-0.50\n3^^7.00\n'],
    [
      'every cell quoted',
      '"id","city","amount"\n"1","Köln","1234.56"\n"2","Leeds, UK","-0.50"\n"3","","7.00"\n',
    ],
    ['a delimiter ending every line', CLEAN.replaceAll('\n', ',\n')],
    ['a delimiter ending every row', CLEAN.replace(/(\d)\n/g, '$1,\n')],
  ])('%s', async (_, content) => {
    expect(await csv(content)).toEqual({ ...TABLE, notices: [] });
  });

  it.each([
    ['a title', `Sales\n${CLEAN}`, 2],
    ['a title with a comma, and a gap', `Sales, 2024\n\n${CLEAN}`, 3],
    ['a title as a spreadsheet pads it', `Sales,,\n,,\n${CLEAN}`, 3],
    ['comments', `# Exported: today\n# By: me, myself\n${CLEAN}`, 3],
    ['account details', `Account,123\nFrom,2024-01-01\n\n${CLEAN}`, 4],
  ])('%s above the header, with a notice', async (_, content, line) => {
    expect(await csv(content)).toEqual({
      ...TABLE,
      notices: [expect.stringContaining(`line ${line} is read as the header`)],
    });
    expect(await csv(content, { skip: `${line - 1}` })).toEqual({ ...TABLE, notices: [] });
  });

  it('all at once', async () => {
    const text =
      'Umsätze 2024\r\n\r\n id ; city ; amount \r\n1;Köln;1.234,56\r\n\r\n2;Leeds, UK;-0,50\r\n;;\r\n3;;7,00\r\n';
    expect(await readFile('T.CSV.gz', gzipSync(iconv.encode(text, 'windows-1252')))).toMatchObject(TABLE);
  });
});

describe('encodings', () => {
  it('reads Western text that is not UTF-8 as Windows-1252, and says so', async () => {
    const { rows, notices } = await csv(iconv.encode('a\nKöln\n“5 €”\n', 'windows-1252'));
    expect(rows).toEqual([['Köln'], ['“5 €”']]);
    expect(notices).toEqual([expect.stringMatching(/Windows-1252.*encoding/)]);
  });

  it('notices a legacy byte at the end of a long file, in a text column', async () => {
    const { rows } = await csv(iconv.encode(`n,s\n${'1,plain\n'.repeat(200_000)}2,Köln\n`, 'windows-1252'));
    expect([rows.length, rows.at(-1)]).toEqual([200_001, ['2', 'Köln']]);
  });

  it.each([
    ['windows-1251', 'Москва'],
    ['gbk', '北京市'],
    ['shift_jis', '東京都'],
  ])('asks for the name of %s, then reads it', async (encoding, city) => {
    const content = iconv.encode(`city\n${city}\n`, encoding);
    await expect(csv(content)).rejects.toMatchObject({ hint: expect.stringContaining('encoding') });
    expect((await csv(content, { encoding })).rows).toEqual([[city]]);
  });

  it('names the line of a stray byte in UTF-8', async () => {
    const content = Buffer.concat([Buffer.from('a\nKöln\n'), iconv.encode('Köln\n', 'latin1')]);
    await expect(csv(content)).rejects.toThrow('file "t.csv", line 3: invalid bytes for encoding utf-8');
  });

  it('keeps characters and CRLFs that straddle the pieces it reads', async () => {
    const { rows } = await csv(
      iconv.encode(`a,b\r\n${'😀ö,"x\r\ny"\r\n'.repeat(60_000)}`, 'utf-16le', { addBOM: true }),
    );
    expect(rows).toEqual(Array(60_000).fill(['😀ö', 'x\r\ny']));
  });
});

describe('no row is dropped', () => {
  it.each([
    ['a short row', 'a,b\n1,2\n3\n4,5\n', 'line 3: expected 2 fields, found 1'],
    ['a long row', 'a,b\n1,2\n3,4,5\n', 'line 3: expected 2 fields, found 3'],
    ['a long row that ends empty', 'a,b\n1,2\n3,4,\n5,6\n', 'line 3: expected 2 fields, found 3'],
    ['rows all longer than the header', 'a,b\nx,y,z\nu,v,w\n', 'line 2: expected 2 fields, found 3'],
    ['a row after a value of two lines', 'a,b\n"x\ny",1\n2\n', 'line 4: expected 2 fields, found 1'],
    ['a row far down', `a,b\n${'1,2\n'.repeat(300_000)}3\n`, 'line 300002: expected 2 fields, found 1'],
    ['a quote left open', 'a,b\n1,2\n3,"x\n4,5\n', 'line 3: a quote is never closed'],
    ['a quote within quotes', 'a,b\n1,"5" nail"\n', 'line 2: text follows a closing quote'],
    ['two quoted values in one cell', 'a,b\n1,"x" "y"\n', 'line 2: text follows a closing quote'],
    ['a row below a title', 'Title\ns,n\nx,1\ny\nz,3\n', 'line 4: expected 2 fields, found 1'],
    ['a NUL', 'a,b\n1,x\n2,y\0\n', 'line 3: a NUL character'],
  ])('%s is an error with file and line', async (_, content, message) => {
    await expect(csv(content)).rejects.toMatchObject({
      code: '22P04',
      message: expect.stringContaining(`file "t.csv", ${message}`),
    });
  });

  it('refuses a gzip file that is cut short', async () => {
    await expect(readFile('t.csv.gz', gzipSync(CLEAN).subarray(0, -6))).rejects.toThrow('incomplete gzip');
  });

  it.each(['\r\n', '\r'])(
    'reads the rows below a header with a line break, where lines end in %j',
    async (end) => {
      expect((await csv(`"net\namount",n${end}1,2${end}`)).rows).toEqual([['1', '2']]);
    },
  );

  it('refuses an empty file', async () => {
    await expect(csv('')).rejects.toThrow('file "t.csv" is empty');
  });

  it.each([';', ',', '\t', '|'])('keeps one column whole when a value holds %j', async (mark) => {
    const { columns, rows } = await csv(`note\nplain\nsalt${mark}pepper\n`);
    expect({ columns, rows }).toEqual({ columns: ['note text'], rows: [['plain'], [`salt${mark}pepper`]] });
  });

  it('does not take the header of one column for a title', async () => {
    const { rows, notices } = await csv('name\nSmith, Jo\nDoe, Al\n');
    expect(rows).toEqual([['Smith, Jo'], ['Doe, Al']]);
    expect(notices).toEqual([expect.stringContaining('skip => 1')]);
  });

  it('tells of the rows of bare delimiters that it passes over, or keeps them', async () => {
    const content = `${CLEAN},,\n\n`;
    expect(await csv(content)).toEqual({ ...TABLE, notices: [expect.stringContaining('line 5')] });
    expect(await csv(content, { keep_blank_rows: 'false' })).toEqual({ ...TABLE, notices: [] });
    expect((await csv(content, { keep_blank_rows: 'true' })).rows).toEqual([
      ...TABLE.rows,
      [null, null, null],
    ]);
  });

  it('reads an empty line within one column as NULL', async () => {
    expect((await csv('n\n1\n\n2\n\n')).rows).toEqual([['1'], [null], ['2']]);
  });

  it('tells of a header that looks like data', async () => {
    expect((await csv('1,a\n2,b\n')).notices).toEqual([expect.stringContaining('has_header')]);
    expect(await csv('1,a\n2,b\n', { has_header: 'false' })).toEqual({
      columns: ['column1 bigint', 'column2 text'],
      rows: [
        ['1', 'a'],
        ['2', 'b'],
      ],
      notices: [],
    });
  });

  it('reads a value longer than DuckDB allows by default', async () => {
    const long = 'é'.repeat(3_000_000);
    expect((await csv(`a,b\n1,x\n2,${long}\n`)).rows[1]?.[1] === long).toBe(true);
  });
});

describe('cells', () => {
  it('tells the empty string from NULL', async () => {
    expect((await csv('n,s\n1,""\n"",\n')).rows).toEqual([
      ['1', ''],
      [null, null],
    ]);
  });

  it('keeps the spaces of text unless told to trim', async () => {
    const content = 'n,s\n1,k \n2," q "\n';
    expect(await csv(content)).toMatchObject({
      rows: [
        ['1', 'k '],
        ['2', ' q '],
      ],
      notices: [expect.stringContaining('trim')],
    });
    expect(await csv(content, { trim_spaces: 'true' })).toMatchObject({
      rows: [
        ['1', 'k'],
        ['2', ' q '],
      ],
      notices: [],
    });
  });

  it('names empty and repeated headers', async () => {
    const { columns } = await csv('id,,ID,id_2,id\na,b,c,d,e\n');
    expect(columns).toEqual(['id text', 'column2 text', 'ID_3 text', 'id_2 text', 'id_4 text']);
  });

  it('reads quotes as plain characters on request', async () => {
    expect((await readFile('t.tsv', 'a\tb\n"Hi" she said\t1\n', { quote: '' })).rows).toEqual([
      ['"Hi" she said', '1'],
    ]);
  });
});

describe('options', () => {
  it('come from the connector, then its tables, then source()', async () => {
    const { read } = await openFolder(
      { 'a.csv': 'x^y\n1^03/04/2025\n', 'b.tsv': 'x\ty\n1\t03/04/2025\n' },
      { delimiter: '^', date_format: 'MDY', tables: { a: { date_format: 'DMY', types: { x: 'text' } } } },
    );
    expect(await read('a.csv')).toMatchObject({ columns: ['x text', 'y date'], rows: [['1', '2025-04-03']] });
    expect((await read('a', { date_format: 'MDY', types: 'x int' })).columns).toEqual([
      'x integer',
      'y date',
    ]);
    expect((await read('b')).rows).toEqual([['1', '2025-03-04']]);
  });

  it.each([
    ['delimiter', ';;'],
    ['encoding', 'klingon'],
    ['has_header', 'perhaps'],
    ['date_format', 'DD/MM'],
    ['skip', '-1'],
    ['types', 'id wibble'],
  ])('refuses %s => %j by name', async (name, value) => {
    await expect(csv(CLEAN, { [name]: value })).rejects.toMatchObject({
      code: '22023',
      message: expect.stringContaining(name),
    });
  });
});
