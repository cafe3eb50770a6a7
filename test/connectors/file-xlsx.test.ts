import { strToU8, zipSync } from 'fflate';
import { describe, expect, it } from 'vitest';
import { readFile } from './file-folder.js';

const TYPES = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships';
const STYLES = `<styleSheet>
  <numFmts><numFmt numFmtId="168" formatCode="[hh]:mm:ss"/><numFmt numFmtId="169" formatCode="[ss].00"/><numFmt numFmtId="166" formatCode="#,##0.00 USD"/><numFmt numFmtId="167" formatCode="hh:mm:ss.000"/><numFmt numFmtId="164" formatCode="00000"/><numFmt numFmtId="165" formatCode="[Red]0.00 &quot;days&quot;"/></numFmts>
  <cellStyleXfs><xf numFmtId="14"/></cellStyleXfs>
  <cellXfs><xf numFmtId="0"/><xf numFmtId="14"/><xf numFmtId="22"/><xf numFmtId="164"/><xf numFmtId="165"/><xf numFmtId="21"/><xf numFmtId="166"/><xf numFmtId="167"/><xf numFmtId="168"/><xf numFmtId="46"/><xf numFmtId="169"/></cellXfs>
</styleSheet>`;
const [DATE, TIMESTAMP, ZIP, DAYS, TIME, DOLLARS, MILLISECONDS] = [1, 2, 3, 4, 5, 6, 7];
const [HOURS, BUILT_IN_HOURS, SECONDS] = [8, 9, 10];

function workbook(sheets: Record<string, string>, properties = '') {
  const names = Object.keys(sheets);
  const link = (id, type, target) => `<Relationship Id="${id}" Type="${TYPES}/${type}" Target="${target}"/>`;
  const parts = {
    '_rels/.rels': `<Relationships>${link('w', 'officeDocument', 'xl/workbook.xml')}</Relationships>`,
    'xl/workbook.xml': `<workbook xmlns:r="${TYPES}">${properties}<sheets>${names.map((name) => `<sheet name="${name}" r:id="${name}"/>`).join('')}</sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': `<Relationships>${link('s', 'sharedStrings', 'strings.xml')}${link('t', 'styles', '/xl/styles.xml')}${names.map((name) => link(name, 'worksheet', `${name}.xml`)).join('')}</Relationships>`,
    'xl/strings.xml':
      '<sst><si><r><t>Kö</t></r><r><t>ln &amp; Bonn</t></r><rPh><t>guide</t></rPh></si></sst>',
    'xl/styles.xml': STYLES,
    ...Object.fromEntries(
      names.map((name) => [
        `xl/${name}.xml`,
        `<worksheet><sheetData>${sheets[name]}</sheetData></worksheet>`,
      ]),
    ),
  };
  return zipSync(Object.fromEntries(Object.entries(parts).map(([name, xml]) => [name, strToU8(xml)])));
}

const text = (value, place = '') =>
  `<c ${place && `r="${place}"`} t="inlineStr"><is><t>${value}</t></is></c>`;
const number = (value, style = 0) => `<c s="${style}"><v>${value}</v></c>`;
const row = (...cells) => `<row>${cells.join('')}</row>`;
const single = (cell, properties = '') =>
  readFile('t.xlsx', workbook({ One: row(text('v')) + row(cell) }, properties));

describe('workbooks', () => {
  it.each([
    [number('0.10000000000000001'), 'numeric(2,1)', '0.1'],
    [number('1.234'), 'numeric(4,3)', '1.234'],
    [number('2.5', DAYS), 'numeric(2,1)', '2.5'],
    [number('731', ZIP), 'text', '00731'],
    [number('45322', DATE), 'date', '2024-01-31'],
    [number('1', DATE), 'date', '1900-01-01'],
    [number('45322.416666666664', TIMESTAMP), 'timestamp without time zone', '2024-01-31 10:00:00'],
    [number('0.75', TIME), 'time without time zone', '18:00:00'],
    [number('2958465', DATE), 'date', '9999-12-31'],
    [number('-29', DATE), 'date', '1899-12-01'],
    [number('-18260', DATE), 'date', '1850-01-01'],
    [number('-693593', DATE), 'date', '0001-01-01'],
    [number('-28.75', TIMESTAMP), 'timestamp without time zone', '1899-12-01 06:00:00'],
    [number('0.08333333333333333', HOURS), 'interval', '02:00:00'],
    [number('-1.1041666666666667', HOURS), 'interval', '-26:30:00'],
    [number('1000.5', BUILT_IN_HOURS), 'interval', '24012:00:00'],
    [number('0.00001736111', SECONDS), 'interval', '00:00:01.5'],
    [number('-0.25', TIME), 'interval', '-06:00:00'],
    [number('12.5', DOLLARS), 'numeric(3,1)', '12.5'],
    [number('0.50000579', MILLISECONDS), 'time without time zone', '12:00:00.5'],
    [number('\n 9007199254740993\n'), 'bigint', '9007199254740993'],
    [number('n/a'), 'text', 'n/a'],
    ['<c t="inlineStr"><v>7</v><is><t>7</t></is></c>', 'bigint', '7'],
    ['<c t="inlineStr"><v>0</v><is><t>a</t></is></c>', 'text', 'a'],
    ['<c t="inlineStr"><v>a</v></c>', 'text', 'a'],
    ['<c><v>7</v><is><t>7</t></is></c>', 'bigint', '7'],
    ['<c t="s"><v>0</v><is><t>Köln</t></is></c>', 'text', 'Köln & Bonn'],
    ['<c><is><t>a</t></is></c>', 'text', 'a'],
    ['<c t="inlineStr"><is> <r><t>a </t></r> <r><t>b</t></r><rPh><t>c</t></rPh></is></c>', 'text', 'a b'],
    [text('a_x000D_b_x005F_x000D_'), 'text', 'a\rb_x000D_'],
    ['<c t="str"><f>"a"&amp;"b"</f><v>a_x000A_b</v></c>', 'text', 'a\nb'],
    [`<c t="d" s="${DATE}"><v>2024-01-31T00:00:00.000Z</v></c>`, 'date', '2024-01-31'],
    [`<c t="d" s="${TIME}"><v>1899-12-31T18:00:00Z</v></c>`, 'time without time zone', '18:00:00'],
    ['<c t="d"><v>2024-01-31T10:00:00.5</v></c>', 'timestamp without time zone', '2024-01-31 10:00:00.5'],
    ['<c t="d"><v>2024-01-31</v></c>', 'date', '2024-01-31'],
    ['<c t="b"><v> TRUE </v></c>', 'boolean', 't'],
    ['<c t="s"><v>0</v></c>', 'text', 'Köln & Bonn'],
    ['<c t="b"><v>1</v></c>', 'boolean', 't'],
    ['<c><f>1+2</f><v>3</v></c>', 'bigint', '3'],
    ['<c t="e"><f>1/0</f><v>#DIV/0!</v></c>', 'text', '#DIV/0!'],
  ])('reads %s', async (cell, type, value) => {
    expect(await single(cell)).toEqual({ columns: [`v ${type}`], rows: [[value]], notices: [] });
  });

  it('reads times among durations as durations, and names any other value there', async () => {
    const cells = [text('v'), number('1.5', HOURS), number('0.25', TIME), text('n/a')];
    const content = workbook({ One: cells.map((cell) => row(cell)).join('') });
    expect(await readFile('t.xlsx', content)).toMatchObject({
      columns: ['v text'],
      notices: [expect.stringContaining('"n/a" is not a duration')],
    });
    for (const declared of [{}, { types: 'v interval' }])
      expect(await readFile('t.xlsx', content, { null_values: 'n/a', ...declared })).toEqual({
        columns: ['v interval'],
        rows: [['36:00:00'], ['06:00:00'], [null]],
        notices: [],
      });
    await expect(readFile('t.xlsx', content, { types: 'v interval' })).rejects.toThrow('holds "n/a"');
  });

  it('does not let text with a decimal comma change the meaning of a stored number', async () => {
    const content = workbook({ One: row(text('v')) + row(number('1.234')) + row(text('1,5')) });
    expect((await readFile('t.xlsx', content)).rows).toEqual([['1.234'], ['1,5']]);
  });

  it('takes a value of nothing but spaces for NULL, and places a cell whose reference is in lower case', async () => {
    const rows =
      row(text('a'), text('b'), text('c'), text('d')) +
      row(number(' '), '<c t="s"><v> </v></c>', text('x', 'd2'));
    expect((await readFile('t.xlsx', workbook({ One: rows }))).rows).toEqual([[null, null, null, 'x']]);
  });

  it('refuses formulas that no program has calculated', async () => {
    const [zero, three] = ['<c><f>1+2</f><v>0</v></c>', '<c><f>1+2</f><v>3</v></c>'];
    const onLoad = '<calcPr fullCalcOnLoad="1"/>';
    await expect(single('<c t="str"><f>A1</f></c>')).rejects.toThrow('no stored result in row 2');
    await expect(single(zero, onLoad)).rejects.toThrow('no stored result in row 2');
    expect((await single(three, onLoad)).rows).toEqual([['3']]);
    expect((await single(zero)).rows).toEqual([['0']]);
  });

  it('counts days from 1904 where the workbook does', async () => {
    expect((await single(number('43860', DATE), '<workbookPr date1904="1"/>')).rows).toEqual([
      ['2024-01-31'],
    ]);
  });

  it('finds a table below a title and beside a margin', async () => {
    const rows = [
      `<row r="2">${text('Sales', 'B2')}</row>`,
      `<row r="4">${text('city', 'B4')}${text('n')}${text('note')}</row>`,
      `<row r="5">${text('Köln', 'B5')}${number(1)}</row>`,
      `<row r="7"><c r="B7"/></row>`,
      `<row r="8">${text('late', 'D8')}</row>`,
    ];
    expect(await readFile('t.xlsx', workbook({ One: rows.join('') }))).toEqual({
      columns: ['city text', 'n bigint', 'note text'],
      rows: [
        ['Köln', '1', null],
        [null, null, 'late'],
      ],
      notices: [expect.stringContaining('line 4 is read as the header')],
    });
  });

  it('reads the first sheet, or the chosen one', async () => {
    const content = workbook({
      First: row(text('a')) + row(number(1)),
      Second: row(text('b')) + row(number(2)),
    });
    expect(await readFile('t.xlsx', content)).toMatchObject({
      rows: [['1']],
      notices: [expect.stringContaining('First, Second')],
    });
    expect(await readFile('t.xlsx', content, { sheet: 'second' })).toMatchObject({
      rows: [['2']],
      notices: [],
    });
    await expect(readFile('t.xlsx', content, { sheet: 'Secnd' })).rejects.toMatchObject({
      hint: 'Did you mean "Second"?',
    });
  });

  it('refuses a formula that was never calculated', async () => {
    await expect(single('<c r="A2"><f>1+2</f><v/></c>')).rejects.toThrow('no stored result in cell A2');
  });

  it('refuses what is not a workbook', async () => {
    await expect(readFile('t.xlsx', 'a,b\n1,2\n')).rejects.toThrow(
      'file "t.xlsx" is not a readable workbook',
    );
  });
});
