/** The keys of `[security]`, `[limits]` and `tls_config`. */
import { z } from 'zod';
import { AUTH_METHODS, isLoopback, PERMISSIONS } from '../security/settings.js';
import { count, oneOf, seconds } from './scalars.js';

const text = z.string().trim().min(1);
const names = z.array(text).default([]);

function url(protocols: RegExp, example: string): z.ZodType<string, string> {
  return text.refine((given) => URL.canParse(given) && protocols.test(given), {
    error: `must be a URL such as ${example}.`,
    abort: true,
  });
}

const isPrivate = (given: string): boolean =>
  /^(https|ldaps):/.test(given) || (URL.canParse(given) && isLoopback(new URL(given).hostname));

const ldap = z
  .strictObject({
    url: url(/^ldaps?:/, 'ldaps://ldap.example.com'),
    start_tls: z.boolean().default(false),
    ca_file: text.optional(),
    base_dn: text,
    user_attribute: z
      .string()
      .regex(/^[a-z][\w-]*$/i, { error: "must be an attribute's name." })
      .default('uid'),
    bind_dn: text.optional(),
    bind_password: z.string().min(1).optional(),
    group_base_dn: text.optional(),
    timeout: seconds.default(10),
  })
  .refine(({ url: given, start_tls }) => start_tls || isPrivate(given), {
    path: ['url'],
    error: 'would send passwords in clear. Use ldaps://, or set start_tls = true.',
  })
  .refine(({ bind_dn, bind_password }) => (bind_dn === undefined) === (bind_password === undefined), {
    path: ['bind_password'],
    error: 'must be set together with bind_dn.',
  });

const oauth2 = z
  .strictObject({
    issuer: text,
    audience: text,
    jwks_url: url(/^https?:/, 'https://login.example.com/keys').optional(),
    user_claim: text.default('sub'),
    groups_claim: text.default('groups'),
  })
  .refine(({ issuer, jwks_url }) => isPrivate(jwks_url ?? issuer), {
    path: ['jwks_url'],
    error: 'must be an https URL. Without it, issuer must be one.',
  });

const user = z
  .strictObject({ password: z.string().min(1).optional(), password_hash: text.optional(), roles: names })
  .refine(({ password, password_hash }) => password === undefined || password_hash === undefined, {
    path: ['password'],
    error: 'must not be set beside password_hash.',
  });

const role = z.strictObject({
  grants: z.record(text, z.array(oneOf(PERMISSIONS))).default({}),
  row_filters: z.record(text, text).default({}),
  masks: z.record(text, text).default({}),
});

/** A switch that is left out follows from the rest, so that nobody writes users or roles and is left unprotected. */
export const security = z
  .strictObject({
    authentication: z
      .strictObject({
        enabled: z.boolean().optional(),
        auth_method: oneOf(AUTH_METHODS).optional(),
        allow_unauthenticated: z.boolean().default(false),
        ldap: ldap.optional(),
        oauth2: oauth2.optional(),
      })
      .prefault({}),
    users: z.record(z.string().min(1), user).default({}),
    authorization: z
      .strictObject({
        enabled: z.boolean().optional(),
        default_roles: names,
        group_roles: z.record(z.string(), names).default({}),
      })
      .prefault({}),
    roles: z.record(text, role).default({}),
    audit_logging: z
      .strictObject({
        enabled: z.boolean().optional(),
        log_file: text.optional(),
        log_literals: z.boolean().default(false),
      })
      .prefault({}),
  })
  .transform(({ authentication, authorization, audit_logging, users, roles }) => {
    const hasPasswords = Object.values(users).some(
      (each) => (each.password ?? each.password_hash) !== undefined,
    );
    const implied = authentication.ldap
      ? 'LDAP'
      : authentication.oauth2
        ? 'OAuth2'
        : hasPasswords || authentication.enabled
          ? 'Password'
          : 'None';
    const auth_method = authentication.auth_method ?? implied;
    return {
      users,
      roles,
      authentication: {
        ...authentication,
        auth_method,
        enabled: authentication.enabled ?? auth_method !== 'None',
      },
      authorization: { ...authorization, enabled: authorization.enabled ?? Object.keys(roles).length > 0 },
      audit_logging: {
        ...audit_logging,
        enabled: audit_logging.enabled ?? audit_logging.log_file !== undefined,
      },
    };
  });

export const tlsConfig = z
  .strictObject({
    cert_file: text,
    key_file: text,
    ca_file: text.optional(),
    require_client_cert: z.boolean().default(false),
    required: z.boolean().default(false),
  })
  .refine(({ ca_file, require_client_cert }) => !require_client_cert || ca_file !== undefined, {
    path: ['ca_file'],
    error: 'must be set, to say who signs the certificates of clients.',
  });

const MEBIBYTE = 1024 * 1024;

export const limits = z.strictObject({
  max_statement_bytes: count.default(64 * MEBIBYTE),
  max_tokens: count.default(1_000_000),
  max_nesting: count.default(2000),
  max_plan_nodes: count.default(1_000_000),
  max_parameters: count.max(65_535).default(65_535),
  // Room for 64 KiB of connection attributes, which is MySQL's limit, or for a token.
  max_login_bytes: count.min(1024).default(MEBIBYTE / 8),
  max_message_bytes: count
    .min(1024)
    .max(500 * MEBIBYTE)
    .default(64 * MEBIBYTE),
  max_prepared_statements: count.default(20_000),
  max_cursors: count.default(1000),
  max_result_bytes: count.default(10_240 * MEBIBYTE),
  max_results: count.default(10_000),
  max_result_seconds: seconds.default(3600),
  max_queue_length: z.int().nonnegative().default(10_000),
});
