/** What SHOW CREATE gives. SQLAlchemy reflects a table by reading it, so the layout is MySQL's. */
import type { Table, TableColumn } from '../../../sql/plan/table.js';
import { SERVER_COLLATION } from '../charsets.js';
import { declaredType } from '../column-types.js';
import { quoteName } from '../statements/quote.js';

export const STORAGE_ENGINE = 'nirv';

/** The columns that start an index other than the primary key. A source tells no more of its indexes than that. */
export function indexedColumns({ columns, primaryKey }: Table): TableColumn[] {
  return columns.filter(({ name, indexed }) => indexed && name !== primaryKey?.[0]);
}

export function createTable(table: Table): string {
  const lines = [
    ...table.columns.map(
      ({ name, type, nullable }) =>
        `${quoteName(name)} ${declaredType(type)} ${nullable ? 'DEFAULT NULL' : 'NOT NULL'}`,
    ),
    ...(table.primaryKey?.length ? [`PRIMARY KEY (${table.primaryKey.map(quoteName).join()})`] : []),
    ...indexedColumns(table).map(({ name }) => `KEY ${quoteName(name)} (${quoteName(name)})`),
  ];
  const options = `ENGINE=${STORAGE_ENGINE} DEFAULT CHARSET=utf8mb4 COLLATE=${SERVER_COLLATION.name}`;
  return `CREATE TABLE ${quoteName(table.name)} (\n  ${lines.join(',\n  ')}\n) ${options}`;
}

export function createDatabase(name: string): string {
  return `CREATE DATABASE ${quoteName(name)} /*!40100 DEFAULT CHARACTER SET utf8mb4 COLLATE ${SERVER_COLLATION.name} */`;
}
