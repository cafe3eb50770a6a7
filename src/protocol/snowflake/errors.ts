import { SqlState, type NirvError } from '../../sql/errors.js';
import { withHint } from '../results/statements.js';

/** Snowflake's number for a SQLSTATE or its class, and its own SQLSTATE where that differs. */
const CODES: Partial<Record<string, readonly [code: string, state?: string]>> = {
  [SqlState.syntaxError]: ['001003', '42000'],
  [SqlState.undefinedTable]: ['002003', '42S02'],
  [SqlState.undefinedColumn]: ['000904', '42000'],
  [SqlState.invalidCatalogName]: ['002043', '02000'],
  [SqlState.invalidSchemaName]: ['002003', '02000'],
  [SqlState.insufficientPrivilege]: ['003001'],
  [SqlState.queryCanceled]: ['000604'],
  [SqlState.invalidCursorName]: ['000709', '02000'],
  [SqlState.divisionByZero]: ['100051'],
  [SqlState.featureNotSupported]: ['000002'],
  '22': ['100038'],
  '28': ['390100', '08004'],
  XX: ['000603'],
};

export const TIMED_OUT = '000630';

export function failureOf(error: NirvError): { code: string; sqlState: string; message: string } {
  const [code, sqlState = error.code] = CODES[error.code] ?? CODES[error.code.slice(0, 2)] ?? ['000001'];
  return {
    code: code === '000604' && error.message.includes('timeout') ? TIMED_OUT : code,
    sqlState,
    message: withHint(error),
  };
}
