/** The model has 135 million parameters: these tests hold it to shapes, not to being right. */
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { openEngine, query } from '../support/engine.js';
import { startRealModel } from './real-model/server.js';

let server;
let engine;

beforeAll(async () => {
  server = await startRealModel();
  const llm = (parameters, tables = {}) => ({
    connector_type: 'LLM',
    parameters: {
      base_url: server.url,
      model: 'smollm2',
      max_tokens: 300,
      request_timeout: 0,
      ...parameters,
    },
    tables,
  });
  const numbers = { prompt: 'The numbers 1 and 2.', columns: { n: 'int8', even: 'bool' }, max_rows: 2 };
  engine = await openEngine({
    ai: llm({ temperature: 0 }, { numbers }),
    terse: llm({ temperature: 0, max_tokens: 2 }),
    mock: { connector_type: 'Mock' },
  });
});

afterAll(async () => {
  await engine?.close();
  await server?.stop();
});

const values = async (sql) => (await query(engine, sql)).rows.flat();

describe('against llama.cpp', () => {
  it('passes the check', async () => expect(await engine.checkSource('ai')).toContain('smollm2'));

  it('completes, counts tokens, and then answers from the cache', async () => {
    const sql = "select ai.llm_complete('What is 1 + 1?')";
    expect((await values(`explain analyze ${sql}`)).join()).toMatch(/[1-9]\d* output tokens/);
    expect(await values(sql)).toEqual([expect.stringMatching(/\w/)]);
    expect((await values(`explain analyze ${sql}`)).join()).toMatch(/1 cache hit/);
  });

  it("classifies another source's rows", async () => {
    const labels = await values(
      "select ai.llm_classify(name, array['gadget', 'crockery']) from mock.products where id <= 3",
    );
    expect(labels).toEqual(Array(3).fill(expect.stringMatching(/^(gadget|crockery)$/)));
  });

  it('extracts to a schema', async () => {
    const properties = {
      name: { type: 'string', maxLength: 20 },
      age: { type: 'integer', minimum: 0, maximum: 120 },
    };
    const schema = JSON.stringify({
      type: 'object',
      properties,
      required: ['name', 'age'],
      additionalProperties: false,
    });
    const [json] = await values(
      `select ai.llm_extract(name || ' is ' || age, '${schema}') from mock.users where id = 1`,
    );
    expect(JSON.parse(json)).toEqual({ name: expect.any(String), age: expect.any(Number) });
  });

  it('embeds, and finds a text nearest to itself', async () => {
    expect(await values("select cardinality(ai.llm_embed('tea'))")).toEqual(['576']);
    const nearest = "cosine_similarity(ai.llm_embed(name), ai.llm_embed('Kettle')) desc";
    expect(await values(`select name from mock.products order by ${nearest} limit 1`)).toEqual(['Kettle']);
  });

  it('reads a prompted table', async () => {
    const { columns, rows } = await query(engine, 'select * from ai.numbers');
    expect(columns.map(({ type }) => type.kind)).toEqual(['int8', 'bool']);
    expect([1, 2]).toContain(rows.length);
  });

  it("reports an answer that is cut short, and a prompt beyond the model's context", async () => {
    await expect(values("select terse.llm_complete('Tell a long story.')")).rejects.toThrow(/cut short/);
    await expect(values("select ai.llm_complete(repeat('word ', 3000))")).rejects.toMatchObject({
      message: expect.stringContaining('answered 400'),
      detail: expect.stringContaining('context'),
    });
  });
});
