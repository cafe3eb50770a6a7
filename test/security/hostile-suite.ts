/** Text that would mean something in SQL, as values, join keys and names. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { quoteIdentifier, quoteString } from '../../src/sql/writer/quote.js';
import { openAdaptedEngine } from '../differential/adapted-engine.js';
import { query } from '../support/engine.js';
import { temporaryDirectory } from '../writes/places.js';

const HOSTILE = [
  `'`,
  `''`,
  '"',
  '`',
  '\\',
  `\\'`,
  `\\\\' or 1=1 -- `,
  `'); drop table canary; --`,
  '/*',
  '*/',
  '/*! 1 */',
  '#',
  '--',
  ';',
  '$1',
  '$$',
  '?',
  ':a',
  '%',
  '_',
  '{x}',
  '[a]',
  '\x1a',
  '\n',
  '\u02bc',
  'ʼ OR ＇',
  '\\N',
  '%s',
];

const sorted = (rows) => rows.map(([value]) => value).sort();

export function describeHostileText(makePlace, { holdsNul = false } = {}) {
  async function setUp() {
    const [place, directory] = [await makePlace(), temporaryDirectory()];
    // Tables that seem large are sent keys.
    const inflate = (connector, name) => {
      const describe = connector.describe.bind(connector);
      if (name === 'w')
        connector.describe = (...given) =>
          describe(...given).then((table) => table && Object.assign(table, { estimatedRows: 1e7 }));
    };
    const engine = await openAdaptedEngine(
      { w: place.config, files: { connector_type: 'File', parameters: { base_path: directory } } },
      inflate,
    );
    onTestFinished(() => engine.close());
    await query(engine, 'create table w.canary as select 1 x');
    return {
      ...place,
      directory,
      rows: async (sql, ...values) =>
        (await query(engine, sql, { parameters: values.map((value) => ({ value })) })).rows,
    };
  }

  test('hostile values and join keys stay data', async () => {
    const { rows, directory } = await setUp();
    await rows(`create table w.t (s varchar(60) primary key)`);
    await rows(`insert into w.t values ${[...HOSTILE, 'plain'].map((text) => `(${quoteString(text)})`)}`);
    for (const text of HOSTILE) {
      const tests = [
        `s = $1`,
        `s = ${quoteString(text)}`,
        `s in (${quoteString(text)}, 'none')`,
        `s || '' = $1 and strpos(s, $1) = 1`,
      ];
      for (const each of tests)
        expect(
          await rows(`select s from w.t where ${each}`, ...(each.includes('= $1') ? [text] : [])),
          each,
        ).toEqual([[text]]);
    }
    writeFileSync(join(directory, 'keys.json'), JSON.stringify(HOSTILE.map((s) => ({ s }))));
    const joined = 'select t.s from files.keys k join w.t t on t.s = k.s';
    expect(String(await rows(`explain ${joined}`))).toContain('keys from');
    expect(sorted(await rows(joined))).toEqual([...HOSTILE].sort());
    expect(sorted(await rows('delete from w.t where s in (select s from files.keys) returning s'))).toEqual(
      [...HOSTILE].sort(),
    );
    expect(await rows('select s, x from w.t, w.canary')).toEqual([['plain', '1']]);
  });

  test('hostile names of tables, columns and files stay names', async () => {
    const { rows, directory } = await setUp();
    for (const text of HOSTILE) {
      const [name, file] = [quoteIdentifier(`a${text}z`), `a${text.replaceAll('/', '')}z.csv`];
      writeFileSync(join(directory, file), `x\n7\n`);
      await rows(`create table w.${name} as select x ${name} from source(${quoteString(`files.${file}`)})`);
      await rows(`update w.${name} ${name} set ${name} = ${name} + 1`);
      expect(await rows(`select ${name}.${name} from w.${name} join w.canary on ${name} > x`), text).toEqual([
        ['8'],
      ]);
      await rows(`drop table w.${name}`);
    }
  });

  test('a NUL ends no string early', async () => {
    const { rows, directory, direct } = await setUp();
    await rows(`create table w.t (s varchar(9) primary key); insert into w.t values ('a')`);
    writeFileSync(join(directory, 'keys.json'), JSON.stringify([{ s: 'a\0b' }]));
    const outcome = (...given) =>
      rows(...given).catch(({ code }) => (expect(code).toMatch(/^(22|42P01|3F000)/), []));
    expect(await outcome('select s from w.t where s = $1', 'a\0b')).toEqual([]);
    expect(await outcome('select t.s from files.keys k join w.t t using (s)')).toEqual([]);
    expect(await outcome('select * from source($1)', 'w.t\0x')).toEqual([]);
    expect(await outcome('select * from source($1)', 'files.keys.json\0x')).toEqual([]);
    if (!holdsNul) return;
    await direct(holdsNul);
    expect(await outcome(`select s from w.t where s = 'a'`)).toEqual([['a']]);
    expect(
      (await outcome(`select s from w.t where s > 'a'`)).flat().filter((text) => text !== 'a\0b'),
    ).toEqual([]);
  });
}
