/** What a new session finds out about its server, and whether it has a server process to itself. */
import type pg from 'pg';
import type { PostgresServer } from '../../sql/dialects/postgres/index.js';
import { quoteString } from '../../sql/writer/quote.js';
import { adoptSettings, type Adopted, type FoundSettings } from './adopt-settings.js';
import { settingsOf } from './connection-string.js';
import {
  AS_LOGIN,
  beginText,
  CATALOG_PATH,
  ownPath,
  pinningSession,
  READ_ONLY,
  type Settings,
} from './settings.js';
import type { Source } from './source.js';
import type { Query } from './wire-query.js';

export interface ServerFacts {
  readonly version: string;
  readonly text: PostgresServer & { readonly version: number };
  /** The schemas on the login's search path. */
  readonly schemas: readonly string[];
  /** The search path for reads and writes. */
  readonly path: string;
  /** Whether other clients may get the same server process between two transactions. */
  readonly isPooled: boolean;
  /** Whether an event trigger runs at login. RESET ALL would undo what it has set. */
  readonly hasLoginTrigger: boolean;
  /** What the URL sets. A pooler may not have passed it on. */
  readonly settings: Settings;
  /** The role and search path that were found on a pooler's server connection, where they are not the login's own. */
  readonly adopted: Adopted;
}

/** What asking about tables needs. */
export interface Catalog {
  readonly facts: ServerFacts;
  query<Row extends pg.QueryResultRow>(query: Query, signal: AbortSignal): Promise<Row[]>;
}

/**
 * A pooler may be listening, so this is one transaction that changes nothing, whatever its other clients have set.
 * `datlocprovider` is read by way of JSON because servers before 15 do not have it.
 */
const probe = (names: readonly string[]): string => `
  ${beginText(READ_ONLY)};
  select pg_catalog.pg_backend_pid() as pid, pg_catalog.current_setting('search_path') as "sessionPath",
    current_user as "foundUser", session_user as "foundSessionUser",
    pg_catalog.current_schemas(false)::pg_catalog.text as "foundSchemas";
  reset all;
  set local client_encoding = 'UTF8';
  ${AS_LOGIN.map((name) => `set local ${name} to default;`).join(' ')}
  select pg_catalog.current_setting('search_path') as "loginPath";
  set local search_path = ${CATALOG_PATH};
  select current_user::text as user, session_user::text as "sessionUser",
    current_setting('server_version') as version,
    current_setting('server_version_num')::int as number,
    current_setting('server_encoding') as encoding,
    current_setting('datestyle') like '%MDY' and current_setting('timezone_abbreviations') = 'Default'
      as "readsDatesAlike",
    exists (select from pg_event_trigger where evtevent = 'login' and evtenabled <> 'D') as "hasLoginTrigger",
    array(select lower(name) from pg_settings
          where cardinality(given) > 0 and lower(name) = any(given) and context like '%user') as settable,
    (select collname::text from pg_collation
     where collnamespace = 'pg_catalog'::regnamespace
       and collname in ('pg_c_utf8', 'C.utf8', 'C.UTF-8')
       and collencoding = pg_char_to_encoding(current_setting('server_encoding'))
     order by collname desc limit 1) as collation,
    (select case coalesce(to_json(d) ->> 'datlocprovider', 'c')
       when 'c' then datcollate in ('C', 'POSIX') when 'b' then true else false end
     from pg_database d where datname = current_database()) as bytewise
  from (select array[${names.map(quoteString).join(', ')}]::text[] as given) url;
  rollback`;

interface Findings extends FoundSettings {
  readonly pid: number;
  readonly version: string;
  readonly number: number;
  readonly encoding: string;
  readonly readsDatesAlike: boolean;
  readonly hasLoginTrigger: boolean;
  readonly settable: readonly string[];
  readonly collation: string | null;
  readonly bytewise: boolean;
}

export async function startSession(client: pg.Client, source: Source): Promise<ServerFacts> {
  const wanted = settingsOf(source.url);
  // Several statements give a result each.
  const results = (await client.query(probe(Object.keys(wanted)))) as unknown as pg.QueryResult<object>[];
  const found = Object.assign({}, ...results.flatMap(({ rows }) => rows)) as Findings;
  const { encoding, collation, bytewise } = found;
  // A pooler makes up the process id that it gives at login, since cancel requests must come to it.
  const isPooled = found.pid !== (client as pg.Client & { processID: number }).processID;
  // The URL's other options are meant for the pooler itself.
  const settings = Object.fromEntries(
    Object.entries(wanted).filter(([name]) => found.settable.includes(name) || /^role$|\./.test(name)),
  );
  const adopted = isPooled ? await adoptSettings(client, source, found, settings) : {};
  const { role = found.user, search_path: pooledPath } = { ...settings, ...adopted };
  const user = role === 'none' ? found.sessionUser : role;
  const schemas = identifiers(isPooled ? (pooledPath ?? found.loginPath) : found.sessionPath);
  const path = ownPath(schemas);
  if (!isPooled) await client.query(pinningSession(path));
  return {
    version: found.version.replace(/ .*/, ''),
    text: {
      version: found.number,
      encoding,
      utf8: encoding === 'UTF8',
      caseCollation: collation ?? undefined,
      bytewise,
      readsDatesItsOwnWay:
        !found.readsDatesAlike || 'datestyle' in settings || 'timezone_abbreviations' in settings,
    },
    schemas: schemas.map((schema) => (schema === '$user' ? user : schema)),
    path,
    isPooled,
    hasLoginTrigger: found.hasLoginTrigger,
    settings,
    adopted,
  };
}

function identifiers(list: string): string[] {
  return [...list.matchAll(/"((?:[^"]|"")*)"|[^,\s]+/g)].map(
    ([bare, quoted]) => quoted?.replaceAll('""', '"') ?? bare.replace(/[A-Z]/g, (c) => c.toLowerCase()),
  );
}
