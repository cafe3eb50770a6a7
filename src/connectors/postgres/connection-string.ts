import { resolve } from 'node:path';
import { z } from 'zod';
import { didYouMean } from '../../sql/errors.js';

const FILE_OPTIONS = ['sslcert', 'sslkey', 'sslrootcert'];
/** The values that pg acts on, or that ask for nothing. */
const CHOICES = new Map([
  ['sslmode', ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full', 'no-verify']],
  ['ssl', ['true', '1', '0', 'require', 'no-verify']],
  ['sslnegotiation', ['postgres', 'direct']],
  ['channel_binding', ['disable', 'prefer']],
  ['gssencmode', ['disable', 'prefer']],
]);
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
  .superRefine((text, context) => {
    const message = unmetProtection(text);
    if (message) context.addIssue({ code: 'custom', message });
  });

/** pg passes over an option that it does not know, and would connect with less protection than the URL asks for. */
function unmetProtection(url: string): string | undefined {
  const known = [...CHOICES.keys(), ...FILE_OPTIONS];
  for (const [name, value] of new URLSearchParams(/\?(.*)/s.exec(url)?.[1])) {
    const choices = CHOICES.get(name);
    if (choices && !choices.includes(value)) return `takes only these for ${name}: ${choices.join(', ')}.`;
    if (PROTECTIVE.test(name) && !known.includes(name))
      return `has a security option that nirv cannot apply. ${didYouMean(name, known) ?? `Those that it takes are ${known.join(', ')}.`}`;
  }
  return undefined;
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
  const options = new URLSearchParams(url.slice(start));
  for (const name of FILE_OPTIONS) {
    const path = options.get(name);
    if (path) options.set(name, resolve(directory, path));
  }
  return url.slice(0, start) + options.toString();
}
