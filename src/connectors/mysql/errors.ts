/** The errors of MySQL and of mysql2, as nirv's. */
import { NirvError, SqlState } from '../../sql/errors.js';
import { placeOf, type MysqlSource } from './address.js';

/** What mysql2 adds to an Error. Only errors that the server sent have a `sqlState`. */
interface DriverError extends Error {
  readonly errno?: number;
  readonly code?: string;
  readonly sqlState?: string;
  readonly syscall?: string;
  readonly fatal?: boolean;
}

const LOCK_NOT_AVAILABLE = '55P03';
const DEADLOCK_DETECTED = '40P01';

/** MySQL's own SQLSTATEs are mostly HY000 or 42000, so its error numbers decide. */
const ERROR_NUMBERS: Readonly<Record<string, readonly number[]>> = {
  [SqlState.cardinalityViolation]: [1242],
  [SqlState.numericValueOutOfRange]: [1264, 1690, 1916],
  [SqlState.stringDataRightTruncation]: [1265, 1406],
  [SqlState.invalidTextRepresentation]: [1292, 1366, 3140],
  [SqlState.notNullViolation]: [1048, 1364],
  [SqlState.foreignKeyViolation]: [1216, 1217, 1451, 1452],
  [SqlState.uniqueViolation]: [1062],
  [SqlState.checkViolation]: [3819, 4025],
  [SqlState.duplicateTable]: [1050],
  [SqlState.datetimeFieldOverflow]: [1441],
  [SqlState.divisionByZero]: [1365],
  [SqlState.invalidRegularExpression]: [1139],
  [SqlState.characterNotInRepertoire]: [1300, 1977, 3854, 3988],
  [SqlState.invalidAuthorization]: [1045, 1130, 1698, 1820, 1862, 3118, 3159, 4151],
  [SqlState.schemaChanged]: [1020, 1049, 1054, 1109, 1146, 1412, 1615],
  [DEADLOCK_DETECTED]: [1213],
  [SqlState.insufficientPrivilege]: [1044, 1142, 1143, 1227, 1370],
  [SqlState.diskFull]: [1021, 1114],
  [SqlState.outOfMemory]: [1037, 1038, 1041],
  [SqlState.tooManyConnections]: [1040, 1203, 1226],
  [SqlState.programLimitExceeded]: [1104, 1117, 1153, 1260, 1301, 1390, 1461, 1931, 3636],
  [SqlState.statementTooComplex]: [1116, 1436, 1473],
  [LOCK_NOT_AVAILABLE]: [1205],
  [SqlState.queryCanceled]: [1028, 1317, 1969, 3024],
  [SqlState.connectionFailure]: [1053, 1152, 1158, 1159, 1160, 1161, 1927, 4031],
};

const STATE_OF = new Map(
  Object.entries(ERROR_NUMBERS).flatMap(([state, numbers]) => numbers.map((number) => [number, state])),
);

export function stateOf(errorNumber: number | undefined): string {
  return STATE_OF.get(errorNumber ?? 0) ?? SqlState.sourceError;
}

/** The server's number for an error that `statementError` made. */
export function errorNumberOf(error: unknown): number | undefined {
  return error instanceof NirvError ? (error.cause as DriverError | undefined)?.errno : undefined;
}

export function isConnectionFailure(error: unknown): boolean {
  return error instanceof NirvError && error.code === SqlState.connectionFailure;
}

export function statementError(error: DriverError, source: MysqlSource): NirvError {
  const state = error.fatal ? SqlState.connectionFailure : stateOf(error.errno);
  if (state === SqlState.connectionFailure) return connectionLost(source, error);
  return new NirvError(state, `source "${source.name}": ${error.message}`, { cause: error });
}

export function connectionLost({ name, address }: MysqlSource, cause?: Error): NirvError {
  return new NirvError(
    SqlState.connectionFailure,
    `lost the connection to source "${name}" at ${placeOf(address)}`,
    {
      detail: cause?.message,
      hint: 'Check that the server is running, then run the query again.',
      cause,
    },
  );
}

const REACHABLE = 'Check that the server is running, and the host and port in connection_string.';
const SSL = 'Check the ssl-mode and ssl-ca options of connection_string.';

export function loginError(error: unknown, source: MysqlSource): NirvError {
  const [state, reason, hint] = explainLogin(error as DriverError, source);
  const message = `could not connect to source "${source.name}" at ${placeOf(source.address)}: ${reason}`;
  return new NirvError(state, message, { hint, cause: error });
}

function explainLogin(
  error: DriverError,
  source: MysqlSource,
): [state: string, reason: string, hint: string] {
  const { errno, code, syscall, message } = error;
  const state = stateOf(errno);
  if (errno === 1049)
    return [SqlState.invalidCatalogName, message, 'Check the database in connection_string.'];
  if (state === SqlState.invalidAuthorization || state === SqlState.insufficientPrivilege) {
    return [state, message, 'Check the user, password and database in connection_string.'];
  }
  if (state === SqlState.tooManyConnections) {
    return [state, message, "Lower pool_config.max_connections, or raise the server's limit."];
  }
  if (code === 'ECONNREFUSED') return [SqlState.unableToConnect, 'connection refused', REACHABLE];
  if (code === 'ENOTFOUND' || code === 'EAI_AGAIN')
    return [SqlState.unableToConnect, 'unknown host', REACHABLE];
  if (code === 'ETIMEDOUT') {
    return [
      SqlState.unableToConnect,
      `no answer in ${source.config.timeout_config.connect_timeout} s`,
      REACHABLE,
    ];
  }
  if (message.includes('allowPublicKeyRetrieval')) {
    const hint =
      'Add ?ssl-mode=VERIFY_IDENTITY to connection_string, or ?get-server-public-key=true on a network you trust.';
    return [SqlState.invalidAuthorization, 'the server wants the password over a secure connection', hint];
  }
  return [SqlState.unableToConnect, message, code?.includes('SSL') || syscall === 'open' ? SSL : REACHABLE];
}
