import { SqlState, type NirvError } from '../../sql/errors.js';
import { withHint } from '../results/statements.js';

/** Trino's name and number for a SQLSTATE, or for its class. */
const CODES: Partial<Record<string, readonly [string, number]>> = {
  [SqlState.syntaxError]: ['SYNTAX_ERROR', 1],
  [SqlState.queryCanceled]: ['USER_CANCELED', 3],
  [SqlState.insufficientPrivilege]: ['PERMISSION_DENIED', 4],
  [SqlState.invalidStatementName]: ['NOT_FOUND', 5],
  [SqlState.undefinedFunction]: ['FUNCTION_NOT_FOUND', 6],
  [SqlState.divisionByZero]: ['DIVISION_BY_ZERO', 8],
  [SqlState.invalidTextRepresentation]: ['INVALID_CAST_ARGUMENT', 9],
  [SqlState.featureNotSupported]: ['NOT_SUPPORTED', 13],
  '23': ['CONSTRAINT_VIOLATION', 16],
  [SqlState.numericValueOutOfRange]: ['NUMERIC_VALUE_OUT_OF_RANGE', 19],
  [SqlState.cardinalityViolation]: ['SUBQUERY_MULTIPLE_ROWS', 28],
  [SqlState.invalidCatalogName]: ['CATALOG_NOT_FOUND', 44],
  [SqlState.invalidSchemaName]: ['SCHEMA_NOT_FOUND', 45],
  [SqlState.undefinedTable]: ['TABLE_NOT_FOUND', 46],
  [SqlState.undefinedColumn]: ['COLUMN_NOT_FOUND', 47],
  [SqlState.datatypeMismatch]: ['TYPE_MISMATCH', 58],
  XX: ['GENERIC_INTERNAL_ERROR', 65536],
  [SqlState.adminShutdown]: ['SERVER_SHUTTING_DOWN', 65545],
  '53': ['GENERIC_INSUFFICIENT_RESOURCES', 131072],
  '08': ['GENERIC_EXTERNAL_ERROR', 196608],
  HV: ['GENERIC_EXTERNAL_ERROR', 196608],
};
const TYPES = ['USER_ERROR', 'INTERNAL_ERROR', 'INSUFFICIENT_RESOURCES', 'EXTERNAL'];

export function errorObject(error: NirvError): object {
  const [errorName, errorCode] = CODES[error.code] ??
    CODES[error.code.slice(0, 2)] ?? ['GENERIC_USER_ERROR', 0];
  const message = withHint(error);
  return {
    message,
    sqlState: error.code,
    errorCode,
    errorName,
    errorType: TYPES[errorCode >> 16],
    failureInfo: { type: 'io.trino.spi.TrinoException', message, suppressed: [], stack: [] },
  };
}
