/** OpenAI's Chat Completions and Embeddings, which most other servers also speak. */
import { z } from 'zod';
import { isStrict } from './portable-schema.js';
import type { Provider, Reply } from './provider.js';

const ENDINGS = new Map<string, Reply['ending']>([
  ['stop', 'finished'],
  // What some compatible servers call it.
  ['eos', 'finished'],
  ['eos_token', 'finished'],
  ['length', 'truncated'],
  ['content_filter', 'refused'],
]);

const usage = z
  .object({ prompt_tokens: z.number().nullish(), completion_tokens: z.number().nullish() })
  .nullish();

const choice = z.object({
  message: z.object({ content: z.string().nullish(), refusal: z.string().nullish() }),
  finish_reason: z.string(),
});

export const openai: Provider = {
  headers: {},
  chat: {
    path: 'chat/completions',
    request: ({ instructions, text, schema, maxTokens }, { model, temperature, max_tokens_field }) => ({
      model,
      messages: [
        ...(instructions === undefined ? [] : [{ role: 'system', content: instructions }]),
        { role: 'user', content: text },
      ],
      [max_tokens_field ?? 'max_completion_tokens']: maxTokens,
      temperature,
      response_format: schema && {
        type: 'json_schema',
        json_schema: { name: 'answer', schema, strict: isStrict(schema) },
      },
    }),
    response: z
      .object({ choices: z.tuple([choice]), usage })
      .transform(({ choices: [{ message, finish_reason }], usage }) => ({
        text: message.refusal || (message.content ?? ''),
        ending: message.refusal ? 'refused' : (ENDINGS.get(finish_reason) ?? { other: finish_reason }),
        inputTokens: usage?.prompt_tokens,
        outputTokens: usage?.completion_tokens,
      })),
  },
  embeddings: {
    path: 'embeddings',
    request: (input, { model, embedding_model = model }) => ({
      model: embedding_model,
      input,
      encoding_format: 'float',
    }),
    response: z
      .object({ data: z.array(z.object({ index: z.int(), embedding: z.array(z.number()).min(1) })), usage })
      .transform(({ data, usage }) => ({ vectors: data, inputTokens: usage?.prompt_tokens })),
  },
};
