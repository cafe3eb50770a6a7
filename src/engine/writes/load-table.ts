/** Rows from outside the engine into a table, as one statement. */
import type { Table, TableColumn } from '../../sql/plan/table.js';
import { pathOf } from '../catalog/describe-table.js';
import { pathName } from '../catalog/guard.js';
import type { GivenRows, Result } from '../interface.js';
import type { TableReference } from '../planner/table-references.js';
import { finished } from '../statements/results.js';
import { resultOf, writeContext, type Attempt } from './attempt.js';
import { insertRows } from './insert.js';
import { alreadyExists, createFilled, placeFor, type Place } from './tables.js';

export const IF_EXISTS = ['fail', 'append', 'truncate', 'replace'] as const;

export interface TableLoad {
  readonly table: TableReference;
  readonly ifExists: (typeof IF_EXISTS)[number];
  /** The rows for a new table, whose columns they give. */
  fresh(): Promise<GivenRows>;
  /** The rows for this table, and the columns that they go in. */
  into(table: Table): Promise<GivenRows & { readonly columns: readonly TableColumn[] }>;
}

/**
 * Where to load. An existing table whose name differs only in letter case is the target, since queries would read
 * that one.
 */
async function placeToLoad(reference: TableReference, attempt: Attempt): Promise<Place> {
  const place = await placeFor(reference, attempt);
  const listed = place.existing ? [] : await place.source.connector.listTables(attempt).catch(() => []);
  const [only, other] = listed.filter(
    (each) => pathName(each).toLowerCase() === pathName(place).toLowerCase(),
  );
  return only && !other
    ? placeFor({ ...reference, source: place.source.name, path: pathOf(only) }, attempt)
    : place;
}

/** Loads the rows. The result's `command` says whether the table was created, replaced or added to. */
export async function runLoad(load: TableLoad, attempt: Attempt): Promise<Result> {
  const place = await placeToLoad(load.table, attempt);
  const { source, existing: table } = place;
  if (table && load.ifExists === 'fail')
    throw alreadyExists(place, 'Choose what to do if it exists: append, truncate or replace.');
  if (!table || load.ifExists === 'replace') {
    const rows = await load.fresh();
    const columns = rows.fields.map((field) => ({ ...field, nullable: true }));
    const rowCount = await createFilled(place, { columns, unique: [] }, {}, rows, attempt);
    return { ...finished(table ? 'replaced' : 'created'), rowCount };
  }
  const rows = await load.into(table);
  const transaction = await attempt.open(source, {});
  if (load.ifExists === 'truncate') await transaction.truncate([table], writeContext(source, attempt));
  const target = { source, table };
  const written = insertRows(transaction, { target, columns: rows.columns }, rows, attempt);
  return resultOf(load.ifExists === 'truncate' ? 'truncated' : 'appended', target, written, attempt);
}
