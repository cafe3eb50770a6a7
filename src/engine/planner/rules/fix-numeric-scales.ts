import { fold } from '../../../sql/plan/evaluate.js';
import { choose, compare, constant, isNull, newColumn, reference } from '../../../sql/plan/expression.js';
import type { Aggregation, Assignment, Expression, Plan, PlanOf } from '../../../sql/plan/nodes.js';
import { passThrough, project } from '../../../sql/plan/plan.js';
import {
  hasSubquery,
  isVolatile,
  mapExpressions,
  transform,
  transformExpression,
} from '../../../sql/plan/traverse.js';
import { digitsOf, numericTypeOf } from '../../../sql/types/casts.js';
import { INT4, isFixedNumeric, NUMERIC } from '../../../sql/types/sql-type.js';
import { commonModifiers, convert } from '../binder/coercion.js';
import { builtIn, builtInAggregate } from '../binder/overloads.js';

/** A numeric of variable scale, as a value of fixed scale and the scale that it would show: NULL when the value is. */
interface Parts {
  readonly value: Expression;
  readonly scale: Expression;
}

function isVariable({ type }: Expression): boolean {
  return type.kind === 'numeric' && !isFixedNumeric(type);
}

function aligned(expressions: readonly Expression[]): Parts[] | undefined {
  const parts = expressions.flatMap((each) => partsOf(each) ?? []);
  if (parts.length < expressions.length) return undefined;
  const digits = parts.flatMap(({ value }) => digitsOf(value.type) ?? []);
  // Past 38 digits a fixed scale could overflow where the variable one does not.
  if (Math.max(...digits.map(({ whole }) => whole)) + Math.max(...digits.map(({ scale }) => scale)) > 38)
    return undefined;
  const type = commonModifiers(
    parts.map(({ value }) => value.type),
    true,
  );
  return parts.map(({ value, scale }) => ({ value: convert(value, type), scale }));
}

function partsOf(node: Expression): Parts | undefined {
  const digits = digitsOf(node.type);
  if (digits) {
    const value =
      node.type.kind === 'numeric'
        ? node
        : convert(node, { kind: 'numeric', precision: digits.whole, scale: 0, derived: true });
    return {
      value,
      scale: fold(choose(fold(isNull(node)), constant(null, INT4), constant(digits.scale, INT4))),
    };
  }
  if (node.kind === 'constant') {
    const type = numericTypeOf((node.value as string | null) ?? '0');
    return isFixedNumeric(type) ? partsOf(constant(node.value, type)) : undefined;
  }
  if (node.kind === 'cast')
    return digitsOf(node.operand.type) && node.type.kind === 'numeric' && node.type.precision === undefined
      ? partsOf(node.operand)
      : undefined;
  const results =
    node.kind === 'coalesce'
      ? node.args
      : node.kind === 'case'
        ? [...node.branches.map(({ then }) => then), node.otherwise]
        : undefined;
  const parts = results && aligned(results);
  if (!parts) return undefined;
  const rebuilt = (args: readonly Expression[]): Expression => {
    const last = args.at(-1) ?? node;
    if (node.kind !== 'case') return fold({ kind: 'coalesce', type: last.type, args });
    return fold({
      ...node,
      type: last.type,
      otherwise: last,
      branches: node.branches.map(({ when }, index) => ({ when, then: args[index] ?? last })),
    });
  };
  return { value: rebuilt(parts.map(({ value }) => value)), scale: rebuilt(parts.map(({ scale }) => scale)) };
}

function fixComparison(node: Expression): Expression {
  if (node.kind !== 'compare' || !isVariable(node.left)) return node;
  const [left, right] = aligned([node.left, node.right]) ?? [];
  return left && right ? compare(node.operator, left.value, right.value) : node;
}

/** A sum shows the largest scale among its terms. */
function fixSums(node: PlanOf<'aggregate'>): Plan {
  const aggregates: Aggregation[] = [];
  const results = node.aggregates.map(({ column, call }): Assignment => {
    const [arg] = call.args;
    const isCandidate =
      arg &&
      call.function.name === 'sum' &&
      !call.distinct &&
      isVariable(arg) &&
      !isVolatile(arg) &&
      !hasSubquery(arg);
    const parts = isCandidate && !(call.filter && isVolatile(call.filter)) ? partsOf(arg) : undefined;
    if (!parts) return (aggregates.push({ column, call }), passThrough(column));
    const part = (name: string, value: Expression): Expression => {
      const { call: own, type } = builtInAggregate(name, value);
      const result = newColumn(name, type);
      aggregates.push({ column: result, call: { ...own, filter: call.filter } });
      return reference(result);
    };
    return {
      column,
      expression: convert(builtIn('round', part('sum', parts.value), part('max', parts.scale)), NUMERIC),
    };
  });
  return project({ ...node, aggregates }, [
    ...node.keys.map(({ column }) => passThrough(column)),
    ...results,
  ]);
}

/**
 * Computes comparisons and sums of mixed-scale numerics at one fixed scale. `CASE … THEN amount ELSE 0 END` shows two
 * scales, so it is held as text, which is slow, and which only a PostgreSQL source can compute with. A sum is rounded
 * back to the scale that PostgreSQL would show.
 *
 *   Aggregate sum(case … amount … 0)     →     Project round(total, scale)
 *                                              └─ Aggregate sum(case … amount … 0.00), max(case … 2 … 0)
 */
export function fixNumericScales(plan: Plan): Plan {
  return transform(plan, (given) => {
    const node = mapExpressions(given, (expression) => transformExpression(expression, fixComparison));
    return node.kind === 'aggregate' ? fixSums(node) : node;
  });
}
