/** OpenAI's Chat Completions and Embeddings, which most other servers also speak. */
import { z } from 'zod';
import { isStrict } from './portable-schema.js';
import type { Provider, Question, Reply } from './provider.js';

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

/** Gemini leaves out an `index` of 0. */
const vector = z.object({ index: z.int().nullish(), embedding: z.array(z.number()).min(1) });

export function endingOf(reason: string): Reply['ending'] {
  return ENDINGS.get(reason) ?? { other: reason };
}

export function messagesOf({ instructions, text }: Question): object[] {
  return [
    ...(instructions === undefined ? [] : [{ role: 'system', content: instructions }]),
    { role: 'user', content: text },
  ];
}

export const openai: Provider = {
  headers: {},
  chat: {
    path: 'chat/completions',
    request: ({ schema, ...question }, { model, temperature, max_tokens_field }) => ({
      model,
      messages: messagesOf(question),
      [max_tokens_field ?? 'max_completion_tokens']: question.maxTokens,
      temperature,
      response_format: schema && {
        type: 'json_schema',
        json_schema: { name: 'answer', schema, strict: isStrict(schema) },
      },
    }),
    response: z
      .object({ choices: z.tuple([choice]), usage, system_fingerprint: z.unknown().optional() })
      .transform(({ choices: [{ message, finish_reason }], usage, system_fingerprint }) => ({
        text: message.refusal || (message.content ?? ''),
        ending: message.refusal ? 'refused' : endingOf(finish_reason),
        inputTokens: usage?.prompt_tokens,
        outputTokens: usage?.completion_tokens,
        isFromOllama: system_fingerprint === 'fp_ollama',
      })),
  },
  embeddings: {
    path: 'embeddings',
    request: (input, { model, embedding_model = model }) => ({
      model: embedding_model,
      input,
      encoding_format: 'float',
    }),
    response: z.object({ data: z.array(vector), usage }).transform(({ data, usage }) => ({
      vectors: data.map(({ index, embedding }) => ({ index: index ?? 0, embedding })),
      inputTokens: usage?.prompt_tokens,
    })),
  },
};
