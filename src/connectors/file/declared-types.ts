import { didYouMean, NirvError, present, SqlState } from '../../sql/errors.js';
import { parseTypeName, type SqlType } from '../../sql/types/sql-type.js';
import type { ReadOptions } from './options.js';

/** The `types` option, by column name in lower case. */
export type DeclaredTypes = ReadonlyMap<string, SqlType>;

export function declaredTypes(
  { types = {} }: ReadOptions,
  table: string,
  columns: readonly string[],
): DeclaredTypes {
  const known = new Set(columns.map((name) => name.toLowerCase()));
  const entries = Object.entries(types).map(([name, type]): [string, SqlType] => {
    const key = name.normalize().toLowerCase();
    if (known.has(key)) return [key, present(parseTypeName(type))];
    throw new NirvError(
      SqlState.undefinedColumn,
      `the types option names column "${name}", which "${table}" lacks`,
      {
        hint: didYouMean(name, columns) ?? `Its columns are ${columns.join(', ')}.`,
      },
    );
  });
  return new Map(entries);
}
