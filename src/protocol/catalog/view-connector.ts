import type { Batches, Connector, Offer, ReadContext, TableRequest } from '../../connectors/contract.js';
import { rowsToBatch } from '../../sql/arrow/encode.js';
import { conjuncts } from '../../sql/plan/expression.js';
import type { Plan } from '../../sql/plan/nodes.js';
import type { TableColumn, TableName } from '../../sql/plan/table.js';
import type { Value } from '../../sql/values/value.js';
import { NameFilter } from './name-filter.js';
import type { Database, Row, View } from './view.js';

const BATCH_ROWS = 2048;
const ANY_NAME = new NameFilter(undefined, []);

export type FindDatabases = (
  names: readonly string[] | undefined,
  signal: AbortSignal,
) => Promise<Database[]>;

/** A system database, which the engine reads as it reads any source. */
export class ViewConnector<Context> implements Connector<View<Context>> {
  constructor(
    private readonly views: readonly View<Context>[],
    private readonly context: Context,
    private readonly databases: FindDatabases,
  ) {}

  listTables(): Promise<readonly TableName[]> {
    return Promise.resolve(this.views.map(({ name }) => ({ name })));
  }

  describe({ path }: TableRequest): Promise<View<Context> | undefined> {
    return Promise.resolve(this.find(path.join('.')));
  }

  scan(view: View<Context>, columns: readonly TableColumn[], context: ReadContext): Batches {
    return this.read(view, columns, ANY_NAME, ANY_NAME, context);
  }

  /** A condition on names spares the other sources a call, and the other tables their rows. */
  offer(plan: Plan): Offer {
    const refusal = { answer: 'no', reason: 'the catalog takes only conditions on names' } as const;
    if (plan.kind !== 'filter' || plan.input.kind !== 'scan') return refusal;
    const { table, columns } = plan.input;
    const view = this.find(table.name);
    if (!view?.narrowedBy) return refusal;
    const on = (name: string | undefined): NameFilter =>
      new NameFilter(columns.find(({ source }) => source.name === name)?.column, conjuncts(plan.condition));
    const [databases, tables] = [on(view.narrowedBy.database), on(view.narrowedBy.table)];
    return {
      answer: 'inexact',
      description: `${view.name} of ${databases.names?.join(', ') ?? 'every database'}`,
      read: (context) =>
        this.read(
          view,
          columns.map(({ source }) => source),
          databases,
          tables,
          context,
        ),
    };
  }

  private find(name: string): View<Context> | undefined {
    return this.views.find((view) => view.name.toLowerCase() === name.toLowerCase());
  }

  private async *read(
    view: View<Context>,
    columns: readonly TableColumn[],
    databases: NameFilter,
    tables: NameFilter,
    { signal }: ReadContext,
  ): Batches {
    const found = view.narrowedBy ? await this.databases(databases.names, signal) : [];
    const wanted = found
      .filter(({ name }) => databases.mayPass(name))
      .map((database): Database => ({
        ...database,
        tables: database.tables.filter(({ name }) => tables.mayPass(name)),
      }));
    let rows: Value[][] = [];
    for (const row of view.rows(wanted, this.context)) {
      if (rows.push(columns.map((column) => cell(row, column))) < BATCH_ROWS) continue;
      yield rowsToBatch(columns, rows);
      signal.throwIfAborted();
      rows = [];
    }
    if (rows.length > 0) yield rowsToBatch(columns, rows);
  }
}

function cell(row: Row, { name, type }: TableColumn): Value {
  const value = row[name] ?? null;
  return type.kind === 'int8' && typeof value === 'number' ? BigInt(Math.round(value)) : value;
}
