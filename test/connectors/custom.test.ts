import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { resolveConfig } from '../../src/config/resolve.js';
import { Engine } from '../../src/engine/engine.js';
import { NirvError, toBatches } from '../../src/library/plugins/connector.js';
import { mockConnector } from '../../src/library/plugins/testing.js';
import { query } from '../support/engine.js';

const scratch = await mkdtemp(join(tmpdir(), 'nirv-custom-'));
afterAll(() => rm(scratch, { recursive: true }));

/** An engine whose config stands among these files, with the plug-in as `p`. */
async function withFiles(files, parameters) {
  const folder = await mkdtemp(join(scratch, 'plug-in-'));
  for (const [path, text] of Object.entries(files)) {
    await mkdir(dirname(join(folder, path)), { recursive: true });
    await writeFile(join(folder, path), text);
  }
  const connectors = { p: { connector_type: 'Custom', parameters }, mock: { connector_type: 'Mock' } };
  const engine = await Engine.open(await resolveConfig({ connectors }, folder));
  onTestFinished(() => engine.close());
  return engine;
}

function withPlugin(plugin, parameters = {}) {
  return withFiles(
    { 'p.mjs': 'export default (settings) => settings.parameters.plugin(settings)' },
    { module: './p.mjs', plugin, ...parameters },
  );
}

const COLUMNS = [
  { name: 'id', type: 'integer' },
  { name: 'word', type: 'varchar(9)' },
];
const ROWS = ['one', 'two', 'three'].map((word, index) => ({ id: index + 1, word }));
const WORDS = {
  listTables: () => ['t'],
  describe: (table) => (table === 't' ? { columns: COLUMNS } : undefined),
  scan: ({ columns }) => toBatches(columns, ROWS),
};
const withWords = (changes) => withPlugin(() => ({ ...WORDS, ...changes }));
const rows = async (engine, sql) => (await query(engine, sql)).rows;

describe('loading', () => {
  const BODY = `() => ({ listTables: () => ['found'], describe() {}, scan() {} })`;

  it.each([
    ['a module', './p.mjs', { 'p.mjs': `export default ${BODY}` }],
    ['CommonJS', './p.cjs', { 'p.cjs': `module.exports = ${BODY}` }],
    ['compiled CommonJS', './p.cjs', { 'p.cjs': `exports.default = ${BODY}` }],
    [
      'a package that can only be imported',
      '@acme/p',
      {
        'node_modules/@acme/p/package.json': '{"exports": {"import": "./p.mjs"}}',
        'node_modules/@acme/p/p.mjs': `export default ${BODY}`,
      },
    ],
  ])("finds %s from the config's folder", async (_, module, files) => {
    expect(await (await withFiles(files, { module })).listTables('p')).toEqual([{ name: 'found' }]);
  });

  it.each([
    ['./absent.mjs', '', /the plug-in ".\/absent.mjs" does not exist/],
    ['p.mjs', '', /the plug-in "p.mjs" is not installed/],
    ['node:os', '', /neither a file nor an installed package/],
    ['./p.mjs', 'export default (', /failed to load/],
    ['./p.mjs', 'throw new Error("no licence")', /failed to load: Error: no licence/],
    ['./p.mjs', 'export const a = 1', /has no default export/],
    ['./p.mjs', 'export default {}', /has an Object as its default export/],
    ['./p.mjs', 'export default () => {}', /connector is malformed: expected object/],
    ['./p.mjs', 'export default () => ({ listTables() {}, describe() {} })', /scan: expected a function/],
    ['./p.mjs', 'export default () => { throw "no key" }', /^source "p": no key$/],
  ])('explains %s holding %j, and leaves other sources usable', async (module, text, error) => {
    const engine = await withFiles({ 'p.mjs': text }, { module });
    await expect(query(engine, 'select * from p.t')).rejects.toThrow(error);
    expect(await rows(engine, 'select count(*) from mock.users')).toEqual([['5']]);
  });

  it('needs a module', () => expect(withFiles({}, {})).rejects.toThrow(/parameters.module: must be set/));

  it('starts once, with its settings, tries again after a failure, and closes', async () => {
    const close = vi.fn();
    const plugin = vi.fn(async () => ({ ...WORDS, close, check: () => 'Words 1.0' }));
    plugin.mockRejectedValueOnce(new Error('not yet'));
    const engine = await withPlugin(plugin, { key: 'k' });
    expect(plugin).not.toHaveBeenCalled();
    await expect(engine.checkSource('p')).rejects.toThrow('not yet');
    expect(await Promise.all([engine.checkSource('p'), engine.listTables('p')])).toEqual([
      'Words 1.0',
      [{ name: 't' }],
    ]);
    expect(plugin).toHaveBeenCalledTimes(2);
    expect(plugin).toHaveBeenLastCalledWith({
      name: 'p',
      parameters: { plugin, key: 'k' },
      baseDirectory: expect.stringContaining(scratch),
    });
    await engine.close();
    expect(close).toHaveBeenCalledOnce();
  });
});

describe('reading', () => {
  const describing = (table) => ({ describe: () => table });
  const giving = (given) => ({ scan: ({ columns }) => toBatches(columns, given) });
  async function* slices({ columns }) {
    for await (const batch of toBatches(columns, ROWS)) yield batch.slice(1);
  }

  it.each([
    [describing({ columns: { id: 'int' } }), /describe is malformed: columns: expected array/],
    [describing({ columns: [{ name: 'id', type: 'intger' }] }), /"id" has the unknown type "intger"/],
    [describing({ columns: [...COLUMNS, COLUMNS[0]] }), /"id" is described twice/],
    [describing({ columns: COLUMNS, lookupColumns: ['key'] }), /"key" is not a column/],
    [describing({ columns: [{ name: 'n', type: 'real' }], lookupColumns: ['n'] }), /"n" has type real/],
    [{ scan: () => ROWS }, /scan returned an Array, not a stream/],
    [
      {
        scan: async function* () {
          yield* ROWS;
        },
      },
      /scan gave an Object, not a batch/,
    ],
    [{ scan: () => toBatches(COLUMNS.toReversed(), ROWS) }, /scan gave the columns \(word/],
    [{ scan: slices }, /a slice/],
    [giving([[1, 'one']]), /row 1 is an Array/],
    [
      giving([...ROWS, { id: 4, wrod: 'x' }]),
      /^source "p", table "t": row 4, column "word": there is no value$/,
    ],
  ])('refuses a malformed answer, %#', async (changes, error) => {
    await expect(query(await withWords(changes), 'select * from p.t')).rejects.toThrow(error);
  });

  it('fails, rather than ends short, and keeps the code and hint of a NirvError', async () => {
    function* failing() {
      for (let id = 0; id < 1000; id++) yield { id, word: null };
      throw new NirvError('28000', 'the key expired', { hint: 'Renew it.' });
    }
    await expect(query(await withWords(giving(failing())), 'select count(*) from p.t')).rejects.toMatchObject(
      {
        code: '28000',
        message: 'source "p", table "t": the key expired',
        hint: 'Renew it.',
      },
    );
  });

  it('stops an endless source at a LIMIT, and lets it clean up', async () => {
    const cleanUp = vi.fn();
    function* endless() {
      try {
        for (let id = 1; ; id++) yield { id, word: 'w' };
      } finally {
        cleanUp();
      }
    }
    expect(await rows(await withWords(giving(endless())), 'select id from p.t limit 2')).toEqual([
      ['1'],
      ['2'],
    ]);
    expect(cleanUp).toHaveBeenCalledOnce();
  });

  it('cancels a plug-in that ignores its signal', async () => {
    const controller = new AbortController();
    async function* stuck() {
      controller.abort();
      yield await new Promise(() => {});
    }
    const running = query(await withWords(giving(stuck())), 'select * from p.t', {
      signal: controller.signal,
    });
    await expect(running).rejects.toMatchObject({ code: '57014' });
  });

  it('serves the mock as a plug-in', async () => {
    const engine = await withPlugin(() => mockConnector());
    expect(
      await rows(engine, 'select p.price from p.products p join mock.users using (id) where age = 25'),
    ).toEqual([['12.50']]);
    expect(() => mockConnector({ dwon: true })).toThrow(/dwon: unknown key/);
  });
});

describe.each(['uses', 'ignores'])('a plug-in that %s its lookups', (manner) => {
  it.each([
    ['id = 2', { id: ['2'] }, ['two']],
    ['id = 2::bigint', { id: ['2'] }, ['two']],
    ["id in (1, 3, 3) and word = 'one'", { id: ['1', '3'], word: ['one'] }, ['one']],
    ["id in (1, 3) and word like 't%'", { id: ['1', '3'] }, ['three']],
    ['id = 2.0::float8', {}, ['two']],
    ['id not in (1, 2)', {}, ['three']],
    ["id = 1 or word = 'two'", {}, ['one', 'two']],
    ['id in (select id from mock.users where age <= 30)', { id: ['1', '2', '5'] }, ['one', 'two']],
  ])('answers where %s', async (condition, expected, words) => {
    const asked = [];
    const engine = await withWords({
      describe: () => ({ columns: COLUMNS, lookupColumns: ['id', 'word'], estimatedRows: 1e6 }),
      scan({ columns, lookups }) {
        asked.push(Object.fromEntries([...lookups].map(([name, values]) => [name, values.toSorted()])));
        const isWanted = (row) => [...lookups].every(([name, values]) => values.includes(String(row[name])));
        return toBatches(columns, manner === 'uses' ? ROWS.filter(isWanted) : ROWS);
      },
    });
    expect((await rows(engine, `select word from p.t where ${condition} order by id`)).flat()).toEqual(words);
    expect(asked).toEqual([expected]);
  });
});
