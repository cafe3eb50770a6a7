/** A table of a protocol's own catalog, whose rows are made when it is read. */
import { present } from '../../sql/errors.js';
import type { Table } from '../../sql/plan/table.js';
import { parseTypeName } from '../../sql/types/sql-type.js';
import type { Value } from '../../sql/values/value.js';

export interface Database {
  readonly name: string;
  readonly isSystem: boolean;
  readonly tables: readonly Table[];
}

/** By column name. What is left out is NULL. */
export type Row = Readonly<Record<string, Value | undefined>>;

export interface View<Context = undefined> extends Table {
  /** For a view of the databases: the column that names each, and the one that names their tables. */
  readonly narrowedBy?: { readonly database: string; readonly table?: string };
  /** `databases` holds only what the query's conditions may want, and is empty without `narrowedBy`. */
  readonly rows: (databases: readonly Database[], context: Context) => Iterable<Row>;
}

/** `columns` lists names, each with `:type` unless it is text. With no `rows`, the view is empty. */
export function view<Context = undefined>(
  name: string,
  columns: string,
  rows: View<Context>['rows'] = () => [],
  narrowedBy?: View['narrowedBy'],
): View<Context> {
  return {
    name,
    rows,
    narrowedBy,
    columns: columns
      .trim()
      .split(/\s+/)
      .map((column) => {
        const [columnName = '', type = 'text'] = column.split(':');
        return { name: columnName, type: present(parseTypeName(type)), nullable: true };
      }),
  };
}
