/** A connector's functions are called once for each input that the query's rows really reach. */
import { afterAll, expect, it } from 'vitest';
import { resolveConfig } from '../../src/config/resolve.js';
import { CONNECTOR_REGISTRY } from '../../src/connectors/registry.js';
import { Engine } from '../../src/engine/engine.js';
import { TEXT } from '../../src/sql/types/sql-type.js';
import { query } from '../support/engine.js';

let asked;
async function call(inputs, { usage }) {
  asked.push(...inputs.flat());
  usage.calls = (usage.calls ?? 0) + inputs.length;
  return inputs.map(([text]) => (text === 'c' ? null : text.toUpperCase()));
}

const rows = [
  [1, 'a'],
  [2, 'b'],
  [3, 'a'],
  [4, null],
  [5, 'c'],
  [6, 'd'],
];
const tables = { t: { columns: { id: 'int4', s: 'text' }, rows } };
const config = await resolveConfig(
  { connectors: { db: { connector_type: 'Mock', parameters: { tables } } } },
  '.',
);
const create = () => ({
  functions: [{ name: 'shout', parameters: [TEXT], returns: TEXT, call }],
  listTables: async () => [],
});
const engine = await Engine.open(
  {
    ...config,
    connectors: { ...config.connectors, voice: { ...config.connectors.db, connector_type: 'Voice' } },
  },
  {
    registry: [
      ...CONNECTOR_REGISTRY,
      { name: 'Voice', words: [], load: async () => ({ connectorType: { create } }) },
    ],
  },
);
afterAll(() => engine.close());

it.each([
  ['select shout(s) from db.t order by id', 'A,B,A,,,D', 'a,b,c,d'],
  [`select voice.shout('x'), shout(null)`, 'X,', 'x'],
  ['select shout(s) from db.t order by id desc limit 1 offset 3', 'A', 'a'],
  ['select shout(s) from db.t where id > 1 limit 1', 'B', 'b'],
  [
    `select id from db.t where shout(s) in ('A', 'B') and id < 3 and shout(s || id) <> '' order by 1`,
    '1,2',
    'a,a1,b,b2',
  ],
  [`select y from (select id, shout(s) y from db.t) u where id = 6`, 'D', 'd'],
  ['select case when id = 2 then shout(s) end from db.t where id < 3 order by id', ',B', 'b'],
  [`select coalesce(shout(s), shout('no ' || s)) from db.t where id > 4 order by id`, 'NO C,D', 'c,d,no c'],
  [`select shout(shout(s) || 'x') from db.t where id = 1`, 'AX', 'Ax,a'],
  ['select shout(s), count(*) from db.t where id < 4 group by 1 order by 1', 'A,2,B,1', 'a,b'],
  [`select a.id from db.t a join db.t b on a.id = b.id + 5 and shout(a.s) > b.s is not null`, '6', 'd'],
  ['with w as (select * from db.t order by id limit 1) select shout(a.s || b.s) from w a, w b', 'AA', 'aa'],
])('%s', async (sql, answer, inputs) => {
  for (const pushdown of ['on', 'off']) {
    asked = [];
    expect((await query(engine, `set nirv.pushdown = ${pushdown}; ${sql}`)).rows.flat().join()).toBe(answer);
    expect(asked.sort().join()).toBe(inputs);
  }
});

it('counts the calls in EXPLAIN ANALYZE, and makes none for EXPLAIN', async () => {
  asked = [];
  await query(engine, 'explain select shout(s) from db.t');
  expect(asked).toEqual([]);
  expect((await query(engine, 'explain analyze select shout(s) from db.t')).rows).toContainEqual([
    'voice: 4 calls',
  ]);
});

it("serves MySQL's dialect too", async () => {
  asked = [];
  expect(
    (await query(engine.session({ dialect: 'mysql' }), `select SHOUT(concat(s, id)) from db.t limit 1`)).rows,
  ).toEqual([['A1']]);
});

it.each([
  'select (select shout(i.s) from db.t i where i.id = o.id) from db.t o',
  'select shout(random()::text)',
])('refuses %s', async (sql) => {
  asked = [];
  await expect(query(engine, sql)).rejects.toMatchObject({ code: '0A000' });
});

it('measures the angle between two vectors', async () => {
  const { rows: found } = await query(
    engine,
    `select cosine_similarity('{3,4}', '{4,3}'), cosine_similarity('{1,0}', '{-2,0}'), cosine_similarity('{0}', '{1}')`,
  );
  expect(found).toEqual([['0.96', '-1', null]]);
});
