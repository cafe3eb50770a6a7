import { buffer } from 'node:stream/consumers';
import { NirvError, SqlState } from '../sql/errors.js';

/** All of standard input, without a byte-order mark. */
export async function readInput(): Promise<string> {
  const bytes = await buffer(process.stdin);
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    throw new NirvError(SqlState.characterNotInRepertoire, 'standard input is not UTF-8');
  }
}
