/** The one view of a plan that plug-ins get: which values of which columns a query can use. */
import { conjuncts } from '../../sql/plan/expression.js';
import type { Expression, PlanOf } from '../../sql/plan/nodes.js';
import { isInteger, type SqlType } from '../../sql/types/sql-type.js';
import { formatValue } from '../../sql/values/text.js';
import type { Value } from '../../sql/values/value.js';

/** Two values of these types are equal exactly when their texts are. */
export function canLookUp(type: SqlType): boolean {
  return isInteger(type) || ['text', 'varchar', 'uuid', 'date'].includes(type.kind);
}

/** Undefined unless every part of the condition is an equality or a list on a lookup column. */
export function lookupsOf(scan: PlanOf<'scan'>, condition: Expression): Map<string, string[]> | undefined {
  const lookups = new Map<string, string[]>();
  for (const part of conjuncts(condition)) {
    const [operand, values = []] = listOf(part) ?? [];
    const id = operand && columnUnder(operand);
    const source = scan.columns.find(({ column }) => column.id === id)?.source;
    if (!operand || !source?.indexed) return undefined;
    const texts = new Set(
      values.flatMap((value) => (value === null ? [] : formatValue(value, operand.type))),
    );
    lookups.set(source.name, lookups.get(source.name)?.filter((text) => texts.has(text)) ?? [...texts]);
  }
  return lookups;
}

function listOf(condition: Expression): readonly [Expression, readonly Value[]] | undefined {
  if (condition.kind === 'in') return [condition.operand, condition.values];
  if (condition.kind !== 'compare' || condition.operator !== '=') return undefined;
  const { left, right } = condition;
  if (right.kind === 'constant') return [left, [right.value]];
  return left.kind === 'constant' ? [right, [left.value]] : undefined;
}

/** Sees through the casts that leave a value's text as it was. */
function columnUnder(expression: Expression): number | undefined {
  if (expression.kind === 'column') return expression.column.id;
  if (expression.kind !== 'cast') return undefined;
  const [from, to] = [expression.operand.type, expression.type];
  const keepsText = (isInteger(from) && isInteger(to)) || (from.kind === 'varchar' && to.kind === 'text');
  return keepsText ? columnUnder(expression.operand) : undefined;
}
