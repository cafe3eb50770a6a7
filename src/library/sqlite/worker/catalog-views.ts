/** sqlite_master, and the pragmas that describe tables. */
import { INT8, TEXT, type Field } from '../../../sql/types/sql-type.js';
import type { Value } from '../../../sql/values/value.js';
import { quoteIdentifier } from '../../../sql/writer/quote.js';
import type { AttachedTable, AttachedTables } from './attached-tables.js';

export interface CatalogView {
  readonly columns: readonly Field[];
  /** Each group of rows comes with the name that selects it, as a pragma's argument. Given `argument`, other groups may be left out. */
  read(
    tables: AttachedTables,
    database?: string,
    argument?: string,
  ): Promise<(readonly [string, Value[][]])[]>;
}

export function catalogColumns(names: string, integers: string): Field[] {
  const isInteger = (name: string): boolean => integers.split(' ').includes(name);
  return names.split(' ').map((name) => ({ name, type: isInteger(name) ? INT8 : TEXT, nullable: true }));
}

/** Of tables that share a name, only the one that a query would read. */
function ofTables(columns: Field[], rows: (table: AttachedTable) => Value[][]): CatalogView {
  return {
    columns,
    async read(tables, database, argument) {
      if (argument !== undefined) {
        const table = await tables.find(database, argument);
        return table ? [[argument, rows(table)]] : [];
      }
      const seen = new Set<string>();
      const visible = (await tables.list(database)).filter(({ name }) => !seen.has(name) && seen.add(name));
      return visible.map((table) => [table.name, rows(table)]);
    },
  };
}

function definitionOf({ name, columns, primaryKey }: AttachedTable): string {
  const parts = columns.map((column) =>
    [quoteIdentifier(column.name), column.declaration, column.notNull && 'NOT NULL']
      .filter(Boolean)
      .join(' '),
  );
  if (primaryKey) parts.push(`PRIMARY KEY (${primaryKey.map(quoteIdentifier).join(', ')})`);
  return `CREATE TABLE ${quoteIdentifier(name)} (${parts.join(', ')})`;
}

function columnRows({ columns, primaryKey = [] }: AttachedTable): Value[][] {
  return columns.map(({ name, declaration, notNull }, position) => [
    BigInt(position),
    name,
    declaration,
    BigInt(notNull),
    null,
    BigInt(primaryKey.indexOf(name) + 1),
  ]);
}

/** A source's indexes and foreign keys are its own affair: nirv's tables have none. */
function empty(columns: Field[]): CatalogView {
  return { columns, read: () => Promise.resolve([]) };
}

const SCHEMA_TABLE = ofTables(catalogColumns('type name tbl_name rootpage sql', 'rootpage'), (table) => [
  ['table', table.name, table.name, 0n, definitionOf(table)],
]);

export const CATALOG_VIEWS: ReadonlyMap<string, CatalogView> = new Map(
  Object.entries<CatalogView>({
    sqlite_master: SCHEMA_TABLE,
    sqlite_schema: SCHEMA_TABLE,
    pragma_table_info: ofTables(
      catalogColumns('cid name type notnull dflt_value pk', 'cid notnull pk'),
      columnRows,
    ),
    pragma_table_xinfo: ofTables(
      catalogColumns('cid name type notnull dflt_value pk hidden', 'cid notnull pk hidden'),
      (table) => columnRows(table).map((row) => [...row, 0n]),
    ),
    pragma_table_list: {
      columns: catalogColumns('schema name type ncol wr strict', 'ncol wr strict'),
      read: async (tables, database) =>
        (await tables.list(database)).map((table) => [
          table.name,
          [[table.database, table.name, 'table', BigInt(table.columns.length), 0n, 0n]],
        ]),
    },
    pragma_database_list: {
      columns: catalogColumns('seq name file', 'seq'),
      read(tables) {
        // SQLite keeps the number 1 for `temp`.
        const attached = tables.databases.map((name, position) => [BigInt(position + 2), name, '']);
        return Promise.resolve([
          ['', [...(tables.isMain('main') ? [[0n, 'main', tables.file]] : []), ...attached]],
        ]);
      },
    },
    pragma_index_list: empty(catalogColumns('seq name unique origin partial', 'seq unique partial')),
    pragma_index_info: empty(catalogColumns('seqno cid name', 'seqno cid')),
    pragma_foreign_key_list: empty(
      catalogColumns('id seq table from to on_update on_delete match', 'id seq'),
    ),
  }),
);
