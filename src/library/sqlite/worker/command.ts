import type { Field } from '../../../sql/types/sql-type.js';
import type { Value } from '../../../sql/values/value.js';
import type { ColumnDefinition, Prepared, StoredValue } from '../messages.js';

export type Rows = readonly (readonly Value[])[];

export interface Answer {
  readonly columns: readonly Field[];
  readonly changes?: number;
  readonly batches: AsyncIterator<Rows> | Iterator<Rows>;
}

/** One statement, ready to run any number of times. */
export interface Command extends Prepared {
  /** Throws what SQLite would when preparing it. */
  check?(): Promise<void>;
  columns(): Promise<ColumnDefinition[]>;
  run(values: readonly StoredValue[]): Promise<Answer>;
}

export function computedColumn(name: string): ColumnDefinition {
  return { name, column: null, table: null, database: null, type: null };
}

/** A command that is answered here, with no parameters. It returns rows if it has columns. */
export function localCommand(columns: readonly Field[], answer: () => Promise<Rows> | Rows): Command {
  return {
    reader: columns.length > 0,
    readonly: true,
    parameterNames: [],
    columns: () => Promise.resolve(columns.map(({ name }) => computedColumn(name))),
    run: async () => ({ columns, batches: [await answer()].values() }),
  };
}
