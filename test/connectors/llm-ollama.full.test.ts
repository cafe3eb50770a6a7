import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { openEngine, query } from '../support/engine.js';
import { startOllama } from './real-model/ollama.js';
import { serve } from './rest-server.js';

const CONTEXT = 128;

let server;
beforeAll(async () => void (server = await startOllama(CONTEXT)));
afterAll(() => server?.stop());

async function valueOf(sql, parameters = {}) {
  const engine = await openEngine({
    ai: {
      connector_type: 'LLM',
      parameters: { base_url: server.url, model: 'small', temperature: 0, request_timeout: 0, ...parameters },
    },
  });
  onTestFinished(() => engine.close());
  return (await query(engine, sql)).rows[0][0];
}

it('holds the model to a schema', async () => {
  expect(await valueOf("select llm_classify('Kettle', '{gadget,food}')")).toMatch(/^(gadget|food)$/);
});

it('keeps to max_tokens', async () => {
  await expect(valueOf("select llm_complete('What is 1 + 1?')", { max_tokens: 2 })).rejects.toThrow(
    'cut short',
  );
});

it("refuses a prompt beyond the model's context", async () => {
  const parameters = { max_tokens: 2, max_tokens_field: 'max_tokens' };
  await expect(valueOf(`select llm_complete(repeat('word ', ${CONTEXT}))`, parameters)).rejects.toMatchObject(
    {
      detail: expect.stringContaining('exceeds the context length'),
    },
  );
});

it('notices a cut prompt through a gateway that passes on only /v1', async () => {
  const gateway = await serve(async ({ path, method, body }, response) => {
    if (!path.startsWith('/v1/')) return void response.writeHead(404).end();
    return (await fetch(new URL(path, server.url), { method, body })).text();
  });
  const parameters = { base_url: `${gateway.url}/v1`, max_tokens: 1, max_tokens_field: 'max_tokens' };
  await expect(valueOf(`select llm_complete(repeat('word ', ${CONTEXT}))`, parameters)).rejects.toThrow(
    'read only part',
  );
});

it("embeds a text that fits the model's context, and no other", async () => {
  const sizeOf = (words) => valueOf(`select cardinality(llm_embed(repeat('word ', ${words})))`);
  expect(await sizeOf(3)).toBe('576');
  await expect(sizeOf(CONTEXT + 1)).rejects.toMatchObject({
    detail: expect.stringContaining('exceeds the context length'),
  });
});
