import { getSystemErrorMap } from 'node:util';
import { NirvError, SqlState } from '../../sql/errors.js';

export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

/** Restates an error of the file system or of gzip without the server's paths. Others pass unchanged. */
export function explainSystemError(error: unknown, name: string, action = 'read'): unknown {
  const code = errorCode(error);
  if (code === undefined || error instanceof NirvError) return error;
  if (code.startsWith('Z_')) {
    return new NirvError(SqlState.badFileFormat, `file "${name}" is a damaged or incomplete gzip file`, {
      cause: error,
    });
  }
  const reason = [...getSystemErrorMap().values()].find(([each]) => each === code)?.[1];
  if (reason === undefined) return error;
  const state = code === 'ENOSPC' ? SqlState.diskFull : SqlState.ioError;
  return new NirvError(state, `could not ${action} "${name}": ${reason}`, { cause: error });
}
