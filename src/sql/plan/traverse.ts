/** The generic walks over expressions and plans. Every rule is built on these. */
import type {
  AggregateCall,
  Assignment,
  Column,
  Expression,
  FrameBound,
  Plan,
  SortKey,
  Window,
} from './nodes.js';
import { outputColumns } from './plan.js';

type Change<T> = (node: T) => T;

/** Changes an expression's direct operands. The plan of a subquery is not one. */
export function mapOperands(node: Expression, change: Change<Expression>): Expression {
  switch (node.kind) {
    case 'column':
    case 'constant':
    case 'scalar':
    case 'exists':
      return node;
    case 'call':
    case 'and':
    case 'or':
    case 'coalesce':
    case 'array':
      return { ...node, args: node.args.map((arg) => change(arg)) };
    case 'cast':
    case 'not':
    case 'is-null':
    case 'in':
    case 'any':
      return { ...node, operand: change(node.operand) };
    case 'compare':
      return { ...node, left: change(node.left), right: change(node.right) };
    case 'let':
      return { ...node, value: change(node.value), body: change(node.body) };
    case 'case': {
      const branches = node.branches.map(({ when, then }) => ({ when: change(when), then: change(then) }));
      return { ...node, branches, otherwise: change(node.otherwise) };
    }
  }
}

function mapKeys(keys: readonly SortKey[], change: Change<Expression>): SortKey[] {
  return keys.map((key) => ({ ...key, expression: change(key.expression) }));
}

export function mapCall(call: AggregateCall, change: Change<Expression>): AggregateCall {
  const args = call.args.map((arg) => change(arg));
  return { ...call, args, filter: call.filter && change(call.filter), order: mapKeys(call.order, change) };
}

export function mapWindow({ partition, order, frame }: Window, change: Change<Expression>): Window {
  const bound = (edge: FrameBound): FrameBound =>
    'offset' in edge ? { ...edge, offset: change(edge.offset) } : edge;
  return {
    partition: partition.map((key) => change(key)),
    order: mapKeys(order, change),
    frame: frame && { ...frame, start: bound(frame.start), end: bound(frame.end) },
  };
}

/** Changes the expressions that a node itself holds. */
export function mapExpressions(node: Plan, change: Change<Expression>): Plan {
  const assign = (items: readonly Assignment[]): Assignment[] =>
    items.map(({ column, expression }) => ({ column, expression: change(expression) }));
  switch (node.kind) {
    case 'scan':
    case 'limit':
    case 'union':
    case 'with':
    case 'recursive':
    case 'cte':
    case 'fragment':
      return node;
    case 'values':
      return { ...node, rows: node.rows.map((row) => row.map((cell) => change(cell))) };
    case 'filter':
    case 'join':
      return { ...node, condition: change(node.condition) };
    case 'project':
      return { ...node, items: assign(node.items) };
    case 'aggregate': {
      const aggregates = node.aggregates.map(({ column, call }) => ({ column, call: mapCall(call, change) }));
      return { ...node, keys: assign(node.keys), aggregates };
    }
    case 'window': {
      const functions = node.functions.map(({ column, call, over }) => ({
        column,
        call: mapCall(call, change),
        over: mapWindow(over, change),
      }));
      return { ...node, functions };
    }
    case 'unnest':
      return { ...node, arrays: assign(node.arrays) };
    case 'sort':
      return { ...node, keys: mapKeys(node.keys, change) };
  }
}

export function mapInputs(node: Plan, change: Change<Plan>): Plan {
  switch (node.kind) {
    case 'scan':
    case 'values':
    case 'cte':
    case 'fragment':
      return node;
    case 'filter':
    case 'project':
    case 'aggregate':
    case 'window':
    case 'unnest':
    case 'sort':
    case 'limit':
      return { ...node, input: change(node.input) };
    case 'join':
      return { ...node, left: change(node.left), right: change(node.right) };
    case 'union':
      return { ...node, inputs: node.inputs.map((input) => change(input)) };
    case 'with':
      return { ...node, definition: change(node.definition), input: change(node.input) };
    case 'recursive':
      return { ...node, anchor: change(node.anchor), step: change(node.step) };
  }
}

/** The children that a mapping function, such as `mapOperands`, would visit. */
export function visited<N, C>(map: (node: N, change: Change<C>) => unknown, node: N): C[] {
  const children: C[] = [];
  map(node, (child) => (children.push(child), child));
  return children;
}

/** Memoizes a function of a node. That is safe because nodes never change. */
export function remembered<N extends object, T>(compute: (node: N) => T): (node: N) => T {
  const known = new WeakMap<N, T>();
  return (node) => {
    let value = known.get(node);
    if (value === undefined && !known.has(node)) known.set(node, (value = compute(node)));
    return value as T;
  };
}

export const operandsOf = (node: Expression): Expression[] => visited(mapOperands, node);
export const expressionsOf = (node: Plan): Expression[] => visited(mapExpressions, node);
export const inputsOf = (node: Plan): Plan[] => visited(mapInputs, node);

/** Rewrites from the leaves up. It does not enter subqueries. */
export function transformExpression(node: Expression, change: Change<Expression>): Expression {
  return change(mapOperands(node, (operand) => transformExpression(operand, change)));
}

export function someExpression(node: Expression, test: (node: Expression) => boolean): boolean {
  return test(node) || operandsOf(node).some((operand) => someExpression(operand, test));
}

export const subqueriesIn = remembered((node: Expression): readonly Plan[] => [
  ...('plan' in node ? [node.plan] : []),
  ...operandsOf(node).flatMap(subqueriesIn),
]);

export function hasSubquery(node: Expression): boolean {
  return subqueriesIn(node).length > 0;
}

/** Changes the plans of the subqueries in a node's own expressions. */
export function mapSubqueries(node: Plan, change: Change<Plan>): Plan {
  if (!expressionsOf(node).some(hasSubquery)) return node;
  return mapExpressions(node, (expression) =>
    transformExpression(expression, (each) => ('plan' in each ? { ...each, plan: change(each.plan) } : each)),
  );
}

/** Changes a node's inputs and its subqueries. */
export function mapChildren(node: Plan, change: Change<Plan>): Plan {
  return mapSubqueries(mapInputs(node, change), change);
}

/** Rewrites from the leaves up, subqueries included. */
export function transform(node: Plan, change: Change<Plan>): Plan {
  return change(mapChildren(node, (child) => transform(child, change)));
}

/** Rewrites from the root down, subqueries included. */
export function transformDown(node: Plan, change: Change<Plan>): Plan {
  return mapChildren(change(node), (child) => transformDown(child, change));
}

/** A plan and all below it, subqueries included. */
export const nodesOf = remembered((node: Plan): readonly Plan[] => [
  node,
  ...[...inputsOf(node), ...expressionsOf(node).flatMap(subqueriesIn)].flatMap(nodesOf),
]);

/** The ids of the columns that an expression reads, in its subqueries too. */
export const columnsIn = remembered((node: Expression): ReadonlySet<number> => {
  if (node.kind === 'column') return new Set([node.column.id]);
  const ids = new Set(operandsOf(node).flatMap((operand) => [...columnsIn(operand)]));
  if ('plan' in node) for (const id of outerColumns(node.plan)) ids.add(id);
  if (node.kind === 'let') ids.delete(node.column.id);
  return ids;
});

/** The ids of the columns that a plan reads from the query around it. */
export const outerColumns = remembered((node: Plan): ReadonlySet<number> => {
  const inputs = inputsOf(node);
  const ids = new Set(
    [...expressionsOf(node).map(columnsIn), ...inputs.map(outerColumns)].flatMap((each) => [...each]),
  );
  for (const { id } of inputs.flatMap(outputColumns)) ids.delete(id);
  return ids;
});

export function readsAny(ids: ReadonlySet<number>, columns: readonly Column[]): boolean {
  return columns.some(({ id }) => ids.has(id));
}

export function isLateral({ left, right }: { readonly left: Plan; readonly right: Plan }): boolean {
  return readsAny(outerColumns(right), outputColumns(left));
}

/** Whether it can give another value each time. */
export const isVolatile = remembered(
  (node: Expression): boolean =>
    (node.kind === 'call' && node.function.volatile) ||
    operandsOf(node).some(isVolatile) ||
    ('plan' in node && hasVolatile(node.plan)),
);

export function hasVolatile(plan: Plan): boolean {
  return nodesOf(plan).some((node) => expressionsOf(node).some(isVolatile));
}

/** Puts each assignment's expression in place of its column, in subqueries too. */
export function substitute(node: Expression, assignments: readonly Assignment[]): Expression {
  const replacements = new Map(assignments.map(({ column, expression }) => [column.id, expression]));
  const inExpression = (each: Expression): Expression => {
    if (each.kind === 'column') return replacements.get(each.column.id) ?? each;
    const changed = mapOperands(each, inExpression);
    return 'plan' in changed ? { ...changed, plan: inPlan(changed.plan) } : changed;
  };
  const inPlan = (plan: Plan): Plan =>
    [...outerColumns(plan)].some((id) => replacements.has(id))
      ? mapExpressions(mapInputs(plan, inPlan), inExpression)
      : plan;
  return inExpression(node);
}
