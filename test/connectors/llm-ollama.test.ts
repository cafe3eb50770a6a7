/** A double that keeps Ollama's rules, with a word for a token. llm-ollama.full.test.ts has the real server. */
import { describe, expect, it } from 'vitest';
import { completion, scripted } from './llm-script.js';

const CONTEXT = 200;
/** The model's answer is five words, of which the first is the number of tokens that it saw. */
const ANSWER_TOKENS = 5;

const status = (code, error) => (response) => response.writeHead(code).end(JSON.stringify({ error }));
const tokensOf = (text) => text.trim().split(/\s+/).length;

/** `version` is null where a gateway passes on only /v1, and `signs` is false where it also drops the fingerprint. */
function ollama({ version = '0.24.0', signs = true } = {}, parameters = {}) {
  return scripted((text, { path, body }) => {
    const isOwn = path.startsWith('/api/');
    if (isOwn && !version) return status(404, 'not found');
    if (path === '/api/version') return { version };
    const counts = (body.input ?? [text]).map(tokensOf);
    const refuses = isOwn && body.truncate === false && version !== '0.9.6';
    if (refuses && counts.some((count) => count > CONTEXT))
      return status(400, 'the input length exceeds the context length');
    const seen = counts.map((count) => Math.min(count, CONTEXT));
    const total = seen.reduce((a, b) => a + b);
    if (path === '/api/embed') return { embeddings: seen.map((count) => [count]), prompt_eval_count: total };
    if (path === '/v1/embeddings')
      return {
        data: seen.map((count, index) => ({ index, embedding: [count] })),
        usage: { prompt_tokens: total },
      };
    const reason = (isOwn ? body.options?.num_predict : body.max_tokens) < ANSWER_TOKENS ? 'length' : 'stop';
    const content = `${total} tokens is my count`;
    if (isOwn) return { message: { content }, done_reason: reason, prompt_eval_count: total };
    const system_fingerprint = signs ? 'fp_ollama' : undefined;
    return { ...completion(content, reason), system_fingerprint, usage: { prompt_tokens: total } };
  }, parameters);
}

const words = (count) => `repeat('word ', ${count})`;

describe.each([{}, { version: '0.9.6' }, { version: null }])('Ollama with %o', (server) => {
  it('answers a prompt that fits, and no other', async () => {
    const { values } = await ollama(server);
    const failure = await values(`select llm_complete(${words(CONTEXT + 1)})`).catch((error) => error);
    expect(`${failure.message} ${failure.detail}`).toMatch(
      /exceeds the context length|read only part of the input/,
    );
    expect(await values(`select llm_complete(${words(190)})`)).toEqual(['190 tokens is my count']);
  });

  it('keeps to max_tokens from the first call on', async () => {
    const { values } = await ollama(server, { max_tokens: 2 });
    await expect(values("select llm_complete('hi')")).rejects.toThrow('cut short');
  });
});

it("stays with Ollama's own API once it has found it", async () => {
  const { values, requests } = await ollama({}, { api_key: 'secret-key' });
  await values("select llm_complete('a')");
  await values("select llm_complete('b')");
  expect(requests.map(({ path }) => path)).toEqual([
    '/v1/chat/completions',
    '/api/version',
    '/api/chat',
    '/api/chat',
  ]);
  expect(requests.at(-1)).toMatchObject({
    headers: { authorization: 'Bearer secret-key' },
    body: { shift: false },
  });
});

it('embeds the texts that fit, and no other', async () => {
  const { values } = await ollama();
  await expect(values(`select llm_embed(${words(CONTEXT + 1)})`)).rejects.toMatchObject({
    detail: expect.stringContaining('exceeds the context length'),
  });
  expect(
    await values("select llm_embed(repeat('word ', id * 100)) from mock.users where id < 3 order by id"),
  ).toEqual(['{100}', '{200}']);
});

it('notices when any server counts far fewer tokens than it was sent words', async () => {
  const { values, requests } = await ollama({ version: null, signs: false });
  for (const name of ['llm_complete', 'llm_embed']) {
    await expect(values(`select ${name}(${words(300)})`)).rejects.toThrow('read only part');
    expect(await values(`select ${name}(${words(190)})`)).toEqual([expect.stringContaining('190')]);
  }
  expect(requests.filter(({ path }) => path === '/api/version')).toHaveLength(1);
});
