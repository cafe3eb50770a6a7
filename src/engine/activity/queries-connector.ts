import type { Batches, Connector, TableRequest } from '../../connectors/contract.js';
import { rowsToBatch } from '../../sql/arrow/encode.js';
import type { Table, TableColumn, TableName } from '../../sql/plan/table.js';
import { FLOAT8, INT8, TEXT, TIMESTAMPTZ, type SqlType } from '../../sql/types/sql-type.js';
import type { Value } from '../../sql/values/value.js';
import type { Entry } from './activity.js';
import { batchesOf } from '../executor/row-buffers.js';

const TYPES: Record<keyof Entry, SqlType> = {
  id: TEXT,
  user_name: TEXT,
  protocol: TEXT,
  sql: TEXT,
  state: TEXT,
  started_at: TIMESTAMPTZ,
  milliseconds: FLOAT8,
  row_count: INT8,
  sources: TEXT,
  error_code: TEXT,
  error_message: TEXT,
};
const QUERIES: Table = {
  name: 'queries',
  columns: Object.entries(TYPES).map(([name, type]) => ({ name, type, nullable: true })),
};

function cell(entry: Entry, { name, type }: TableColumn): Value {
  const value = entry[name as keyof Entry];
  return type === TIMESTAMPTZ ? BigInt(value ?? 0) * 1000n : type === INT8 ? BigInt(value ?? 0) : value;
}

/** `nirv.queries`: the running and past statements that one session's user may see. */
export class QueriesConnector implements Connector {
  constructor(private readonly entries: () => readonly Entry[]) {}

  listTables(): Promise<readonly TableName[]> {
    return Promise.resolve([{ name: QUERIES.name }]);
  }

  describe({ path }: TableRequest): Promise<Table | undefined> {
    return Promise.resolve(path.join('.') === QUERIES.name ? QUERIES : undefined);
  }

  scan(_: Table, columns: readonly TableColumn[]): Batches {
    return batchesOf([
      rowsToBatch(
        columns,
        this.entries().map((entry) => columns.map((column) => cell(entry, column))),
      ),
    ]);
  }
}
