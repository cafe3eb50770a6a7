/** Using a value several times without copying the expression that computes it. */
import { keepsValue } from '../types/casts.js';
import { newColumn, reference } from './expression.js';
import { sameExpression } from './identity.js';
import type { Aggregation, Assignment, Column, Expression, Plan } from './nodes.js';
import { outputColumns, passThrough, project } from './plan.js';
import {
  columnsIn,
  expressionsOf,
  inputsOf,
  isVolatile,
  mapCall,
  mapOperands,
  nodesOf,
  operandsOf,
  remembered,
  subqueriesIn,
} from './traverse.js';

/** How many nodes an expression has, those of its subqueries included. */
export const sizeOf = remembered((node: Expression): number =>
  operandsOf(node).reduce((sum, each) => sum + sizeOf(each), 'plan' in node ? 1 + planSize(node.plan) : 1),
);

const planSize = remembered((node: Plan): number =>
  [...inputsOf(node).map(planSize), ...expressionsOf(node).map(sizeOf)].reduce((sum, size) => sum + size, 1),
);

/** Whether a copy costs nothing: it is a constant or a column, or one of those in a wider type. */
export function isFreeToCopy(node: Expression): boolean {
  if (node.kind === 'cast') return keepsValue(node.operand.type, node.type) && isFreeToCopy(node.operand);
  return node.kind === 'column' || node.kind === 'constant';
}

/** How often an expression reads a `let`'s column. No subquery ever does. */
export function usesOf(column: Column, node: Expression): number {
  if (!columnsIn(node).has(column.id)) return 0;
  return node.kind === 'column' ? 1 : operandsOf(node).reduce((sum, each) => sum + usesOf(column, each), 0);
}

/** Puts a `let`'s value in the place of its column. `rebuilt` is given each node that changes. */
export function inlined(
  { column, value, body }: { readonly column: Column; readonly value: Expression; readonly body: Expression },
  rebuilt: (node: Expression) => Expression = (node) => node,
): Expression {
  const visit = (node: Expression): Expression => {
    if (!columnsIn(node).has(column.id)) return node;
    return node.kind === 'column' ? value : rebuilt(mapOperands(node, visit));
  };
  return visit(body);
}

const standIns = new WeakSet<Column>();

/** Whether it is a column of a table or a query, and not one that stands for a shared value. */
export function isQueryColumn(node: Expression): boolean {
  return node.kind === 'column' && !standIns.has(node.column);
}

/**
 * Lets `use` repeat a value, outside subqueries. Copies would double with each level of nesting, so a value
 * that is used several times becomes a `let`.
 */
export function once(value: Expression, use: (value: Expression) => Expression): Expression {
  if (isFreeToCopy(value)) return use(value);
  const column = newColumn('value', value.type);
  standIns.add(column);
  const body = use(reference(column));
  const node = { kind: 'let', type: body.type, column, value, body } as const;
  return usesOf(column, body) > 1 ? node : inlined(node);
}

/** `once` for several values. Those that are not `repeated` are passed as they are. */
export function eachOnce(
  values: readonly Expression[],
  use: (values: readonly Expression[]) => Expression,
  repeated: (position: number) => boolean = () => true,
): Expression {
  const from = (given: readonly Expression[], start: number): Expression => {
    const position = given.findIndex((each, at) => at >= start && repeated(at) && !isFreeToCopy(each));
    const value = given[position];
    return value ? once(value, (each) => from(given.with(position, each), position + 1)) : use(given);
  };
  return from(values, 0);
}

const MOST_COPIED_NODES = 16;

/**
 * Whether an expression may be copied: it is small, and not volatile. Nested copies soon grow too large to pass this
 * test, which bounds their size.
 */
export function isSmall(node: Expression): boolean {
  return sizeOf(node) <= MOST_COPIED_NODES && !isVolatile(node);
}

/** Copies of subqueries that nest no deeper than this cannot multiply far. */
export const DEEPEST_COPIED = 2;

/** 0 for an expression with no subquery, 1 if its subqueries hold none, and so on. */
export const subqueryDepth = remembered((node: Expression): number =>
  subqueriesIn(node)
    .flatMap(nodesOf)
    .reduce(
      (most, plan) =>
        expressionsOf(plan).reduce(
          (deepest, each) => Math.max(deepest, 1 + subqueryDepth(each)),
          Math.max(most, 1),
        ),
      0,
    ),
);

/**
 * `avg(x)` is `sum(x) / count(x)`, so an aggregate's argument may stand in several calls. A deeply nested subquery
 * in such a call is computed once, in a projection below.
 */
export function withSubqueriesBelow<C extends Aggregation>(
  input: Plan,
  calls: readonly C[],
): [input: Plan, calls: C[]] {
  const items: Assignment[] = [];
  const hoisted = (node: Expression): Expression => {
    if (subqueryDepth(node) <= DEEPEST_COPIED) return node;
    if (!('plan' in node)) return mapOperands(node, hoisted);
    let item = items.find(({ expression }) => sameExpression(expression, node));
    if (!item) items.push((item = { column: newColumn('value', node.type), expression: node }));
    return reference(item.column);
  };
  // GROUPING names keys, and computes nothing.
  const changed = calls.map((each) =>
    each.call.function.name === 'grouping' ? each : { ...each, call: mapCall(each.call, hoisted) },
  );
  return [project(input, [...outputColumns(input).map(passThrough), ...items]), changed];
}
