/** Results that are known whole when their statement returns. */
import { Readable } from 'node:stream';
import type { Batches } from '../../connectors/contract.js';
import { rowsToBatch } from '../../sql/arrow/encode.js';
import { TEXT, type Field } from '../../sql/types.js';
import type { Value } from '../../sql/values/value.js';
import type { Result } from '../interface.js';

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
