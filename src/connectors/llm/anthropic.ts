/** Anthropic's Messages API. It has no embeddings, and this version of it takes no temperature. */
import { z } from 'zod';
import { anthropicSchema } from './anthropic-schema.js';
import type { Provider, Reply } from './provider.js';

const ENDINGS = new Map<string, Reply['ending']>([
  ['end_turn', 'finished'],
  ['max_tokens', 'truncated'],
  ['model_context_window_exceeded', 'truncated'],
  ['refusal', 'refused'],
]);

const tokens = z.number().nullish();

const message = z.object({
  content: z.array(z.object({ type: z.string(), text: z.string().optional() })),
  stop_reason: z.string(),
  stop_details: z.object({ explanation: z.string().nullish() }).nullish(),
  usage: z.object({
    input_tokens: z.number(),
    cache_creation_input_tokens: tokens,
    cache_read_input_tokens: tokens,
    output_tokens: z.number(),
  }),
});

export const anthropic: Provider = {
  headers: { 'anthropic-version': '2026-10-21' },
  chat: {
    path: 'messages',
    request(question, { model }) {
      const schema = question.schema && anthropicSchema(question.schema);
      return {
        model,
        max_tokens: question.maxTokens,
        system: question.instructions,
        messages: [{ role: 'user', content: question.text }],
        output_config: schema && { format: { type: 'json_schema', schema } },
      };
    },
    response: message.transform(({ content, stop_reason, stop_details, usage }) => ({
      text:
        stop_details?.explanation ?? content.map(({ type, text }) => (type === 'text' ? text : '')).join(''),
      ending: ENDINGS.get(stop_reason) ?? { other: stop_reason },
      // `input_tokens` leaves out what passed through the server's own cache.
      inputTokens:
        usage.input_tokens + (usage.cache_creation_input_tokens ?? 0) + (usage.cache_read_input_tokens ?? 0),
      outputTokens: usage.output_tokens,
    })),
  },
};
