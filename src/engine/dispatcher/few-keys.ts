/**
 * Remembers the integer columns of small fragments as their rows pass, for use as join keys. Asking DuckDB for so few
 * keys would take longer than the lookup that they narrow.
 */
import type { Batches } from '../../connectors/contract.js';
import { decodeColumn } from '../../sql/arrow/decode.js';
import { present } from '../../sql/errors.js';
import type { Expression, Plan } from '../../sql/plan/nodes.js';
import { outputColumns } from '../../sql/plan/plan.js';
import { isInteger } from '../../sql/types/sql-type.js';
import type { Value } from '../../sql/values/value.js';
import { FEW_ROWS } from '../planner/estimates.js';

export class FewKeys {
  /** For each fragment, the values of each column. The list is empty for a column that is not an integer. */
  private readonly noted = new Map<Plan, Value[][]>();

  /** Passes on all of a fragment's rows. */
  async *note(fragment: Plan, batches: Batches): Batches {
    const columns = outputColumns(fragment);
    const values = columns.map((): Value[] => []);
    let rows = 0;
    this.noted.delete(fragment);
    for await (const batch of batches) {
      if ((rows += batch.numRows) <= FEW_ROWS) {
        for (const [index, { type }] of columns.entries())
          if (isInteger(type))
            values[index]?.push(...decodeColumn(present(batch.data.children[index]), type));
      }
      yield batch;
    }
    if (rows <= FEW_ROWS) this.noted.set(fragment, values);
  }

  /** The distinct values of `key` other than NULL, if they were noted. */
  find(plan: Plan, key: Expression): Value[] | undefined {
    if (key.kind !== 'column' || !isInteger(key.type)) return undefined;
    const values = this.noted.get(plan)?.[outputColumns(plan).findIndex(({ id }) => id === key.column.id)];
    return values && [...new Set(values)].filter((value) => value !== null);
  }
}
