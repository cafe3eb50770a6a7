/** Serves the catalog views to queries. */
import type { Connector } from '../../../connectors/contract.js';
import { rowsToBatch } from '../../../sql/arrow/encode.js';
import { present } from '../../../sql/errors.js';
import type { Table } from '../../../sql/plan/table.js';
import { TEXT } from '../../../sql/types/sql-type.js';
import type { AttachedTables } from './attached-tables.js';
import { CATALOG_VIEWS } from './catalog-views.js';

/** Its name among the session's connectors. */
export const CATALOG = 'sqlite catalog';

/** A table of this connector is named by this, as JSON. */
export interface ViewRequest {
  readonly view: string;
  readonly database?: string;
  readonly argument?: string;
  /** Adds a first column: the argument that selects each row. */
  readonly keyed?: boolean;
}

export function catalogConnector(tables: AttachedTables): Connector<Table & ViewRequest> {
  return {
    listTables: () => Promise.resolve([]),

    describe({ path }) {
      const request = JSON.parse(path.join('.')) as ViewRequest;
      const key = request.keyed ? [{ name: 'arg', type: TEXT, nullable: false }] : [];
      const columns = [...key, ...present(CATALOG_VIEWS.get(request.view)).columns];
      return Promise.resolve({ ...request, name: request.view, columns });
    },

    async *scan(table, columns) {
      const groups = await present(CATALOG_VIEWS.get(table.view)).read(
        tables,
        table.database,
        table.argument,
      );
      const rows = groups.flatMap(([key, group]) => group.map((row) => (table.keyed ? [key, ...row] : row)));
      const positions = columns.map(({ name }) => table.columns.findIndex((column) => column.name === name));
      yield rowsToBatch(
        columns,
        rows.map((row) => positions.map((position) => row[position] ?? null)),
      );
    },
  };
}
