/** What the catalog views of several protocols list. */
import type { Table, TableColumn } from '../../sql/plan/table.js';
import type { Database, Row } from './view.js';

export const kindOf = ({ isView }: Table): string => (isView ? 'VIEW' : 'TABLE');

export function eachTable(
  row: (schema: string, table: Table) => Row,
): (databases: readonly Database[]) => Row[] {
  return (databases) => databases.flatMap(({ name, tables }) => tables.map((table) => row(name, table)));
}

export function eachColumn(
  row: (schema: string, table: Table, column: TableColumn, position: number) => Row,
): (databases: readonly Database[]) => Row[] {
  return (databases) =>
    databases.flatMap(({ name, tables }) =>
      tables.flatMap((table) => table.columns.map((column, index) => row(name, table, column, index + 1))),
    );
}
