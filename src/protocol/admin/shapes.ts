/** The JSON of the admin API. OpenAPI's schemas and Studio's types both come from here. */
import { z } from 'zod';

const [text, count] = [z.string(), z.number()];
const column = z.object({ name: text, type: text, numeric: z.boolean() });

export const status = z.object({ status: text });
export const failure = z.object({
  code: text.describe('A SQLSTATE'),
  message: text,
  detail: text.optional(),
  hint: text.optional(),
  position: count.optional(),
});
export const caller = z.object({ user: text, admin: z.boolean(), method: text, version: text });
export const frontends = z.array(
  z.object({ protocol: text, address: text, port: count, tls: z.boolean(), connect: text }),
);
export const connectors = z.array(
  z.object({
    name: text,
    type: text,
    writable: z.boolean(),
    health: z.object({ up: z.boolean(), answer: text, milliseconds: count }).optional(),
    pool: z.object({ busy: count, idle: count, waiting: count }).optional(),
    replicas: z.array(z.object({ label: text, up: z.boolean().optional(), running: count })).optional(),
  }),
);
export const tables = z.object({
  tables: z.array(
    z.object({ schema: text, name: text, estimated_rows: count.optional(), columns: z.array(column) }),
  ),
  notices: z.array(text),
});
export const registry = z.object({
  connectors: z.array(
    z.object({
      type: text,
      words: z.array(text),
      schema: z.record(text, z.unknown()).describe('JSON Schema'),
    }),
  ),
  protocols: z.array(z.object({ type: text, default_port: count })),
});
export const queries = z.array(
  z.object({
    id: text,
    user_name: text,
    protocol: text,
    sql: text,
    state: z.enum(['running', 'finished', 'failed', 'cancelled']),
    started_at: count.describe('Milliseconds since 1970'),
    milliseconds: count,
    row_count: count,
    sources: text,
    error_code: text.nullable(),
    error_message: text.nullable(),
  }),
);
export const draftRequest = z.strictObject({ name: text.min(1), config: z.record(text, z.unknown()) });
export const draft = z.object({ up: z.boolean(), answer: text, toml: text, variables: z.array(text) });
export const sqlRequest = z.strictObject({
  sql: text,
  max_rows: z.int().min(1).default(100_000),
  explain: z
    .enum(['plan', 'analyze'])
    .optional()
    .describe("Gives each query's plan as JSON, and writes nothing: only SELECT and SET are taken"),
});
/** Each line of the answer to `sqlRequest` has one of these keys. */
export const sqlEvent = z
  .object({
    columns: z.array(column),
    rows: z.array(z.array(text.nullable())),
    notice: text,
    result: z.object({ tag: text, truncated: z.boolean() }),
    error: failure,
    done: z.object({ milliseconds: count }),
  })
  .partial();
