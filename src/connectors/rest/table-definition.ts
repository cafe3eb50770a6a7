/** A `[connectors.NAME.tables.X]` section. */
import { z } from 'zod';
import { parseTypeName } from '../../sql/types/sql-type.js';

const name = z.string().min(1);
const scalar = z.union([z.string(), z.number(), z.bigint(), z.boolean()], {
  error: 'must be text, a number or a boolean.',
});

/** Lets `"x"` stand for `{ key = "x" }`. */
function orJust<T>(key: string, schema: z.ZodType<T>): z.ZodType<T> {
  return z.preprocess((value) => (typeof value === 'string' ? { [key]: value } : value), schema);
}

const column = z.strictObject({
  type: z.string().transform((text, context) => {
    const type = parseTypeName(text);
    if (!type) context.addIssue({ code: 'custom', message: `unknown type "${text}"` });
    return type ?? z.NEVER;
  }),
  path: name.optional(),
});

const filter = z.strictObject({
  param: name,
  exact: z.boolean().default(false),
  required: z.boolean().default(false),
  max_values: z.int().positive().default(1),
  separator: name.optional(),
});

const anyStyle = {
  size_param: name.optional(),
  size: z.int().positive().optional(),
  total_path: name.optional(),
  pages_path: name.optional(),
  has_more_path: name.optional(),
  is_last_path: name.optional(),
  check_end: z.boolean().optional(),
  params_in: z.enum(['query', 'body']).optional(),
};

export const pagination = z
  .discriminatedUnion(
    'style',
    [
      z.strictObject({ style: z.literal('link'), next_path: name.optional(), ...anyStyle }),
      z.strictObject({ style: z.literal('cursor'), param: name, next_path: name, ...anyStyle }),
      z.strictObject({
        style: z.literal('page'),
        param: name.default('page'),
        start: z.int().nonnegative().default(1),
        ...anyStyle,
      }),
      z.strictObject({
        style: z.literal('offset'),
        param: name.default('offset'),
        start: z.int().nonnegative().default(0),
        ...anyStyle,
      }),
      z.strictObject({ style: z.literal('none') }),
    ],
    { error: 'must name a style. Use "link", "cursor", "page", "offset" or "none".' },
  )
  .refine((paging) => paging.style === 'none' || !paging.size === !paging.size_param, {
    error: 'needs both size and size_param, or neither.',
  })
  .refine((paging) => paging.style === 'none' || !paging.has_more_path || !paging.is_last_path, {
    error: 'takes has_more_path or is_last_path, not both.',
  });

/** Every key may be left out, since an OpenAPI file or the connector's parameters may supply it. */
export const tableSection = z
  .strictObject({
    path: z.string().regex(/^(?![a-z][\w+.-]*:\/\/)(?:[^{}?#]|\{[^{}/]+\})*(?:\?[^{}#]*)?$/i, {
      error: 'must be a path below base_url, such as "/users/{id}". Map query parameters in filters.',
    }),
    method: z
      .string()
      .toUpperCase()
      .pipe(z.enum(['GET', 'POST'])),
    query: z.record(z.string(), z.union([scalar, z.array(scalar)])),
    body: z.record(z.string(), z.unknown()),
    params_in: z.enum(['query', 'body']),
    response_path: z.string(),
    columns: z
      .record(name, orJust('type', column))
      .refine((columns) => Object.keys(columns).length > 0, { error: 'must not be empty.' }),
    sample: z.record(name, scalar),
    filters: z.record(name, orJust('param', filter)),
    pagination,
    check_errors: z.boolean(),
    estimated_rows: z.int().nonnegative(),
    cache_ttl: z.number().nonnegative(),
    max_pages: z.int().positive(),
    max_lookups: z.int().positive(),
  })
  .partial()
  .refine(({ method, body, params_in }) => method === 'POST' || (!body && params_in !== 'body'), {
    path: ['method'],
    error: 'must be "POST" for a request with a body.',
  });

export type TableSection = z.output<typeof tableSection>;
export type Filter = z.output<typeof filter>;
export type Pagination = z.output<typeof pagination>;

export type TableDefinition = TableSection &
  Required<Pick<TableSection, 'path' | 'pagination' | 'cache_ttl' | 'max_pages' | 'max_lookups'>>;

export const PATH_PARAMETER = /\{([^{}/]+)\}/g;

export function pathParameters(path: string): string[] {
  return [...new Set([...path.matchAll(PATH_PARAMETER)].map(([, parameter = '']) => parameter))];
}

/** The columns without whose values no request can be made. */
export function requiredColumns({ path, filters = {} }: TableDefinition): string[] {
  const required = Object.entries(filters).flatMap(([key, each]) => (each.required ? [key] : []));
  return [...new Set([...pathParameters(path), ...required])];
}

export function filterOn({ filters = {} }: TableDefinition, key: string): Filter | undefined {
  return Object.hasOwn(filters, key) ? filters[key] : undefined;
}
