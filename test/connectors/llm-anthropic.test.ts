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
  const { values, requests } = await scripted(() => message(['{"n": 0}']), ANTHROPIC);
  const extract = (n) =>
    values(`select llm_extract('t', '${JSON.stringify({ type: 'object', properties: { n } })}')`);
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
