import { didYouMean, NirvError, SqlState } from '../../sql/errors.js';
import type { Table, TableColumn } from '../../sql/plan/table.js';
import { TEXT, type Field } from '../../sql/types/sql-type.js';
import type { SeenFields } from './seen-fields.js';
import { filterOn, requiredColumns, type TableDefinition } from './table-definition.js';

/** Enough for the engine to wait for join keys, and to read a small table first. */
const UNKNOWN_ROWS = 100_000;
const ROWS_PER_LOOKUP = 100;
const VALUES_OF_A_PARAMETER = 1e9;

export interface RestColumn extends TableColumn {
  /** Where in a row its value is. Without it, in the field of the column's name. */
  readonly path?: string;
}

export interface RestTable extends Table {
  readonly columns: readonly RestColumn[];
  /** `connector.table`, for messages. */
  readonly label: string;
  readonly definition: TableDefinition;
  /** Set when the columns are inferred. */
  readonly seen?: SeenFields;
}

/** A table whose columns may not be known yet. */
export type Endpoint = Pick<RestTable, 'name' | 'label' | 'definition'> & Partial<Pick<RestTable, 'columns'>>;

/** A table with required parameters is huge until each has a value, so that whatever can supply them is read first. */
export function restTable(endpoint: Endpoint, seen?: SeenFields): RestTable {
  const { definition, label } = endpoint;
  const required = requiredColumns(definition);
  const own: readonly Field[] =
    seen?.columns() ??
    Object.entries(definition.columns ?? {}).map(([name, column]) => ({ name, ...column, nullable: true }));
  const names = own.map(({ name }) => name);
  const mapped = [...new Set([...required, ...Object.keys(definition.filters ?? {})])];
  const added = mapped
    .filter((name) => !names.includes(name))
    .map((name): Field => {
      if (required.includes(name) || filterOn(definition, name)?.exact)
        return { name, type: TEXT, nullable: true };
      throw new NirvError(
        SqlState.configFileError,
        `the filters of ${label} name "${name}", which is not a column`,
        {
          hint:
            didYouMean(name, names) ??
            'Write column = "parameter", and declare the column if few rows have it.',
        },
      );
    });
  return {
    ...endpoint,
    seen,
    columns: [...own, ...added].map((column) => ({
      ...column,
      indexed: mapped.includes(column.name),
      distinctValues: required.includes(column.name) ? VALUES_OF_A_PARAMETER : undefined,
    })),
    needsKeys: required.length > 0,
    estimatedRows:
      required.length > 0
        ? ROWS_PER_LOOKUP * VALUES_OF_A_PARAMETER ** required.length
        : (definition.estimated_rows ?? UNKNOWN_ROWS),
  };
}
