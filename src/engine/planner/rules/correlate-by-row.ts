import { compare, constant, newColumn, reference } from '../../../sql/plan/expression.js';
import type { Column, Expression, Plan } from '../../../sql/plan/nodes.js';
import { outputColumns, select } from '../../../sql/plan/plan.js';
import {
  columnsIn,
  expressionsOf,
  inputsOf,
  isVolatile,
  mapInputs,
  mapSubqueries,
  nodesOf,
  operandsOf,
  outerColumns,
  readsAny,
  subqueriesIn,
  transform,
} from '../../../sql/plan/traverse.js';
import { INT8, isFloat, type SqlType } from '../../../sql/types/sql-type.js';
import { builtInAggregate } from '../binder/overloads.js';

function numbered(input: Plan, column: Column): Plan {
  if (input.kind === 'sort' || input.kind === 'limit')
    return { ...input, input: numbered(input.input, column) };
  return {
    kind: 'window',
    input,
    functions: [{ column, call: builtInAggregate('row_number').call, over: { partition: [], order: [] } }],
  };
}

/** Whether two values can be equal in DuckDB and yet differ. It holds numerics and `char` as text, so those cannot. */
function hasLookAlikes(type: SqlType): boolean {
  return type.kind === 'array' ? hasLookAlikes(type.element) : type.kind === 'interval' || isFloat(type);
}

/** Whether it does more with one of the columns than compare it. */
function computesWith(expression: Expression, columns: readonly Column[]): boolean {
  if (expression.kind !== 'compare' && expression.kind !== 'and')
    return readsAny(columnsIn(expression), columns);
  return operandsOf(expression).some(
    (operand) => operand.kind !== 'column' && computesWith(operand, columns),
  );
}

/**
 * Makes DuckDB run a correlated subquery once for each outer row, by having it read the row's number. DuckDB would run it
 * once for each distinct set of outer values. That is wrong when the subquery is volatile, or computes with values that
 * are equal but not the same: '1 day' and '24 hours', or 0 and -0.
 *
 *   Project (subquery)                    Project (subquery)
 *   ├─ t                            →     ├─ Window row = row_number() ─ t
 *   └─ Project random() + t.x             └─ Project random() + t.x
 *                                            └─ Filter row > 0
 */
export function correlateByRow(plan: Plan): Plan {
  if (!nodesOf(plan).some((node) => outerColumns(node).size > 0)) return plan;
  return transform(plan, (node) => {
    const [input] = inputsOf(node);
    if (!input) return node;
    const columns = outputColumns(input);
    const ambiguous = columns.filter(({ type }) => hasLookAlikes(type));
    const varies = (each: Plan): boolean =>
      expressionsOf(each).some((expression) => isVolatile(expression) || computesWith(expression, ambiguous));
    const needsRow = (inner: Plan): boolean =>
      readsAny(outerColumns(inner), columns) && nodesOf(inner).some(varies);
    const inners = [
      ...expressionsOf(node).flatMap(subqueriesIn),
      ...(node.kind === 'join' ? [node.right] : []),
    ];
    if (!inners.some(needsRow)) return node;

    const row = newColumn('row', INT8, false);
    const condition = compare('>', reference(row), constant(0n, INT8));
    const readingRow = (each: Plan): Plan =>
      varies(each) ? mapInputs(each, (below) => ({ kind: 'filter', input: below, condition })) : each;
    const perRow = (inner: Plan): Plan => (needsRow(inner) ? transform(inner, readingRow) : inner);
    const changed = mapSubqueries(
      mapInputs(node, (each) => (each === input ? numbered(each, row) : perRow(each))),
      perRow,
    );
    return select(changed, outputColumns(node));
  });
}
