import { expect, it } from 'vitest';
import { completion, saying, scripted } from './llm-script.js';

const columns = { id: 'int8', price: 'numeric(6,2)', day: 'date', ok: 'bool', tags: 'text[]' };
const TABLES = { things: { prompt: 'Some things.', columns, max_rows: 2, max_tokens: 99 } };
const row = (changes = {}) => ({ id: 1, price: null, day: null, ok: null, tags: null, ...changes });
const table = (...rows) => JSON.stringify({ rows });

it('gives typed rows, exactly, from one call', async () => {
  const answer = `{"rows": [
    {"tags": ["a", null], "id": 9007199254740993, "price": 1.1, "day": "2024-02-29", "ok": true},
    {"id": 2.0, "price": null, "day": null, "ok": null, "tags": null}]}`;
  const { rows, requests } = await saying(answer, {}, TABLES);
  expect(await rows("select * from source('llm.things')")).toEqual([
    ['9007199254740993', '1.10', '2024-02-29', 't', '{a,NULL}'],
    ['2', null, null, null, null],
  ]);
  expect(await rows('select u.name, t.ok from ai.things t join mock.users u using (id)')).toEqual([
    ['Bob Smith', null],
  ]);
  expect(requests).toMatchObject([
    { body: { max_completion_tokens: 99, messages: [{}, { content: 'Some things.' }] } },
  ]);
});

it('agrees with itself within a query, with no cache', async () => {
  const { values, requests } = await scripted(
    () => completion(table(row({ id: requests.length }))),
    { cache_ttl: 0 },
    TABLES,
  );
  expect(await values('select id from ai.things union all select id from ai.things')).toEqual(['1', '1']);
});

it('may be empty', async () => {
  expect(await (await saying(table(), {}, TABLES)).values('select count(*) from ai.things')).toEqual(['0']);
});

it.each([
  [completion(table(row()), 'length'), /table "things": the answer was cut short/],
  [completion(table({ id: 1 })), /must have required property/],
  [completion(table(row(), row(), row())), /more than 2 items/],
  [completion(table(row(), row({ price: 1.005 }))), /row 2, column "price": .* cannot hold "1.005" exactly/],
  [completion(table(row({ day: '1/2/24' }))), /row 1, column "day"/],
  [completion('{"rows": [], "rows": []}'), /gives "rows" twice/],
])('fails on a bad answer, even when those of functions are NULL, %#', async (answer, error) => {
  const { values } = await scripted(() => answer, { on_bad_answer: 'null' }, TABLES);
  await expect(values('select id from ai.things')).rejects.toThrow(error);
});

it('is listed, described and checked without a call, and is under the budget', async () => {
  const { engine, values, requests } = await scripted(
    () => ({ data: [] }),
    { max_calls_per_query: 0 },
    TABLES,
  );
  expect(await engine.listTables('ai')).toEqual([{ name: 'things' }]);
  await expect(values('select * from ai.thing')).rejects.toMatchObject({ code: '42P01' });
  await expect(values('select * from ai.things')).rejects.toMatchObject({ code: '54000' });
  expect(await engine.checkSource('ai')).toContain('openai');
  expect(requests.map(({ path }) => path)).toEqual(['/v1/models']);
});

it.each([
  [{ base_url: undefined }, {}, /base_url: must be set/],
  [{ provider: 'gemini' }, {}, /provider: must be one of "openai", "anthropic"/],
  [{ max_call_per_query: 1 }, {}, /max_call_per_query: unknown key/],
  [{}, { t: { columns } }, /tables.t.prompt: must be set/],
  [{}, { t: { prompt: 'p', columns: {} } }, /at least one column/],
  [{}, { t: { prompt: 'p', columns: { a: 'string' } } }, /columns.a: unknown type "string"/],
  [{}, { t: { prompt: 'p', columns: { a: 'bytea' } } }, /cannot be asked for bytea/],
])('refuses the config %j %j', (parameters, tables, error) =>
  expect(saying('', parameters, tables)).rejects.toThrow(error),
);
