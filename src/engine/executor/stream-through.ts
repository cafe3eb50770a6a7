/** Plans that skip DuckDB: constants, and one fragment that is only renamed or cut short. */
import type { Batches } from '../../connectors/contract.js';
import { arrowSchema, makeBatch } from '../../sql/arrow/schema.js';
import { present } from '../../sql/errors.js';
import type { Plan, PlanOf } from '../../sql/plan/nodes.js';
import { outputColumns } from '../../sql/plan/plan.js';
import type { Value } from '../../sql/values/value.js';

/** The rows of a plan that reads nothing and has been computed while it was bound, as `SELECT 1` has. */
export function constantRows(plan: Plan): Value[][] | undefined {
  if (plan.kind === 'values')
    return plan.rows.length === 0
      ? []
      : plan.rows.length === 1 && plan.columns.length === 0
        ? [[]]
        : undefined;
  const rows = plan.kind === 'project' || plan.kind === 'limit' ? constantRows(plan.input) : undefined;
  if (plan.kind === 'limit')
    return rows?.slice(Number(plan.offset), Number(plan.offset) + Number(plan.count ?? Infinity));
  if (plan.kind !== 'project' || rows?.length !== 1) return rows;
  const values = plan.items.flatMap(({ expression }) =>
    expression.kind === 'constant' ? [expression.value] : [],
  );
  return values.length === plan.items.length && values.length > 0 ? [values] : undefined;
}

export function streamsThrough(plan: Plan): boolean {
  if (plan.kind === 'project')
    return plan.items.every(({ expression }) => expression.kind === 'column') && streamsThrough(plan.input);
  return plan.kind === 'fragment' || (plan.kind === 'limit' && streamsThrough(plan.input));
}

/** Stops reading as soon as it has enough. */
export async function* limited(batches: Batches, { count, offset }: PlanOf<'limit'>): Batches {
  let [skip, left] = [Number(offset), Number(count ?? Infinity)];
  if (left === 0) return;
  for await (const batch of batches) {
    const [start, end] = [Math.min(skip, batch.numRows), Math.min(skip + left, batch.numRows)];
    [skip, left] = [skip - start, left - (end - start)];
    if (end > start) yield batch.slice(start, end);
    if (left === 0) return;
  }
}

export async function* streamThrough(plan: Plan, read: (fragment: PlanOf<'fragment'>) => Batches): Batches {
  if (plan.kind === 'limit') {
    yield* limited(streamThrough(plan.input, read), plan);
    return;
  }
  const source = plan.kind === 'project' ? plan.input : plan;
  const ids = outputColumns(source).map(({ id }) => id);
  const positions =
    plan.kind === 'project'
      ? plan.items.map(({ expression }) =>
          ids.indexOf(expression.kind === 'column' ? expression.column.id : 0),
        )
      : [...ids.keys()];
  const schema = arrowSchema(outputColumns(plan));
  for await (const batch of plan.kind === 'fragment' ? read(plan) : streamThrough(source, read)) {
    yield makeBatch(
      schema,
      batch.numRows,
      positions.map((position) => present(batch.data.children[position], 'a column')),
    );
  }
}
