/** The `parameters` that every connector over HTTP takes. */
import { readFileSync } from 'node:fs';
import { validateHeaderName, validateHeaderValue } from 'node:http';
import { resolve } from 'node:path';
import { z } from 'zod';
import { NirvError, SqlState } from '../../sql/errors.js';
import type { ConnectorHost } from '../contract.js';

/** Node's timers overflow at 2³¹ milliseconds, and then fire at once. */
const seconds = z.number().nonnegative().max(2_000_000);

function passes(validate: () => void): boolean {
  try {
    validate();
    return true;
  } catch {
    return false;
  }
}

const anyHttpUrl = z
  .string()
  .trim()
  .refine((text) => /^https?:\/\//i.test(text) && URL.canParse(text), {
    error: 'must be a URL that starts with http:// or https://.',
    abort: true,
  });

export const httpUrl = anyHttpUrl.refine((text) => new URL(text).username + new URL(text).password === '', {
  error: 'must not hold a user name or password. Credentials have keys of their own.',
});

export const headerName = z.string().refine((name) => passes(() => validateHeaderName(name)), {
  error: 'is not the name of an HTTP header.',
});

/** Trimmed, because a token read from a file usually ends in a line break. */
export const headerValue = z
  .string()
  .trim()
  .refine((value) => passes(() => validateHeaderValue('name', value)), {
    error: 'holds a character that an HTTP header cannot carry.',
  });

/** Spread its `shape` into a connector's own schema. */
export const httpSettings = z.strictObject({
  headers: z.record(headerName, headerValue).default({}),
  /** For one attempt, from sending it to the last byte. 0 is no limit. */
  request_timeout: seconds.default(60),
  max_retries: z.int().nonnegative().default(3),
  /** Before the first retry. It doubles with each. */
  retry_delay: seconds.default(0.5),
  /** A server that asks for a longer wait gets an error instead. */
  max_retry_delay: seconds.default(60),
  max_requests_per_second: z.number().min(0.0001).optional(),
  max_concurrent_requests: z.int().positive().default(8),
  /** After decompression. The bound is what one JavaScript string can hold. */
  max_response_bytes: z.int().positive().max(500_000_000).default(50_000_000),
  proxy_url: anyHttpUrl.optional(),
});

/** With who signs the server's certificate, where that is not one of Node's own authorities. */
export type HttpSettings = z.output<typeof httpSettings> & { readonly ca?: Buffer };

export const caFile = z.string().min(1).optional();

export function readAuthority(
  file: string | undefined,
  { name, baseDirectory }: ConnectorHost,
): Buffer | undefined {
  try {
    return file === undefined ? undefined : readFileSync(resolve(baseDirectory, file));
  } catch (cause) {
    throw new NirvError(
      SqlState.configFileError,
      `source "${name}": ca_file cannot be read: ${(cause as Error).message}`,
    );
  }
}
