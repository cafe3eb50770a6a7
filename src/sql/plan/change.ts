/** Bound statements that change a table. */
import type { Field } from '../types/sql-type.js';
import type { Value } from '../values/value.js';
import type { Expression, Plan, PlanOf } from './nodes.js';
import type { Table, TableColumn, TableName } from './table.js';

export type ChangeKind = 'insert' | 'update' | 'delete';

/** A column's new value. With no expression, it is the column's default. */
export interface Setting {
  readonly column: TableColumn;
  readonly expression?: Expression;
}

/** A change that reads nothing but its own source. No value in it needs to be cut or rounded to fit its column. */
export type WholeChange = {
  readonly table: Table;
  /** The columns to give back of each row, as it is afterwards or was before it was deleted. */
  readonly returning: readonly TableColumn[];
} & (
  | { readonly kind: 'insert'; readonly columns: readonly TableColumn[]; readonly rows: Plan }
  | {
      readonly kind: 'update' | 'delete';
      readonly scan: PlanOf<'scan'>;
      readonly condition: Expression;
      readonly settings: readonly Setting[];
    }
);

/** A change whose rows the engine computes. Each has the values of `key` and then of `columns`, in their types. */
export interface RowChange {
  readonly kind: ChangeKind;
  readonly table: Table;
  /** What finds a row, as `rowKey` gave it. No row is named twice. */
  readonly key: readonly TableColumn[];
  readonly columns: readonly TableColumn[];
  /** The columns that an update sets to their defaults. */
  readonly defaults: readonly TableColumn[];
  readonly returning: readonly TableColumn[];
}

export interface NewColumn extends Field {
  readonly default?: Value;
  /** Its default counts up. */
  readonly serial?: boolean;
}

export interface NewTable extends TableName {
  readonly columns: readonly NewColumn[];
  readonly primaryKey?: readonly string[];
  readonly unique: readonly (readonly string[])[];
  /** What `WITH (…)` said. */
  readonly options: Readonly<Record<string, string>>;
}
