/** What went wrong at a PostgreSQL source, as the user should read it. */
import pg from 'pg';
import { NirvError, SqlState } from '../../sql/errors.js';
import type { Source } from './source.js';

const MISSING_NAME: readonly string[] = [SqlState.undefinedColumn, SqlState.undefinedTable];

/** `error` is the server's answer to a statement, or what the socket said instead. */
export function statementError({ name }: Source, error: unknown): NirvError {
  if (error instanceof NirvError) return error;
  if (!(error instanceof pg.DatabaseError)) {
    return new NirvError(SqlState.connectionFailure, `lost the connection to source "${name}"`, {
      detail: reasonOf(error),
      hint: 'Check that the server is running, then run the query again.',
      cause: error,
    });
  }
  const { code = SqlState.sourceError, message, detail, hint } = error;
  // One PostgreSQL holding all the data would have said the same.
  if (/^2[123]/.test(code)) return new NirvError(code, message, { detail, hint, cause: error });

  const named = `source "${name}": ${message}`;
  const insideFunction = error.where !== undefined || error.internalQuery !== undefined;
  if (insideFunction && (MISSING_NAME.includes(code) || code === SqlState.undefinedFunction)) {
    return new NirvError(code, named, {
      detail: error.where,
      hint: 'nirv reads with search_path = pg_catalog. Give the function its own, with ALTER FUNCTION … SET search_path.',
      cause: error,
    });
  }
  if (MISSING_NAME.includes(code)) return new NirvError(SqlState.schemaChanged, named, { cause: error });
  return new NirvError(code, named, { detail, hint, cause: error });
}

/** `address` is missing when the connection string itself could not be used. */
export function connectError({ name }: Source, address: string | undefined, error: unknown): NirvError {
  const code = (error instanceof pg.DatabaseError && error.code) || SqlState.unableToConnect;
  const place = address === undefined ? '' : ` at ${address}`;
  return new NirvError(code, `could not connect to source "${name}"${place}: ${reasonOf(error)}`, {
    hint: connectHint(code, `connectors.${name}`),
    cause: error,
  });
}

function connectHint(code: string, section: string): string {
  const setting = `${section}.connection_string`;
  if (code.startsWith('28')) return `Check the user name and password in ${setting}.`;
  if (code === SqlState.invalidCatalogName) return `Check the database name in ${setting}.`;
  if (code === SqlState.tooManyConnections) return `Lower ${section}.pool_config.max_connections.`;
  return `Check that the server is running and that ${setting} is right.`;
}

const SOCKET_REASONS = new Map([
  ['ECONNREFUSED', 'connection refused'],
  ['ECONNRESET', 'the server closed the connection'],
  ['ENOTFOUND', 'no such host'],
  ['EAI_AGAIN', 'the host name could not be resolved'],
  ['EHOSTUNREACH', 'no route to the host'],
  ['ENETUNREACH', 'no route to the host'],
  ['ETIMEDOUT', 'the connection timed out'],
]);

function reasonOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  // How the driver reports a login with no password.
  if (error.message.includes('client password must be')) return 'the server asks for a password';
  return SOCKET_REASONS.get(String((error as NodeJS.ErrnoException).code)) ?? error.message;
}

export function schemaChanged({ name }: Source, what: string): NirvError {
  return new NirvError(SqlState.schemaChanged, `source "${name}": ${what} while the query ran`, {
    hint: 'Run the query again.',
  });
}
