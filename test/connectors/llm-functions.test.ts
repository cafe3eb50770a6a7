import { describe, expect, it } from 'vitest';
import { completion, saying, scripted } from './llm-script.js';

const shout = (text) => completion(text.toUpperCase());

describe('llm_complete', () => {
  it('sends the documented request', async () => {
    const { values, requests } = await scripted(shout, { api_key: 'secret-key' });
    expect(await values("select llm_complete('hi'), llm_complete(null)")).toEqual(['HI', null]);
    expect(requests).toMatchObject([
      { path: '/v1/chat/completions', headers: { authorization: 'Bearer secret-key' } },
    ]);
    expect(requests[0].body).toEqual({
      model: 'm',
      messages: [{ role: 'user', content: 'hi' }],
      max_completion_tokens: 1024,
    });
  });

  it('takes the older name of the limit, and a temperature', async () => {
    const { values, requests } = await scripted(shout, { max_tokens_field: 'max_tokens', temperature: 0 });
    await values("select llm_complete('hi')");
    expect(requests[0].body).toMatchObject({ max_tokens: 1024, temperature: 0 });
    expect(requests[0].headers).not.toHaveProperty('authorization');
  });

  it.each([
    [completion('Once upon', 'length'), /llm_complete: the answer was cut short/],
    [completion(null, 'stop', { refusal: 'No.' }), /refused/],
    [completion('', 'content_filter'), /refused/],
    [completion(null), /the answer is empty/],
    [completion('a\0b'), /NUL/],
    [completion('x', 'tool_calls'), /ended with "tool_calls"/],
    [completion('x', null), /malformed: it has no valid choices.0.finish_reason/],
    [{ error: { message: 'no' } }, /malformed: it has no valid choices/],
    [(response) => response.end('<html>'), /not JSON/],
  ])('reports a bad answer and does not keep it, %#', async (bad, error) => {
    const answers = [bad, completion('good')];
    const { values } = await scripted(() => answers.shift());
    await expect(values("select llm_complete('hi')")).rejects.toThrow(error);
    expect(await values("select llm_complete('hi')")).toEqual(['good']);
  });

  it('gives NULL and a notice for bad answers, when told to', async () => {
    const script = (text) => completion(text, text === 'long' ? 'length' : 'stop');
    const { values, notices } = await scripted(script, { on_bad_answer: 'null' });
    expect(
      await values("select llm_complete(t) from (values ('a'), ('long'), ('z')) v(t) order by t"),
    ).toEqual(['a', null, 'z']);
    expect(notices).toEqual(['llm_complete gave NULL for 1 of 3 inputs: the answer was cut short']);
  });

  it('refuses a blank input before any call', async () => {
    const { values, requests } = await scripted(shout);
    await expect(values("select llm_complete(t) from (values ('a'), (' ')) v(t)")).rejects.toThrow(/blank/);
    expect(requests).toEqual([]);
  });

  it('retries a 429, and reports a 401 without the key, even when bad answers are NULL', async () => {
    const status = (code) => (response) => response.writeHead(code).end('{"error": "bad key secret-key"}');
    const answers = [status(429), completion('ok'), status(401)];
    const { values } = await scripted(() => answers.shift(), {
      api_key: 'secret-key',
      on_bad_answer: 'null',
    });
    expect(await values("select llm_complete('a')")).toEqual(['ok']);
    await expect(values("select llm_complete('b')")).rejects.toMatchObject({
      code: '28000',
      detail: '{"error": "bad key ***"}',
    });
  });
});

describe('llm_classify', () => {
  const SQL = "select llm_classify('t', array['Spam', 'ham', 'HAM', '1'])";

  it.each([
    ['{"label": "ham"}', 'ham'],
    ['```json\n{"label": "HAM"}\n```', 'HAM'],
    [' spam\n', 'Spam'],
    ['"Spam"', 'Spam'],
    ['1', '1'],
  ])('reads %j', async (answer, label) => {
    const { values, requests } = await saying(answer);
    expect(await values(SQL)).toEqual([label]);
    expect(requests[0].body.response_format.json_schema).toMatchObject({
      strict: true,
      schema: { properties: { label: { enum: ['Spam', 'ham', 'HAM', '1'] } } },
    });
  });

  it.each(['eggs', 'not Spam', 'Ham', '{"label": null}'])('refuses %j', async (answer) => {
    await expect((await saying(answer)).values(SQL)).rejects.toMatchObject({
      message: 'source "ai": llm_classify: the answer is not one of the labels',
      detail: `Input: t\nAnswer: ${answer}`,
    });
  });

  it.each(["'{}'", "array['a', null]"])('refuses the labels %s', async (labels) => {
    await expect((await saying('a')).values(`select llm_classify('t', ${labels})`)).rejects.toMatchObject({
      code: '22023',
    });
  });

  it('keeps apart the answers for different labels', async () => {
    const { values } = await scripted((_, { body }) =>
      completion(body.response_format.json_schema.schema.properties.label.enum[0]),
    );
    expect(await values("select llm_classify('t', '{a,b}'), llm_classify('t', '{c,d}')")).toEqual(['a', 'c']);
  });
});

describe('llm_extract', () => {
  const extract = (schema) => `select llm_extract('t', '${JSON.stringify(schema)}')`;
  const SCHEMA = {
    $schema: 'http://json-schema.org/draft-07/schema#',
    type: 'object',
    properties: {
      id: { type: 'integer' },
      day: { type: 'string', format: 'date' },
      code: { type: 'string', pattern: '^(a+)+$' },
      tag: { type: 'string', pattern: 'b' },
    },
    required: ['id'],
  };

  it('keeps every digit', async () => {
    const { values, requests } = await saying('{"id":9007199254740993,"n":1.10,"code":"aa","tag":"abc"}');
    expect(await values(extract(SCHEMA))).toEqual([
      '{"n": 1.10, "id": 9007199254740993, "tag": "abc", "code": "aa"}',
    ]);
    expect(requests[0].body.response_format.json_schema.strict).toBe(false);
  });

  it('has the schema only in the prompt, without structured_output', async () => {
    const { values, requests } = await saying('```\n{"id": 1}\n```', { structured_output: false });
    expect(await values(`${extract(SCHEMA)} ->> 'id'`)).toEqual(['1']);
    expect(requests[0].body).not.toHaveProperty('response_format');
    expect(requests[0].body.messages[0].content).toContain('"required":["id"]');
  });

  it.each([
    ['Sure! {"id": 1}', /not JSON/],
    ['{}', /must have required property 'id'/],
    ['{"id": "1"}', /\/id must be integer/],
    ['{"id": 1, "day": "2023-02-29"}', /\/day must match format/],
    [`{"id": 1, "code": "${'a'.repeat(80)}!"}`, /\/code must match pattern/],
  ])('refuses %s', async (answer, error) => {
    await expect((await saying(answer)).values(extract(SCHEMA))).rejects.toThrow(error);
  });

  it.each([
    [{ city: 'string' }, /must have "type": "object"/],
    [null, /must have "type": "object"/],
    [{ type: 'object', requird: ['a'] }, /unknown keyword: "requird"/],
    [{ type: 'object', properties: { a: { type: 'text' } } }, /not valid/],
    [{ type: 'object', $ref: 'other.json' }, /can't resolve reference/],
  ])('refuses the schema %j before any call', async (schema, error) => {
    const { values, requests } = await saying('{}');
    await expect(values(extract(schema))).rejects.toThrow(error);
    expect(requests).toEqual([]);
  });
});

describe('llm_embed', () => {
  const backwards = (_, { body }) => ({
    data: body.input.map((text, index) => ({ index, embedding: [text.length, 0.1] })).reverse(),
    usage: { prompt_tokens: 4 },
  });

  it('sends batches, and matches embeddings by index', async () => {
    const { values, requests } = await scripted(backwards, { embedding_batch_size: 2, embedding_model: 'e' });
    expect(await values('select llm_embed(name) from mock.products order by id')).toEqual(
      [6, 10, 10, 8, 6].map((length) => `{${length},0.1}`),
    );
    expect(requests.map(({ path, body }) => `${path} ${body.model} ${body.input.length}`).sort()).toEqual(
      [1, 2, 2].map((count) => `/v1/embeddings e ${count}`),
    );
  });

  it('reads a missing index as 0, which Gemini leaves out', async () => {
    const { values } = await scripted((_, request) => ({
      data: backwards(_, request).data.map(({ index, embedding }) => ({
        index: index || undefined,
        embedding,
      })),
    }));
    expect(await values('select llm_embed(name) from mock.products order by id')).toEqual(
      [6, 10, 10, 8, 6].map((length) => `{${length},0.1}`),
    );
  });

  it('parts long texts', async () => {
    const { values, requests } = await scripted(backwards);
    await values('select llm_embed(repeat(name, 40000)) from mock.products where id in (1, 5)');
    expect(requests).toHaveLength(2);
  });

  it.each([
    [[[0, [1]]], /one embedding for each/],
    [
      [
        [0, [1]],
        [0, [2]],
      ],
      /one embedding for each/,
    ],
    [
      [
        [0, [1]],
        [1, [1, 2]],
      ],
      /differ in length/,
    ],
    [
      [
        [0, [1]],
        [1, [null]],
      ],
      /no valid data.1.embedding.0/,
    ],
  ])('refuses %j for two inputs', async (data, error) => {
    const { values } = await scripted(() => ({
      data: data.map(([index, embedding]) => ({ index, embedding })),
    }));
    await expect(values('select llm_embed(name) from mock.users where id < 3')).rejects.toThrow(error);
  });
});
