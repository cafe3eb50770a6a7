/**
 * A role or a search path on a pooler's server connection may come from its connect_query, or be left by another client.
 * Undoing the role could widen nirv's rights, and undoing the path could make a name mean another table. So a source adopts
 * what its first login finds, and a transaction that finds something else fails. What that login did not find is no
 * connect_query's, so a transaction hides it. The URL's own role or path overrides both.
 */
import type pg from 'pg';
import { CONNECTION_DIFFERS, widerRole } from './errors.js';
import { settingCalls, type Settings } from './settings.js';
import type { Source } from './source.js';
import type { Query } from './wire-query.js';

export type Adopted = Readonly<Partial<Record<'session_authorization' | 'role' | 'search_path', string>>>;

/** A server connection as it was found, and as the login would have it. */
export interface FoundSettings {
  readonly sessionPath: string;
  /** The schemas of `sessionPath` that exist, as an array's text. */
  readonly foundSchemas: string;
  readonly foundUser: string;
  readonly foundSessionUser: string;
  readonly loginPath: string;
  readonly user: string;
  readonly sessionUser: string;
}

/** Gives a row if the role `$2` has no right that the role `$1` lacks. */
const IS_NARROWER = `
  select from pg_catalog.pg_roles own, pg_catalog.pg_roles found
  where own.rolname operator(pg_catalog.=) $1 and found.rolname operator(pg_catalog.=) $2
    and (own.rolsuper or pg_catalog.pg_has_role(own.oid, found.oid, 'usage')
      and not found.rolsuper and (own.rolbypassrls or not found.rolbypassrls))`;

/** Matches an array's text that holds a schema which is not the system's. Other paths, such as pg_dump leaves, are ignored. */
const OWN_SCHEMA = /[{,](?!pg_|[}])/;

const atFirstLogin = new WeakMap<Source, Adopted>();

/** `given` is what the URL sets. */
export async function adoptSettings(
  client: pg.Client,
  source: Source,
  found: FoundSettings,
  given: Settings,
): Promise<Adopted> {
  const adopted: Record<string, string> = {};
  if (!atFirstLogin.has(source) && !('role' in given) && found.foundUser !== found.user) {
    const { rowCount } = await client.query(IS_NARROWER, [found.user, found.foundUser]);
    if (rowCount === 0) throw widerRole(source, found.foundUser, found.user);
    if (found.foundSessionUser !== found.sessionUser) adopted.session_authorization = found.foundSessionUser;
    adopted.role = found.foundUser;
  }
  const first = atFirstLogin.get(source);
  if (first) return first;
  if (
    !('search_path' in given) &&
    found.sessionPath !== found.loginPath &&
    OWN_SCHEMA.test(found.foundSchemas)
  )
    adopted.search_path = found.sessionPath;
  atFirstLogin.set(source, adopted);
  if (Object.keys(adopted).length > 0)
    source.logger.warn(
      { source: source.name, ...adopted },
      "adopted a role or search_path from the pooler's server connection; give the one you mean in the URL's options",
    );
  return adopted;
}

/** Makes `settings`, and fails if that changes the text that `shown` gives, unless that text did not match `matters`. */
function check(what: string, shown: string, settings: Settings, matters = ''): Query {
  return {
    text: `
      select pg_catalog.current_setting(pg_catalog.concat('${CONNECTION_DIFFERS} ${what} ', was, ' instead of ', ${shown}))
      from (select ${shown} as was offset 0) found
      where case when ${settingCalls(Object.keys(settings))} is not null
        then was operator(pg_catalog.<>) ${shown} and was operator(pg_catalog.~) '${matters}' end`,
    values: Object.values(settings),
  };
}

/** Statements that fail unless the server connection has the role and the path that were adopted, if any. */
export function adoptedChecks({ session_authorization, role, search_path }: Adopted): Query[] {
  const schemas = 'pg_catalog.current_schemas(false)::pg_catalog.text';
  const actor = { session_authorization: session_authorization ?? null, role: role ?? null };
  return [
    ...(role === undefined ? [] : [check('role', 'current_user::pg_catalog.text', actor)]),
    ...(search_path === undefined ? [] : [check('search_path', schemas, { search_path }, OWN_SCHEMA.source)]),
  ];
}

/** The notice and hint for a statement of a source that has adopted something. */
export function adoptedNotice({ name }: Source, adopted: Adopted): [string, string] | undefined {
  const settings = Object.entries(adopted).map(([setting, value]) => `${setting} = ${value}`);
  if (settings.length === 0) return undefined;
  return [
    `source "${name}" runs with ${settings.join(' and ')}, set by its pooler or left by another client`,
    `Give the role and search_path that you mean in the options of connectors.${name}.connection_string.`,
  ];
}
