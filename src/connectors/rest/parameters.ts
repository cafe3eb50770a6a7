import { z } from 'zod';
import { headerName, headerValue, httpSettings, httpUrl } from '../http/settings.js';
import { pagination } from './table-definition.js';

const text = z.string().min(1);
const token = headerValue.min(1);

const shape = z.strictObject({
  base_url: httpUrl,
  openapi_file: text.optional(),
  auth_type: z
    .string()
    .toLowerCase()
    .pipe(z.enum(['none', 'bearer', 'basic', 'api_key', 'oauth2']))
    .default('none'),
  bearer_token: token.optional(),
  username: text.optional(),
  password: z.string().optional(),
  api_key: token.optional(),
  api_key_header: headerName.optional(),
  api_key_param: text.optional(),
  token_url: httpUrl.optional(),
  client_id: text.optional(),
  client_secret: text.optional(),
  client_auth: z.enum(['basic', 'body']).optional(),
  scope: text.optional(),
  audience: text.optional(),
  pagination: pagination.optional(),
  cache_ttl: z.number().nonnegative().default(0),
  max_cache_bytes: z.int().positive().default(50_000_000),
  max_pages: z.int().positive().default(1000),
  max_lookups: z.int().positive().default(1000),
  ...httpSettings.shape,
});

export type RestParameters = z.output<typeof shape>;

type Keys = readonly (keyof RestParameters)[];

const AUTH_KEYS: Readonly<Record<string, readonly [needed: Keys, optional: Keys]>> = {
  bearer: [['bearer_token'], []],
  basic: [['username'], ['password']],
  api_key: [['api_key'], ['api_key_header', 'api_key_param']],
  oauth2: [
    ['token_url', 'client_id', 'client_secret'],
    ['client_auth', 'scope', 'audience'],
  ],
};

/** A credential that is not sent can leave a server showing only its public rows, so none is ignored. */
export const restParameters = shape.superRefine((parameters, context) => {
  const refuse = (key: string, message: string): void =>
    context.addIssue({ code: 'custom', path: [key], message });
  for (const [type, [needed, optional]] of Object.entries(AUTH_KEYS)) {
    for (const key of [...needed, ...optional]) {
      const [isSet, isUsed] = [parameters[key] !== undefined, type === parameters.auth_type];
      if (isSet && !isUsed) refuse(key, `is used only with auth_type = "${type}".`);
      if (!isSet && isUsed && needed.includes(key)) refuse(key, `must be set for auth_type = "${type}".`);
    }
  }
  if (parameters.api_key_header && parameters.api_key_param)
    refuse('api_key_param', 'cannot be set together with api_key_header.');
});
