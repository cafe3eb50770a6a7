import { expect, it } from 'vitest';
import { scripted } from './llm-script.js';

const ANTHROPIC = { provider: 'anthropic', api_key: 'secret-key' };

const message = (texts, stop_reason = 'end_turn', more = {}) => ({
  type: 'message',
  content: [{ type: 'thinking', thinking: 'Hm.' }, ...texts.map((text) => ({ type: 'text', text }))],
  stop_reason,
  usage: {
    input_tokens: 5,
    cache_read_input_tokens: 100,
    cache_creation_input_tokens: null,
    output_tokens: 2,
  },
  ...more,
});

const partsOf = (schema) =>
  schema ? [schema, ...[...Object.values(schema.properties ?? {}), schema.items].flatMap(partsOf)] : [];
const typesOf = (value) => [value === null ? 'null' : typeof value, Number.isInteger(value) && 'integer'];

/** Why the API would refuse a schema. */
function faultOf(schema) {
  const parts = partsOf(schema);
  const optional = parts.flatMap(({ properties = {}, required = [] }) =>
    Object.keys(properties).filter((key) => !required.includes(key)),
  );
  if (parts.some(({ type, enum: values }) => type && values?.some((value) => !typesOf(value).includes(type))))
    return 'an enum value is not of the declared type';
  if (parts.filter(({ type, anyOf }) => anyOf || Array.isArray(type)).length > 16) return 'too many unions';
  if (parts.some(({ type, additionalProperties }) => type === 'object' && additionalProperties !== false))
    return 'an object is open';
  if (parts.some((part) => 'minimum' in part || 'maxItems' in part)) return 'bounds are not supported';
  return optional.length > 24 ? 'too many optional properties' : undefined;
}

/** Answers with this JSON, unless the request's schema breaks a rule of the API. */
const strict = (json, tables) =>
  scripted(
    (_, { body }) => {
      const fault = faultOf(body.output_config?.format.schema);
      return fault ? (response) => response.writeHead(400).end(fault) : message([JSON.stringify(json)]);
    },
    ANTHROPIC,
    tables,
  );
const extracting = (properties) =>
  `select llm_extract('t', '${JSON.stringify({ type: 'object', properties })}')`;
const fields = (count, value) =>
  Object.fromEntries(Array.from({ length: count }, (_, at) => [`c${at}`, value]));

it.each([
  [{ type: ['string', 'null'], enum: ['low', null] }, { enum: ['low', null] }],
  [{ type: ['string', 'null'], enum: ['low'] }, { enum: ['low'] }],
  [
    { type: 'string', enum: ['low', null] },
    { type: 'string', enum: ['low'] },
  ],
])('holds the model to the enum %j', async (items, sent) => {
  const { values, requests } = await strict({ levels: ['low'] });
  expect(await values(extracting({ levels: { type: 'array', items } }))).toEqual(['{"levels": ["low"]}']);
  expect(requests[0].body.output_config.format.schema.properties.levels.items).toEqual(sent);
});

it.each([16, 17])('reads a table of %i columns, each of which may be null', async (count) => {
  const tables = { wide: { prompt: 'p', columns: fields(count, 'text') } };
  const { values, requests } = await strict({ rows: [fields(count, 'x')] }, tables);
  expect(await values('select * from ai.wide')).toEqual(Array(count).fill('x'));
  expect('output_config' in requests[0].body).toBe(count === 16);
});

it.each([24, 25])('extracts to %i optional properties, and checks them', async (count) => {
  const { values, requests } = await strict({ c0: 1 });
  expect(await values(extracting(fields(count, { type: 'integer' })))).toEqual(['{"c0": 1}']);
  expect('output_config' in requests[0].body).toBe(count === 24);
  await expect(values(extracting(fields(count, { type: 'string' })))).rejects.toThrow('/c0 must be string');
});

it('sends the documented request, retries when overloaded, and joins the text blocks', async () => {
  const answers = [(response) => response.writeHead(529).end(), message(['Hel', 'lo']), message(['x'])];
  const { values, requests } = await scripted(() => answers.shift(), ANTHROPIC);
  expect(await values("select llm_complete('hi')")).toEqual(['Hello']);
  expect(requests[1]).toMatchObject({
    path: '/v1/messages',
    headers: { authorization: 'Bearer secret-key', 'anthropic-version': '2026-10-21' },
  });
  expect(requests[1].body).toEqual({
    model: 'm',
    max_tokens: 1024,
    messages: [{ role: 'user', content: 'hi' }],
  });
  expect((await values("explain analyze select llm_complete('b')")).join()).toMatch(/105 input tokens/);
});

it('sends the part of a schema that the API takes, and checks all of it', async () => {
  const { values, requests } = await strict({ n: 0 });
  const extract = (n) => values(extracting({ n }));
  await expect(extract({ type: 'integer', minimum: 1 })).rejects.toThrow('/n must be >= 1');
  expect(requests[0].body.system).toContain('"minimum":1');
  expect(requests[0].body.output_config.format).toEqual({
    type: 'json_schema',
    schema: { type: 'object', properties: { n: { type: 'integer' } }, additionalProperties: false },
  });
  expect(await extract({})).toEqual(['{"n": 0}']);
  expect(requests[1].body).not.toHaveProperty('output_config');
});

it.each([
  [message(['a'], 'max_tokens'), 'the answer was cut short', 'a'],
  [message(['a'], 'model_context_window_exceeded'), 'the answer was cut short', 'a'],
  [message([], 'refusal', { stop_details: { explanation: 'No.' } }), 'the model refused to answer', 'No.'],
  [message(['a'], 'pause_turn'), 'the answer ended with "pause_turn"', 'a'],
])('reports an unfinished answer, %#', async (answer, reason, shown) => {
  const { values } = await scripted(() => answer, ANTHROPIC);
  await expect(values("select llm_complete('hi')")).rejects.toMatchObject({
    message: `source "ai": llm_complete: ${reason}`,
    detail: `Input: hi\nAnswer: ${shown}`,
  });
});

it('has no embeddings and no temperature', async () => {
  const { values, requests } = await scripted(() => ({}), ANTHROPIC);
  await expect(values("select llm_embed('a')")).rejects.toMatchObject({ code: '0A000' });
  expect(requests).toEqual([]);
  await expect(scripted(() => ({}), { ...ANTHROPIC, temperature: 0 })).rejects.toThrow(
    /temperature: not part of/,
  );
});
