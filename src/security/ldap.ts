/** Checking a password against a directory. */
import { randomBytes } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { isIP } from 'node:net';
import { Client, EqualityFilter, OrFilter, ResultCodeError, type Entry } from 'ldapts';
import { settlesWithin } from '../sql/runtime/deadline.js';
import type { LdapSettings } from './settings.js';

/**
 * How directories refuse a user's bind: constraintViolation and unwillingToPerform for a locked account, noSuchObject,
 * invalidDNSyntax, inappropriateAuthentication for one with no password, and invalidCredentials. No client may tell them apart.
 */
const REFUSALS = [19, 53, 32, 34, 48, 49];

/** Every byte that could mean something in a distinguished name, as RFC 4514 escapes it. */
function escaped(value: string): string {
  return value.replace(/[^\w.@-]/gu, (character) =>
    Buffer.from(character).toString('hex').replace(/../g, '\\$&'),
  );
}

function valuesOf(entry: Entry, attribute: string): string[] {
  return Object.entries(entry).flatMap(([name, values]) =>
    name.toLowerCase() === attribute.toLowerCase() ? [values].flat().map(String) : [],
  );
}

async function check(
  client: Client,
  settings: LdapSettings,
  user: string,
  password: string,
): Promise<string[] | undefined> {
  const { base_dn, user_attribute: attribute, bind_dn, bind_password, group_base_dn } = settings;
  const binds = (dn: string): Promise<boolean> =>
    client.bind(dn, password).then(
      () => true,
      (error: unknown) =>
        error instanceof ResultCodeError && REFUSALS.includes(error.code)
          ? false
          : Promise.reject(error as Error),
    );
  const dnOf = (name: string): string => `${attribute}=${escaped(name)},${base_dn}`;
  const find = async (base: string, scope: 'base' | 'sub'): Promise<Entry | undefined> => {
    const { searchEntries } = await client.search(base, {
      scope,
      filter: new EqualityFilter({ attribute, value: user }),
      attributes: [attribute],
    });
    // A directory ignores case and spaces, but roles go by the exact name.
    return searchEntries.length === 1
      ? searchEntries.find((entry) => valuesOf(entry, attribute).includes(user))
      : undefined;
  };

  let entry: Entry | undefined;
  if (bind_dn === undefined) entry = (await binds(dnOf(user))) ? await find(dnOf(user), 'base') : undefined;
  else {
    await client.bind(bind_dn, bind_password);
    entry = await find(base_dn, 'sub');
    // An unknown name takes as many steps as a wrong password.
    if (!(await binds(entry?.dn ?? dnOf(randomBytes(12).toString('hex'))))) return undefined;
    await client.bind(bind_dn, bind_password);
  }
  if (!entry || group_base_dn === undefined) return entry && [];
  const filters = Object.entries({ member: entry.dn, uniqueMember: entry.dn, memberUid: user }).map(
    ([name, value]) => new EqualityFilter({ attribute: name, value }),
  );
  const { searchEntries } = await client.search(group_base_dn, {
    filter: new OrFilter({ filters }),
    attributes: ['cn'],
  });
  return searchEntries.flatMap((group) => valuesOf(group, 'cn'));
}

/** The user's groups, or undefined for a wrong name or password. Throws when the directory cannot say. */
export async function checkInDirectory(
  settings: LdapSettings,
  user: string,
  password: string,
): Promise<string[] | undefined> {
  // A bind with no password succeeds, as an anonymous one.
  if (password === '' || user === '') return undefined;
  const { url, start_tls, ca_file, timeout } = settings;
  const host = new URL(url).hostname.replace(/^\[|\]$/g, '');
  const tlsOptions = {
    host,
    servername: isIP(host) ? undefined : host,
    ca: ca_file && (await readFile(ca_file)),
  };
  const times = { timeout: timeout * 1000, connectTimeout: timeout * 1000 };
  const client = new Client({ url, ...times, ...(url.startsWith('ldaps:') && { tlsOptions }) });
  try {
    if (start_tls) {
      // The client's own time limits leave out this handshake.
      const started = client.startTLS(tlsOptions);
      if (!(await settlesWithin(started, timeout))) throw new Error(`TLS did not start within ${timeout} s`);
      await started;
    }
    return await check(client, settings, user, password);
  } finally {
    await client.unbind().catch(() => undefined);
  }
}
