import { resolve } from 'node:path';
import { z } from 'zod';

const FILE_OPTIONS = ['sslcert', 'sslkey', 'sslrootcert'];
const TLS_OPTIONS = ['sslmode', 'ssl', 'sslnegotiation', ...FILE_OPTIONS];
/** pg sends these at login, as it does `options`. */
const SETTING_OPTIONS = ['statement_timeout', 'lock_timeout', 'idle_in_transaction_session_timeout'];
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
    (text) => isEncrypted(text) || !demandsProtection(text),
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
  return TLS_OPTIONS.some((name) => !/^(|0|postgres)$/.test(options.get(name) ?? ''));
}

/** Those that ask for a protection which pg does not give, and does not mention. */
export function optionsPassedOver(url: string): [name: string, value: string][] {
  return [...optionsOf(url)].filter(
    ([name, value]) =>
      PROTECTIVE.test(name) && !TLS_OPTIONS.includes(name) && !/^(disable|prefer)/i.test(value),
  );
}

function demandsProtection(url: string): boolean {
  return optionsPassedOver(url).some(([, value]) => /^(require|verify|true)/i.test(value));
}

/** pg takes the last of an option that is given twice. */
function optionOf(url: string, name: string): string | undefined {
  return optionsOf(url).getAll(name).at(-1) || undefined;
}

/** An option with no value is taken out. */
function withOptions(url: string, changes: Readonly<Record<string, string | undefined>>): string {
  const options = optionsOf(url);
  for (const [name, value] of Object.entries(changes)) {
    if (value === undefined) options.delete(name);
    else options.set(name, value);
  }
  return `${url.replace(/\?.*/s, '')}?${options.toString()}`;
}

/** pg verifies fully in these modes too, but warns on stderr that a later release will not. */
export function forDriver(url: string): string {
  const verifies = /^(allow|prefer|require|verify-ca)$/.test(optionOf(url, 'sslmode') ?? '');
  return verifies && optionOf(url, 'uselibpqcompat') !== 'true'
    ? withOptions(url, { sslmode: 'verify-full' })
    : url;
}

export function mayGoUnencrypted(url: string): boolean {
  const own = TLS_OPTIONS.some((name) => optionOf(url, name));
  const mode = own ? optionOf(url, 'sslmode') : process.env.PGSSLMODE;
  return (mode === 'prefer' || mode === 'allow') && !optionOf(url, 'ssl') && !demandsProtection(url);
}

export function withoutTls(url: string): string {
  return withOptions(url, { sslmode: 'disable' });
}

/** The server settings that the URL gives, also as `-c name=value` or `--name=value` in `options`. */
export function settingsOf(url: string): Record<string, string> {
  const options = optionOf(url, 'options') ?? process.env.PGOPTIONS ?? '';
  const given = [...options.matchAll(/(?:^|\s)(?:-c\s*|--)([\w.-]+)=((?:\\.|\S)*)/gs)].map(
    ([, name = '', value = '']) => [name.toLowerCase().replaceAll('-', '_'), value.replace(/\\(.)/gs, '$1')],
  );
  const named = [...optionsOf(url)].filter(
    ([name, value]) => value && [...SETTING_OPTIONS, 'application_name'].includes(name),
  );
  return Object.fromEntries([...given, ...named]) as Record<string, string>;
}

export function withoutSettings(url: string): string {
  const names = ['options', ...SETTING_OPTIONS].filter((name) => optionOf(url, name));
  return names.length === 0
    ? url
    : withOptions(url, Object.fromEntries(names.map((name) => [name, undefined])));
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
  const files = [...optionsOf(url)].filter(([name, path]) => path && FILE_OPTIONS.includes(name));
  if (!url.includes('?')) return url;
  return withOptions(url, Object.fromEntries(files.map(([name, path]) => [name, resolve(directory, path)])));
}
