/**
 * What a pooler's connect_query has set cannot be told from what another client has left. Undoing a role could widen
 * nirv's rights, and undoing a search path could make a name mean another table. So both are kept, unless the URL gives them.
 */
import type pg from 'pg';
import { widerRole } from './errors.js';
import type { Settings } from './settings.js';
import type { Source } from './source.js';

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

/** Later logins keep to what the first one found: a name must mean one table, and a pooler's reset query drops the role. */
const atFirstLogin = new WeakMap<Source, Readonly<Record<string, string>>>();

/** `given` is what the URL sets. */
export async function adoptSettings(
  client: pg.Client,
  source: Source,
  found: FoundSettings,
  given: Settings,
): Promise<Readonly<Record<string, string>>> {
  const role: Record<string, string> = {};
  if (!('role' in given) && found.foundUser !== found.user && !atFirstLogin.get(source)?.role) {
    const { rowCount } = await client.query(IS_NARROWER, [found.user, found.foundUser]);
    if (rowCount === 0) throw widerRole(source, found.foundUser, found.user);
    if (found.foundSessionUser !== found.sessionUser) role.session_authorization = found.foundSessionUser;
    role.role = found.foundUser;
  }
  // A path with only the system's schemas, such as pg_dump leaves, is not meant for nirv.
  const hasPath = found.sessionPath !== found.loginPath && /[{,](?!pg_|\})/.test(found.foundSchemas);
  const first =
    atFirstLogin.get(source) ??
    (hasPath && !('search_path' in given) ? { ...role, search_path: found.sessionPath } : role);
  atFirstLogin.set(source, first);
  return { ...role, ...first };
}
