import { z } from 'zod';
import { parseTypeName, type Field } from '../../sql/types/sql-type.js';
import { headerValue, httpSettings, httpUrl } from '../http/settings.js';

const count = z.int().positive();
const words = z.string().trim().min(1);

export const llmParameters = z
  .strictObject({
    ...httpSettings.shape,
    provider: z
      .string()
      .toLowerCase()
      .pipe(z.enum(['openai', 'anthropic']))
      .default('openai'),
    base_url: httpUrl,
    api_key: headerValue.optional(),
    model: words,
    embedding_model: words.optional(),
    /** OpenAI takes at most 2,048 inputs in a request. */
    embedding_batch_size: count.max(2048).default(64),
    max_tokens: count.default(1024),
    max_tokens_field: z.enum(['max_completion_tokens', 'max_tokens']).optional(),
    temperature: z.number().min(0).max(2).optional(),
    structured_output: z.boolean().default(true),
    on_bad_answer: z.enum(['error', 'null']).default('error'),
    max_calls_per_query: z.int().nonnegative().default(1000),
    cache_ttl: z.number().nonnegative().default(3600),
    cache_max_bytes: count.default(64_000_000),
  })
  .superRefine((parameters, context) => {
    if (parameters.provider !== 'anthropic') return;
    for (const key of ['embedding_model', 'max_tokens_field', 'temperature'] as const) {
      if (parameters[key] !== undefined)
        context.addIssue({ code: 'custom', path: [key], message: "not part of Anthropic's API. Remove it." });
    }
  });

const columnType = z.string().transform((text, context) => {
  const type = parseTypeName(text);
  const { kind } = (type?.kind === 'array' ? type.element : type) ?? {};
  if (type && kind !== 'bytea' && kind !== 'json' && kind !== 'jsonb') return type;
  const message = type ? `a model cannot be asked for ${kind ?? text}. Use text.` : `unknown type "${text}"`;
  context.addIssue({ code: 'custom', message });
  return z.NEVER;
});

const promptedTable = z.strictObject({
  prompt: words,
  columns: z
    .record(z.string().min(1), columnType)
    .transform((columns) =>
      Object.entries(columns).map(([name, type]): Field => ({ name, type, nullable: true })),
    )
    .refine((fields) => fields.length > 0, 'a table needs at least one column'),
  max_rows: count.optional(),
  max_tokens: count.optional(),
});

export const llmTables = z.record(z.string().min(1), promptedTable);

export type LlmParameters = z.output<typeof llmParameters>;
export type PromptedTable = z.output<typeof promptedTable>;
export type LlmTables = z.output<typeof llmTables>;
