/** What went wrong at a PostgreSQL source, as the user should read it. */
import pg from 'pg';
import { NirvError, SqlState } from '../../sql/errors.js';
import { TABLE_ALTERED } from './describe-queries.js';
import type { Source } from './source.js';

const MISSING_NAME: readonly string[] = [SqlState.undefinedColumn, SqlState.undefinedTable];
const ENCODING_ROUTINES = [
  'report_invalid_encoding',
  'report_invalid_encoding_int',
  'report_untranslatable_char',
];

/** No setting has a name that starts so. Asking for one raises an error that holds the rest of the name. */
export const CONNECTION_DIFFERS = 'nirv_found_a_connection_with';
const DIFFERENCE = new RegExp(`${CONNECTION_DIFFERS} ((\\w+) .* instead of (?:[{].*[}]|[^"]*))`, 's');

/** `error` is the server's answer to a statement, or what the socket said instead. */
export function statementError(source: Source, error: unknown): NirvError {
  const { name } = source;
  if (error instanceof NirvError) return error;
  if (!(error instanceof pg.DatabaseError)) {
    return new NirvError(SqlState.connectionFailure, `lost the connection to source "${name}"`, {
      detail: reasonOf(error),
      hint: 'Check that the server is running, then run the query again.',
      cause: error,
    });
  }
  const { code = SqlState.sourceError, message, detail, hint } = error;
  const named = `source "${name}": ${message}`;
  const insideFunction = error.where !== undefined || error.internalQuery !== undefined;
  if (message.includes(TABLE_ALTERED)) return schemaChanged(source, 'a table was altered');
  const [, difference, setting] = DIFFERENCE.exec(message) ?? [];
  if (difference && setting) {
    return new NirvError(
      SqlState.objectNotInPrerequisiteState,
      `the pooler of source "${name}" gave a connection that has the ${difference}`,
      {
        detail:
          "Its server connections differ, so nirv cannot tell the pooler's own setting from what another client has left.",
        hint: `Name the one to use in connectors.${name}.connection_string: options=-c%20${setting}%3D… If another client had left the one that nirv adopted, restarting nirv also forgets it.`,
      },
    );
  }
  if (message.includes('not allowed in statement pooling mode')) {
    return new NirvError(
      SqlState.objectNotInPrerequisiteState,
      `the pooler of source "${name}" is in statement mode`,
      {
        detail:
          'nirv runs each statement in a transaction, to keep its settings and its cancel requests from other clients.',
        hint: 'Give nirv a pool with pool_mode = transaction, or connect to the server directly.',
        cause: error,
      },
    );
  }
  if (code === SqlState.invalidParameterValue && message.includes('TimeZone') && !insideFunction) {
    source.zones.forget();
    return new NirvError(code, `source "${name}" does not know the session's time zone`, {
      detail: message,
      hint: "Its time zone data may have changed. Run the statement again, or SET TIME ZONE to a name in the source's pg_timezone_names.",
      cause: error,
    });
  }
  if (ENCODING_ROUTINES.includes(error.routine ?? '')) {
    return new NirvError(code, named, {
      hint: 'Text travels as UTF-8. If a SQL_ASCII database holds another encoding, read it through a view that uses convert().',
      cause: error,
    });
  }
  // One PostgreSQL holding all the data would have said the same.
  if (/^2[123]/.test(code)) return new NirvError(code, message, { detail, hint, cause: error });
  if (insideFunction)
    return new NirvError(code, named, { detail: detail ?? error.where, hint, cause: error });
  if (MISSING_NAME.includes(code)) return new NirvError(SqlState.schemaChanged, named, { cause: error });
  return new NirvError(code, named, { detail, hint, cause: error });
}

/** `address` is missing when the connection string itself could not be used. */
export function connectError({ name }: Source, address: string | undefined, error: unknown): NirvError {
  if (error instanceof NirvError) return error;
  const code = (error instanceof pg.DatabaseError && error.code) || SqlState.unableToConnect;
  const place = address === undefined ? '' : ` at ${address}`;
  return new NirvError(code, `could not connect to source "${name}"${place}: ${reasonOf(error)}`, {
    hint: connectHint(code, `connectors.${name}`),
    cause: error,
  });
}

/** A pooler lets a client in even when it has no server connection for it. */
export function noAnswer({ name }: Source, seconds: number): NirvError {
  return new NirvError(
    SqlState.tooManyConnections,
    `source "${name}" accepted the login, but ran no statement within ${seconds} s`,
    { hint: 'If a pooler is in front of it, all its server connections may be in use.' },
  );
}

/** `role` was found set on a pooler's server connection. */
export function widerRole({ name }: Source, role: string, login: string): NirvError {
  return new NirvError(
    SqlState.insufficientPrivilege,
    `the pooler of source "${name}" gave a connection that is set to the role "${role}", which may have rights that "${login}" lacks`,
    {
      detail: "That may be the pooler's connect_query, or what another client has left.",
      hint: `Name the role to use in connectors.${name}.connection_string: options=${encodeURIComponent(`-c role=${role.replace(/[\s\\]/g, '\\$&')}`)}, or role%3Dnone for the login's own rights.`,
    },
  );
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
