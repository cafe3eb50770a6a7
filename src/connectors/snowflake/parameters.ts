import { z } from 'zod';
import { caFile, headerValue, httpSettings } from '../http/settings.js';

const name = z.string().min(1);

export const parameters = z
  .strictObject({
    ...httpSettings.shape,
    // A partition may hold this much once it is unpacked.
    max_response_bytes: httpSettings.shape.max_response_bytes.unwrap().default(500_000_000),
    ca_file: caFile,
    database: name,
    schema: name.default('public'),
    warehouse: name.optional(),
    role: name.optional(),
    token: headerValue.optional(),
    token_type: z.enum(['OAUTH', 'PROGRAMMATIC_ACCESS_TOKEN']).default('OAUTH'),
    account: name.optional(),
    user: name.optional(),
    private_key_file: name.optional(),
    private_key_passphrase: name.optional(),
  })
  .refine(
    ({ token, account, user, private_key_file }) =>
      token === undefined ? account && user && private_key_file : private_key_file === undefined,
    {
      error: 'must have either token, or account, user and private_key_file.',
    },
  );

export type SnowflakeParameters = z.output<typeof parameters>;
