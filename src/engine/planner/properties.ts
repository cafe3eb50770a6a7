/** What can be known of an expression or a plan without running it. */
import { constantValue } from '../../sql/functions/definition.js';
import { conjuncts } from '../../sql/plan/expression.js';
import type { Column, Expression, Plan } from '../../sql/plan/nodes.js';
import { outputIds } from '../../sql/plan/plan.js';
import { columnsIn, expressionsOf, isVolatile, nodesOf, someExpression } from '../../sql/plan/traverse.js';
import { keepsValue } from '../../sql/types/casts.js';
import { descriptorOf } from '../../sql/types/catalog.js';
import { isFixedNumeric, isFloat, isNumber, isString, type SqlType } from '../../sql/types/sql-type.js';

const NEVER_FAIL = new Set(
  'lower upper length octet_length btrim ltrim rtrim left right strpos starts_with replace reverse || concat md5 greatest least -> ->> #> #>> @> ? cardinality array_length nirv_subscript nirv_among isfinite'.split(
    ' ',
  ),
);

function failsItself(node: Expression): boolean {
  if (node.kind === 'scalar') return true;
  if (node.kind === 'exists' || node.kind === 'any')
    return nodesOf(node.plan).some((each) => expressionsOf(each).some(canFail));
  if (node.kind === 'cast') {
    const [from, to] = [node.operand.type, node.type];
    const temporal = [from, to].every(({ kind }) => kind === 'date' || kind.startsWith('timestamp'));
    return !(keepsValue(from, to) || isString(to) || temporal || (isNumber(from) && to.kind === 'float8'));
  }
  if (node.kind !== 'call') return false;
  const {
    function: { name },
    args,
    type,
  } = node;
  if (type.kind === 'numeric' && ['+', '-', '*', 'abs', 'round', 'trunc'].includes(name)) return false;
  if (name === '/' || name === '%') return !(Number(constantValue(args[1])) >= 1) || isFloat(type);
  const constants = args.filter((arg) => arg.kind === 'constant').length;
  if (['~~', '~', '~*', 'substr', 'extract', 'date_trunc', 'to_char'].includes(name))
    return constants < args.length - 1;
  return !NEVER_FAIL.has(name);
}

/**
 * Whether some rows could make it raise an error. Such an expression must not be tried on rows that the
 * query, as written, would have dropped first.
 */
export function canFail(expression: Expression): boolean {
  return someExpression(expression, failsItself);
}

/** Whether it reads only these columns. */
export function within(expression: Expression, ids: ReadonlySet<number>): boolean {
  return [...columnsIn(expression)].every((id) => ids.has(id));
}

export function touches(expression: Expression, ids: ReadonlySet<number>): boolean {
  return [...columnsIn(expression)].some((id) => ids.has(id));
}

/** Whether it is NULL when all these columns are. */
export function nullWhenNull(node: Expression, ids: ReadonlySet<number>): boolean {
  const isNull = (operand: Expression): boolean => nullWhenNull(operand, ids);
  switch (node.kind) {
    case 'column':
      return ids.has(node.column.id);
    case 'call':
      return node.function.strict && node.args.some(isNull);
    case 'cast':
    case 'not':
    case 'in':
      return isNull(node.operand);
    case 'compare':
      return node.operator !== 'is not distinct from' && (isNull(node.left) || isNull(node.right));
    case 'and':
    case 'or':
    case 'coalesce':
      return node.args.every(isNull);
    case 'let':
      return nullWhenNull(node.body, isNull(node.value) ? new Set([...ids, node.column.id]) : ids);
    default:
      return false;
  }
}

/** Whether a condition drops every row in which all these columns are NULL. */
export function rejectsNulls(condition: Expression, ids: ReadonlySet<number>): boolean {
  if (condition.kind === 'and') return condition.args.some((arg) => rejectsNulls(arg, ids));
  if (condition.kind === 'or') return condition.args.every((arg) => rejectsNulls(arg, ids));
  if (condition.kind === 'any') return nullWhenNull(condition.operand, ids);
  if (condition.kind === 'not' && condition.operand.kind === 'is-null')
    return nullWhenNull(condition.operand.operand, ids);
  return nullWhenNull(condition, ids);
}

/** The expression without any outer casts that change no value, such as int4 to int8. */
export function unwidened(expression: Expression): Expression {
  return expression.kind === 'cast' && keepsValue(expression.operand.type, expression.type)
    ? unwidened(expression.operand)
    : expression;
}

/** Whether an expression over a plan's output is certain not to be NULL. */
export function neverNull(plan: Plan, given: Expression): boolean {
  const expression = unwidened(given);
  if (expression.kind !== 'column') return expression.kind === 'constant' && expression.value !== null;
  const { id } = expression.column;
  const isIt = ({ column }: { readonly column: Column }): boolean => column.id === id;
  switch (plan.kind) {
    case 'scan':
      return plan.columns.find(isIt)?.source.nullable === false;
    case 'filter':
      return (
        conjuncts(plan.condition).some((each) => rejectsNulls(each, new Set([id]))) ||
        neverNull(plan.input, expression)
      );
    case 'project':
    case 'aggregate': {
      const item = (plan.kind === 'project' ? plan.items : plan.sets ? [] : plan.keys).find(isIt);
      return item !== undefined && neverNull(plan.input, item.expression);
    }
    case 'join':
      if (outputIds(plan.left).has(id)) return plan.type !== 'full' && neverNull(plan.left, expression);
      return plan.type === 'inner' && neverNull(plan.right, expression);
    case 'sort':
    case 'limit':
    case 'window':
    case 'unnest':
      return neverNull(plan.input, expression);
    default:
      return false;
  }
}

/** Whether it reads one table by the whole of its primary key. */
export function picksOneRow(plan: Plan): boolean {
  if (plan.kind === 'project') return picksOneRow(plan.input);
  if (plan.kind !== 'filter' || plan.input.kind !== 'scan') return false;
  const { table, columns } = plan.input;
  const fixed = conjuncts(plan.condition).flatMap((each) => {
    if (each.kind !== 'compare' || each.operator !== '=' || each.right.kind !== 'constant') return [];
    const side = unwidened(each.left);
    return columns.filter(({ column }) => side.kind === 'column' && side.column.id === column.id);
  });
  return table.primaryKey?.every((name) => fixed.some(({ source }) => source.name === name)) ?? false;
}

/** Whether running it twice over the same data gives the same rows. */
export function isRepeatable(plan: Plan): boolean {
  return nodesOf(plan).every((node) => {
    if (node.kind === 'limit' || node.kind === 'window' || expressionsOf(node).some(isVolatile)) return false;
    if (node.kind !== 'aggregate') return true;
    return node.aggregates.every(({ call, column }) => !call.function.ordered && !isFloat(column.type));
  });
}

/** The two sides of an equality that compares one set of columns with another, in that order. */
export function equalitySides(
  condition: Expression,
  left: ReadonlySet<number>,
  right: ReadonlySet<number>,
): [Expression, Expression] | undefined {
  if (condition.kind !== 'compare' || condition.operator !== '=' || isVolatile(condition)) return undefined;
  const only = (side: Expression, ids: ReadonlySet<number>): boolean =>
    touches(side, ids) && within(side, ids);
  if (only(condition.left, left) && only(condition.right, right)) return [condition.left, condition.right];
  return only(condition.right, left) && only(condition.left, right)
    ? [condition.right, condition.left]
    : undefined;
}

/** Whether equal values of a type are alike in every way. 1.0 and 1.00 are not, nor are 0 and -0. */
export function equalMeansSame(type: SqlType): boolean {
  if (type.kind === 'numeric') return isFixedNumeric(type);
  if (type.kind === 'bpchar') return type.length !== undefined;
  return type.kind !== 'array' && descriptorOf(type).equality === 'identical';
}
