/** Types for columns that declare none, from the values that they hold. */
import type Database from 'better-sqlite3';
import { BYTEA, FLOAT8, INT8, TEXT, type SqlType } from '../../../sql/types/sql-type.js';
import { chain } from '../../../sql/writer/context.js';
import { quoteIdentifier } from '../../../sql/writer/quote.js';

/** Each of these types reads the storage classes of those before it. */
const WIDENING = [INT8, FLOAT8, TEXT, BYTEA];

interface Bounds {
  /** How many of a column's values decide its type. */
  readonly values: number;
  /** How many rows are searched for them. -1 is all. */
  readonly rows: number;
}

const TABLE: Bounds = { values: 100_000, rows: -1 };
/** A view's rows may be costly, or endless. */
const VIEW: Bounds = { values: 1000, rows: 100_000 };

/** The narrowest type that reads each column's first values. Undefined for one in which only NULLs were found. */
export function inferTypes(
  database: Database.Database,
  table: string,
  isStored: boolean,
  columns: readonly string[],
): (SqlType | undefined)[] {
  const { values, rows } = isStored ? TABLE : VIEW;
  const types = new Map<string, SqlType>();
  // A pass reads the rows in which any undecided column has a value. Most tables need only one.
  for (let left = columns; left.length > 0; left = left.filter((name) => !types.has(name))) {
    const names = left.map((_, place) => `c${place}`);
    const ranks = left.map(
      (name, place) =>
        `CASE typeof(${quoteIdentifier(name)}) WHEN 'integer' THEN 0 WHEN 'real' THEN 1 WHEN 'text' THEN 2 WHEN 'blob' THEN 3 END AS c${place}`,
    );
    const sql = `SELECT count(*), ${names.map((name) => `max(${name})`).join(', ')} FROM (
      SELECT * FROM (SELECT ${ranks.join(', ')} FROM ${quoteIdentifier(table)} LIMIT ${rows})
      WHERE ${chain(
        names.map((name) => `${name} NOTNULL`),
        'OR',
      )} LIMIT ${values})`;
    const [count, ...widest] = database.prepare<[], (bigint | null)[]>(sql).raw().get() ?? [];
    left.forEach((name, place) => {
      const type = WIDENING[Number(widest[place] ?? -1)];
      if (type) types.set(name, type);
    });
    if (Number(count) < values) break;
  }
  return columns.map((name) => types.get(name));
}
