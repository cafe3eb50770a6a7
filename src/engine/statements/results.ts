/** Results that are known whole when their statement returns. */
import { Readable } from 'node:stream';
import type { Batches } from '../../connectors/contract.js';
import { rowsToBatch } from '../../sql/arrow/encode.js';
import { TEXT, type Field } from '../../sql/types/sql-type.js';
import type { Value } from '../../sql/values/value.js';
import type { Result } from '../interface.js';

const COUNTED_COMMANDS: ReadonlySet<string> = new Set([
  'SELECT',
  'FETCH',
  'MOVE',
  'COPY',
  'UPDATE',
  'DELETE',
]);

/** What PostgreSQL says when a command is complete. An INSERT once gave its row's OID, hence the 0. */
export function commandTag(command: string, rows: number): string {
  if (command === 'INSERT') return `INSERT 0 ${rows}`;
  return COUNTED_COMMANDS.has(command) ? `${command} ${rows}` : command;
}

export function textColumns(...names: string[]): Field[] {
  return names.map((name) => ({ name, type: TEXT, nullable: false }));
}

export function finished(
  command: string,
  columns?: readonly Field[],
  rows: readonly (readonly Value[])[] = [],
): Result {
  const batches: Batches = Readable.from(columns && rows.length > 0 ? [rowsToBatch(columns, rows)] : []);
  return { command, columns, batches, close: () => Promise.resolve() };
}
