/** Building the plans of `nodes.ts`, and finding their columns. */
import { and, conjuncts, reference } from './expression.js';
import type { Assignment, Column, Expression, JoinType, Plan } from './nodes.js';

/** One row of no columns: what a SELECT without FROM reads. */
export const ONE_ROW: Plan = { kind: 'values', columns: [], rows: [[]] };

export function outputColumns(plan: Plan): readonly Column[] {
  const assigned = (items: readonly { readonly column: Column }[]): Column[] =>
    items.map(({ column }) => column);
  switch (plan.kind) {
    case 'scan':
      return assigned(plan.columns);
    case 'values':
    case 'union':
    case 'recursive':
    case 'cte':
      return plan.columns;
    case 'filter':
    case 'sort':
    case 'limit':
    case 'with':
      return outputColumns(plan.input);
    case 'project':
      return assigned(plan.items);
    case 'join':
      if (plan.type === 'semi' || plan.type === 'anti') return outputColumns(plan.left);
      return [...outputColumns(plan.left), ...outputColumns(plan.right)];
    case 'aggregate':
      return assigned([...plan.keys, ...plan.aggregates]);
    case 'window':
      return [...outputColumns(plan.input), ...assigned(plan.functions)];
    case 'unnest':
      return [
        ...outputColumns(plan.input),
        ...assigned(plan.arrays),
        ...(plan.ordinality ? [plan.ordinality] : []),
      ];
    case 'fragment':
      return outputColumns(plan.plan);
  }
}

export function outputIds(plan: Plan): Set<number> {
  return new Set(outputColumns(plan).map(({ id }) => id));
}

export function passThrough(column: Column): Assignment {
  return { column, expression: reference(column) };
}

function isPassThrough({ column, expression }: Assignment): boolean {
  return expression.kind === 'column' && expression.column.id === column.id;
}

/** No node is added when there is nothing to test, and a filter on a filter becomes one. */
export function filter(input: Plan, conditions: readonly Expression[]): Plan {
  if (conditions.flatMap(conjuncts).length === 0) return input;
  if (input.kind === 'filter') return { ...input, condition: and([input.condition, ...conditions]) };
  return { kind: 'filter', input, condition: and(conditions) };
}

/** No node is added when the input already has just these columns, in this order. */
export function project(input: Plan, items: readonly Assignment[]): Plan {
  const columns = outputColumns(input);
  const same =
    columns.length === items.length &&
    items.every((item, i) => isPassThrough(item) && item.column.id === columns[i]?.id);
  return same ? input : { kind: 'project', input, items };
}

export function select(input: Plan, columns: readonly Column[]): Plan {
  return project(input, columns.map(passThrough));
}

export function join(type: JoinType, left: Plan, right: Plan, conditions: readonly Expression[]): Plan {
  return { kind: 'join', type, left, right, condition: and(conditions) };
}
