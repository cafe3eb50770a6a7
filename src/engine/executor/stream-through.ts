/** A plan that only renames or cuts short one fragment skips DuckDB. */
import type { Batches } from '../../connectors/contract.js';
import { arrowSchema, makeBatch } from '../../sql/arrow/schema.js';
import { present } from '../../sql/errors.js';
import { outputColumns, type Plan, type PlanOf } from '../../sql/plan.js';

export function streamsThrough(plan: Plan): boolean {
  if (plan.kind === 'project')
    return plan.items.every(({ expression }) => expression.kind === 'column') && streamsThrough(plan.input);
  return plan.kind === 'fragment' || (plan.kind === 'limit' && streamsThrough(plan.input));
}

export async function* streamThrough(plan: Plan, read: (fragment: PlanOf<'fragment'>) => Batches): Batches {
  if (plan.kind === 'limit') {
    let [skip, left] = [Number(plan.offset), Number(plan.count ?? Infinity)];
    if (left === 0) return;
    for await (const batch of streamThrough(plan.input, read)) {
      const [start, end] = [Math.min(skip, batch.numRows), Math.min(skip + left, batch.numRows)];
      [skip, left] = [skip - start, left - (end - start)];
      if (end > start) yield batch.slice(start, end);
      if (left === 0) return;
    }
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
