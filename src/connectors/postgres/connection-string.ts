import { resolve } from 'node:path';
import { z } from 'zod';

const FILE_OPTIONS = ['sslcert', 'sslkey', 'sslrootcert'];
const TLS_OPTIONS = ['sslmode', 'ssl', 'sslnegotiation', ...FILE_OPTIONS];
const PROTECTIVE = /ssl|tls|gssenc|channel.?binding|^require/i;

/** No message repeats the text, which may hold a password. */
export const connectionString = z
  .string()
  .describe('Such as postgresql://user:password@host:5432/database')
  .regex(/^postgres(ql)?:\/\//, {
    error: 'must be a URL such as postgresql://user:password@host:5432/database',
    abort: true,
  })
  .refine(isWellFormed, {
    error: 'is not a valid URL; percent-encode any / ? or # in the user name or password',
    abort: true,
  })
  .refine(
    (text) =>
      isEncrypted(text) ||
      !optionsPassedOver(text).some(([, value]) => /^(require|verify|true)/i.test(value)),
    'asks for encryption by an option that nirv cannot apply; add sslmode=verify-full',
  );

function optionsOf(url: string): URLSearchParams {
  return new URLSearchParams(/\?(.*)/s.exec(url)?.[1]);
}

/** As pg decides it. */
function isEncrypted(url: string): boolean {
  const options = optionsOf(url);
  const mode = options.get('sslmode') || process.env.PGSSLMODE;
  if (mode) return mode !== 'disable';
  return TLS_OPTIONS.some((name) => !['', '0', 'postgres'].includes(options.get(name) ?? ''));
}

/** Those that ask for a protection which pg does not give, and does not mention. */
export function optionsPassedOver(url: string): [name: string, value: string][] {
  return [...optionsOf(url)].filter(
    ([name, value]) =>
      PROTECTIVE.test(name) && !TLS_OPTIONS.includes(name) && !/^(disable|prefer)/i.test(value),
  );
}

/** A password cut short by one of those marks would be taken for a host and database, which errors show. */
function isWellFormed(text: string): boolean {
  // With a Unix socket the host is an option, and the URL has none.
  const withHost = text.replace(/^([^/]*\/\/[^/]*@)\//, '$1localhost/');
  if (!URL.canParse(withHost)) return false;
  const { pathname, searchParams, hash } = new URL(withHost);
  return hash === '' && ![pathname, ...searchParams.keys()].some((part) => part.includes('@'));
}

/** Makes the certificate and key files that a URL names relative to `directory`. */
export function resolveFiles(url: string, directory: string): string {
  const start = url.indexOf('?') + 1;
  if (start === 0) return url;
  const options = optionsOf(url);
  for (const name of FILE_OPTIONS) {
    const path = options.get(name);
    if (path) options.set(name, resolve(directory, path));
  }
  return url.slice(0, start) + options.toString();
}
