/**
 * The settings that statements run under. A direct session has them from its start, and changes two for a
 * statement that needs it. Behind a pooler each transaction makes all of them, and none outlasts it.
 */
import { quoteIdentifier, quoteString } from '../../sql/writer/quote.js';

/** By name. Null stands for the value that the login starts with. */
export type Settings = Readonly<Record<string, string | null>>;

/** What nirv's SQL and its reading of values rely on. The rest, such as locales, is left as the source's views expect it. */
export const PINNED = {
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
export const CLIENT_SCOPE = { name: 'nirv_scope', text: settingText(['search_path', 'TimeZone']) };
export const CATALOG_SCOPE = {
  name: 'nirv_catalog',
  text: `select where pg_catalog.set_config('search_path', '${CATALOG_PATH}', true) is null`,
};

/**
 * The search path for reads and writes, from the login's schemas. The server searches an unlisted pg_catalog first, so
 * leaving it out lets built-ins win without changing `current_schema()`. pg_temp is listed last, because the server
 * would otherwise search it first, and find the temporary tables of a pooler's other clients.
 */
export function ownPath(schemas: readonly string[]): string {
  const own = schemas.filter((schema) => !['', 'pg_catalog', 'pg_temp'].includes(schema));
  return own.length === 0 ? CATALOG_PATH : `${own.map(quoteIdentifier).join(', ')}, pg_temp`;
}

/** Statements that pin a direct session's settings. */
export function pinning(path: string): string[] {
  return [
    ...Object.entries(PINNED).map(([name, value]) => `set ${name} = '${value}'`),
    `set search_path = ${path}`,
  ];
}

/** For a direct session only. */
export function pinningSession(path: string): string {
  return [
    beginText(READ_ONLY),
    ...pinning(path),
    ...[CLIENT_SCOPE, CATALOG_SCOPE].map(({ name, text }) => `prepare ${name} as ${text}`),
    'commit',
  ].join(';\n');
}

/** An expression that makes these settings until the transaction ends, with the parameters as values. It is never null. */
export function settingCalls(names: readonly string[]): string {
  const calls = names.map(
    (name, index) => `pg_catalog.set_config(${quoteString(name)}, $${index + 1}, true)`,
  );
  return `pg_catalog.concat(${calls.join(', ')})`;
}

/** The same as a statement, which gives no row. */
export function settingText(names: readonly string[]): string {
  return `select where ${settingCalls(names)} is null`;
}
