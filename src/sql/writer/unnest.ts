import { seriesBounds } from '../plan/expression.js';
import type { PlanOf } from '../plan/nodes.js';
import { outputColumns } from '../plan/plan.js';
import { expressionsOf } from '../plan/traverse.js';
import { EMPTY_BLOCK, nest, Stage, type Block, type PlanWriter } from './block.js';
import { bare, type Scope } from './context.js';

/** Set-returning calls in a select list run side by side, in PostgreSQL and in DuckDB. */
export function writeUnnest(plans: PlanWriter, plan: PlanOf<'unnest'>, outer: Scope): Block {
  const { context } = plans;
  context.needs('arrays');
  const prefix = context.dialect.builtInPrefix ?? '';
  const input = plans.open(plans.write(plan.input, outer), Stage.from, []);
  const streamed = input.from === undefined && input.columns.length === 0 ? series(plans, plan) : undefined;
  if (streamed) return streamed;
  const [prepared, refer] = plans.precompute(
    input,
    expressionsOf(plan).filter((array) => array.kind !== 'column'),
    outer,
  );
  const block = plans.open(prepared, Stage.from, expressionsOf(plan).map(refer));
  const writer = plans.expressions(block, outer);
  const arrays = plan.arrays.map(({ column, expression }) => ({
    column,
    sql: writer.write(refer(expression)),
  }));
  const slots = new Map(block.slots);
  for (const { column, sql } of arrays) slots.set(column.id, { sql: `${prefix}unnest(${bare(sql)})` });
  if (plan.ordinality) {
    const lengths = arrays.map(({ sql }) => `${prefix}cardinality(${sql})`);
    const numbers = `${prefix}generate_series(CAST(1 AS BIGINT), greatest(${lengths.join(', ')}))`;
    slots.set(plan.ordinality.id, {
      sql: context.dialect.ordinality?.(arrays.map(({ sql }) => sql)) ?? numbers,
    });
  }
  return nest({ ...block, columns: outputColumns(plan), slots }, context);
}

/** A constant series of integers streams, where an array of them would have to fit in memory. */
function series(
  plans: PlanWriter,
  { arrays: [only, ...others], ordinality }: PlanOf<'unnest'>,
): Block | undefined {
  if (!only || others.length > 0 || ordinality) return undefined;
  const { column, expression } = only;
  const bounds = seriesBounds(expression);
  if (!bounds) return undefined;
  const alias = plans.context.alias('g');
  const sql = `CAST(${alias}.n AS ${column.type.kind})`;
  const from = `${plans.context.dialect.builtInPrefix ?? ''}generate_series(${bounds.join(', ')}) AS ${alias}(n)`;
  return {
    ...EMPTY_BLOCK,
    columns: [column],
    slots: new Map([[column.id, { sql, computed: true }]]),
    from,
  };
}
