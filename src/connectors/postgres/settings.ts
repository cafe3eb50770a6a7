/**
 * The settings that statements run under. A direct session has them from its start, and changes two for a
 * statement that needs it. Behind a pooler each transaction makes all of them, and none outlasts it.
 */
import { quoteIdentifier, quoteString } from '../../sql/writer/quote.js';
import type { ServerFacts } from './session.js';
import { runMessages } from './wire-query.js';

/** By name. Null stands for the value that the login starts with. */
export type Settings = Readonly<Record<string, string | null>>;

/** What nirv's SQL and its reading of values rely on. The rest, such as locales, is left as the source's views expect it. */
const PINNED = {
  client_encoding: 'UTF8',
  standard_conforming_strings: 'on',
  transform_null_equals: 'off',
  array_nulls: 'on',
  quote_all_identifiers: 'off',
  timezone: 'UTC',
  // This keeps the database's order of day and month for input.
  datestyle: 'ISO',
  intervalstyle: 'postgres',
  extra_float_digits: '3',
  bytea_output: 'hex',
  // Any other value makes index scans return a sample of the matching rows.
  gin_fuzzy_search_limit: '0',
  default_transaction_read_only: 'on',
  // A standby refuses `serializable`.
  default_transaction_isolation: 'read committed',
  client_min_messages: 'error',
};

/** These say who the session acts as. `RESET ALL` leaves them alone. */
export const AS_LOGIN = ['session_authorization', 'role'];

/** With nothing else on the path, catalog queries need not qualify their names. */
export const CATALOG_PATH = 'pg_catalog, pg_temp';

export interface TransactionMode {
  readonly isolation: 'read committed' | 'repeatable read' | 'serializable';
  /** Only a transaction that writes is ever committed. */
  readonly writes: boolean;
}

export const READ_ONLY: TransactionMode = { isolation: 'read committed', writes: false };

export function beginText({ isolation, writes }: TransactionMode): string {
  return `begin isolation level ${isolation} read ${writes ? 'write' : 'only'}`;
}

/** These set what differs from one statement to the next. A direct session has them prepared. */
const CLIENT_SCOPE = { name: 'nirv_scope', text: settingText(['search_path', 'TimeZone']) };
const CATALOG_SCOPE = {
  name: 'nirv_catalog',
  text: `select where pg_catalog.set_config('search_path', '${CATALOG_PATH}', true) is null`,
};

/** `RESET ALL` would outlast a commit. This does not, but it misses custom settings, which the server does not list. */
const RESET_LOCALLY = `
  select from pg_catalog.pg_settings
  where case when source = 'session' and name::text <> all('{transaction_isolation,transaction_read_only,transaction_deferrable}')
    then pg_catalog.set_config(name::text, null, true) is null end`;

/**
 * A path that does not name pg_catalog has it first, and `current_schema()` stays the source's own. One that
 * does not name pg_temp has that first, where a pooler's other clients may have left tables.
 */
export function ownPath(schemas: readonly string[]): string {
  const own = schemas.filter((schema) => !['', 'pg_catalog', 'pg_temp'].includes(schema));
  return own.length === 0 ? CATALOG_PATH : `${own.map(quoteIdentifier).join(', ')}, pg_temp`;
}

/** For a direct session only. */
export function pinningSession(path: string): string {
  return [
    beginText(READ_ONLY),
    ...Object.entries(PINNED).map(([name, value]) => `set ${name} = '${value}'`),
    `set search_path = ${path}`,
    ...[CLIENT_SCOPE, CATALOG_SCOPE].map(({ name, text }) => `prepare ${name} as ${text}`),
    'commit',
  ].join(';\n');
}

/** Gives no row, and takes the values as parameters. They hold until the transaction ends. */
function settingText(names: readonly string[]): string {
  const calls = names.map(
    (name, index) => `pg_catalog.set_config(${quoteString(name)}, $${index + 1}, true)`,
  );
  return `select where pg_catalog.concat(${calls.join(', ')}) is null`;
}

function setting(settings: Settings): Buffer[] {
  return runMessages({ text: settingText(Object.keys(settings)), values: Object.values(settings) });
}

/** The messages that begin a transaction. Behind a pooler they also hide what its other clients have set. */
export function beginning(
  { isPooled, settings, adopted, path }: ServerFacts,
  mode: TransactionMode,
): Buffer[] {
  const run = (text: string): Buffer[] => runMessages({ text });
  const begin = run(beginText(mode));
  if (!isPooled) return begin;
  const asLogin = Object.fromEntries(AS_LOGIN.map((name) => [name, null]));
  // A transaction that only reads is rolled back, and its RESET ALL with it. But a connect_query that
  // has set the role or the path may also have made custom settings for the role's policies.
  const resetting =
    !mode.writes && Object.keys(adopted).length === 0
      ? [...run('reset all'), ...setting({ ...asLogin, client_encoding: 'UTF8' })]
      : [
          ...setting({ ...asLogin, statement_timeout: null, search_path: CATALOG_PATH }),
          ...run(RESET_LOCALLY),
          ...setting({ client_encoding: 'UTF8' }),
        ];
  // The URL's order of day and month must be set before the pinned style.
  const wanted = setting({ application_name: 'nirv', ...settings, ...adopted });
  return [...begin, ...resetting, ...wanted, ...setting({ ...PINNED, search_path: path })];
}

/** The messages that go before a catalog query, in the same round trip. */
export function forCatalog({ isPooled }: ServerFacts): Buffer[] {
  return runMessages(isPooled ? { text: CATALOG_SCOPE.text } : { name: CATALOG_SCOPE.name });
}

/** The same for a read or a write. `isFresh` says that nothing in its transaction has changed a setting yet. */
export function forClient({ isPooled, path }: ServerFacts, zone: string, isFresh: boolean): Buffer[] {
  if (isFresh && zone === 'UTC') return [];
  const { name, text } = CLIENT_SCOPE;
  return runMessages({ ...(isPooled ? { text } : { name }), values: [path, zone] });
}
