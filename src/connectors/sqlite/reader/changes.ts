/** Running the statements of a write transaction. */
import type Database from 'better-sqlite3';
import { fitValue } from '../../../sql/types/fit.js';
import type { TableColumn } from '../../../sql/plan/table.js';
import type { Field, SqlType } from '../../../sql/types/sql-type.js';
import { UTC } from '../../../sql/values/time-zone.js';
import type { Value } from '../../../sql/values/value.js';
import { fromSqlite, toSqlite, type SqliteValue } from '../../../sql/dialects/sqlite/values.js';
import type { RemoteStatement } from '../../../sql/writer/statement.js';
import type { Changed, RowStatement } from '../messages.js';
import { encodeResult } from './encode-result.js';
import { storeValue } from './store-value.js';

/** `nirv_write(value, how)` turns a value inside a statement into what its column stores. */
export function registerWriteFunction(database: Database.Database): void {
  let latest: { how: string; parsed: [SqlType, TableColumn] } | undefined;
  database.function(
    'nirv_write',
    { directOnly: true, safeIntegers: true, deterministic: true },
    (value: SqliteValue, how: string) => {
      if (latest?.how !== how) latest = { how, parsed: JSON.parse(how) as [SqlType, TableColumn] };
      const [type, column] = latest.parsed;
      return storeValue(fitValue(fromSqlite(value, type), type, column, UTC), column);
    },
  );
}

function runEach(
  database: Database.Database,
  text: string,
  runs: Iterable<SqliteValue[]>,
  fields: readonly Field[],
): Changed {
  const statement = database.prepare<[unknown[]], SqliteValue[]>(text);
  const returned: SqliteValue[][] = [];
  let count = 0;
  for (const values of runs) {
    if (fields.length === 0) count += statement.run(values).changes;
    else for (const row of statement.raw().iterate(values)) count = returned.push(row);
  }
  const columns = fields.map((field, index) =>
    encodeResult(
      returned.map((row) => row[index] ?? null),
      field,
    ),
  );
  const generatedKey =
    /^INSERT/.test(text) && count > 0
      ? (database.prepare('SELECT last_insert_rowid()').pluck().get() as bigint)
      : undefined;
  return { count, generatedKey, returned: returned.length > 0 ? { length: count, columns } : undefined };
}

export function runChange(
  database: Database.Database,
  { text, parameters, columns }: RemoteStatement,
): Changed {
  return runEach(database, text, [parameters.map(({ value, type }) => toSqlite(value, type))], columns);
}

export function runForRows(
  database: Database.Database,
  { text, given, returning }: RowStatement,
  rows: readonly (readonly Value[])[],
): Changed {
  const runs = rows.map((row) => given.map(({ column, place }) => storeValue(row[place] ?? null, column)));
  return runEach(database, text, runs, returning);
}
