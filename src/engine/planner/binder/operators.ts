/** Operators, and the syntax that is shorthand for comparisons. */
import type { A_Expr, Node } from 'libpg-query';
import { NirvError, present, SqlState } from '../../../sql/errors.js';
import { fold } from '../../../sql/evaluate.js';
import {
  and,
  choose,
  constant,
  isNull,
  NEGATED,
  newColumn,
  not,
  or,
  reference,
  TRUE,
  type ComparisonOperator,
  type Expression,
} from '../../../sql/expression.js';
import { ONE_ROW, project } from '../../../sql/plan.js';
import { columnsIn } from '../../../sql/traverse.js';
import { arrayOf, baseType, BOOL, isInteger, TEXT } from '../../../sql/types.js';
import type { Value } from '../../../sql/values/value.js';
import { itemsOf, namesOf } from '../../parser/statement.js';
import { callNamed } from './calls.js';
import { commonKind, comparison, forComparison, toBoolean, toKind } from './coercion.js';
import { isLoose, type Environment } from './environment.js';
import { bindExpression, bindRow, once } from './expressions.js';
import { builtIn } from './overloads.js';

export function isComparison(operator: string): operator is ComparisonOperator {
  return Object.hasOwn(NEGATED, operator);
}

/** The fields of a row, or a single value. */
export function bindOperand(node: Node | undefined, env: Environment): readonly Expression[] {
  return bindRow(node, env)?.map(({ expression }) => expression) ?? [bindExpression(node, env)];
}

/** Applies an operator to single values, or compares rows field by field. */
export function applyOperator(
  operator: string,
  left: readonly Expression[],
  right: readonly Expression[],
  env: Environment,
): Expression {
  if (left.length !== right.length)
    throw new NirvError(SqlState.syntaxError, 'unequal number of entries in row expressions');
  const pairs = (name: Parameters<typeof comparison>[0]): Expression[] =>
    left.map((each, index) => comparison(name, each, present(right[index]), env.context));
  if (operator === '=' || operator === 'is not distinct from') return fold(and(pairs(operator)));
  if (operator === '<>') return fold(or(pairs(operator)));
  if (!isComparison(operator)) return callNamed(operator, [...left, ...right], env);
  const [decided, equal] = [pairs(operator.startsWith('<') ? '<' : '>'), pairs('=')];
  return decided
    .slice(0, -1)
    .reduceRight(
      (rest, each, index) => fold(or([each, fold(and([present(equal[index]), rest]))])),
      present(pairs(operator).at(-1)),
    );
}

/**
 * Of the items of an IN, those that read no column of their own query take one type with the operand, if there are
 * several and such a type. So `x IN (0.1, 0.2)` finds a `real` that `x = 0.1` does not.
 */
function inOneType(
  operand: Expression,
  items: readonly Expression[],
  env: Environment,
): readonly Expression[] {
  if (isLoose(env.context)) return items;
  const outer = new Set<number>();
  for (let around = env.outer; around; around = around.outer)
    for (const { expression } of around.relations.flatMap(({ columns }) => columns))
      for (const id of columnsIn(expression)) outer.add(id);
  const isFixed = (item: Expression): boolean => [...columnsIn(item)].every((id) => outer.has(id));
  const fixed = items.filter(isFixed);
  const kind = fixed.length > 1 && commonKind([operand, ...fixed].map(({ type }) => type));
  return kind
    ? items.map((item) => (isFixed(item) ? toKind(item, kind, env.context.zone.name) : item))
    : items;
}

/** Whether the operand equals any of the items. Constants become one list. */
function membership(operand: Expression, items: readonly Expression[], env: Environment): Expression {
  const constants = items.filter(({ kind }) => kind === 'constant');
  const listed =
    constants.length > 1 &&
    (isLoose(env.context) || commonKind([operand, ...constants].map(({ type }) => type)) !== undefined);
  const tests = items
    .filter(({ kind }) => !listed || kind !== 'constant')
    .map((item) => applyOperator('=', [operand], [item], env));
  if (!listed) return fold(or(tests));
  const [value = operand, ...list] = forComparison([operand, ...constants], '=', env.context);
  const values = list.flatMap((each): Value[] =>
    each.kind === 'constant' && each.value !== null ? [each.value] : [],
  );
  // A NULL, or a constant whose cast fails, is compared on its own.
  const odd = list
    .filter((each) => each.kind !== 'constant' || each.value === null)
    .map((each) => applyOperator('=', [value], [each], env));
  return fold(
    or([
      ...(values.length > 0 ? [fold({ kind: 'in', type: BOOL, operand: value, values })] : []),
      ...odd,
      ...tests,
    ]),
  );
}

/** `operand operator ANY (array)`. ALL is the negation of ANY over the negated test. */
function quantified(
  operator: string,
  all: boolean,
  operand: Expression,
  given: Expression,
  env: Environment,
): Expression {
  const zone = env.context.zone.name;
  const array =
    given.type.kind === 'unknown'
      ? toKind(given, arrayOf(operand.type.kind === 'unknown' ? TEXT : operand.type), zone)
      : given;
  if (array.type.kind !== 'array')
    throw new NirvError(SqlState.wrongObjectType, 'op ANY/ALL (array) requires array on right side');
  const { element } = array.type;
  const negated = (test: Expression): Expression => (all ? fold(not(test)) : test);
  const test = (item: Expression): Expression =>
    negated(toBoolean(applyOperator(operator, [operand], [item], env), 'ANY/ALL'));
  const isMembership = operator === (all ? '<>' : '=');
  const column = newColumn('element', element);
  const condition = test(reference(column));

  if (array.kind === 'constant' && array.value === null) return constant(null, BOOL);
  const items =
    array.kind === 'array'
      ? array.args
      : array.kind === 'constant'
        ? (array.value as readonly Value[]).map((value) => constant(value, element))
        : undefined;
  if (items) return negated(isMembership ? membership(operand, items, env) : fold(or(items.map(test))));
  if (isMembership) {
    const [value = operand, { type } = column] = forComparison(
      [operand, reference(column)],
      '=',
      env.context,
    );
    return negated(builtIn('nirv_among', toKind(value, type), toKind(array, arrayOf(type), zone)));
  }
  const plan = project({ kind: 'unnest', input: ONE_ROW, arrays: [{ column, expression: array }] }, [
    { column: newColumn('holds', BOOL), expression: condition },
  ]);
  return choose(
    isNull(array),
    constant(null, BOOL),
    negated({ kind: 'any', type: BOOL, operator: '=', operand: TRUE, plan }),
  );
}

function nullIf(value: Expression, other: Expression, env: Environment): Expression {
  const zone = env.context.zone.name;
  const [compared = value] = forComparison([value, other], '=', env.context);
  const keepsType =
    (isInteger(value.type) && isInteger(compared.type)) ||
    (isLoose(env.context) && value.type.kind !== 'unknown');
  const result =
    keepsType || ['date', 'timestamp', 'float4'].includes(value.type.kind)
      ? value
      : toKind(value, compared.type.kind === 'varchar' ? TEXT : baseType(compared.type), zone);
  return once(result, (each) =>
    fold(choose(comparison('=', each, other, env.context), constant(null, each.type), each)),
  );
}

export function bindOperator(
  { kind = 'AEXPR_OP', name, lexpr, rexpr }: A_Expr,
  env: Environment,
): Expression {
  const operator = namesOf(name).at(-1) ?? '';
  if (!lexpr) return callNamed(operator, [bindExpression(rexpr, env)], env);
  const left = bindOperand(lexpr, env);
  const single = (): Expression => (left.length === 1 ? present(left[0]) : bindExpression(lexpr, env));
  const against = (each: string, node: Node | undefined): Expression =>
    applyOperator(each, left, bindOperand(node, env), env);
  const between = (low: Node | undefined, high: Node | undefined): Expression =>
    fold(and([against('>=', low), against('<=', high)]));
  const [low, high] = itemsOf(rexpr);
  switch (kind) {
    case 'AEXPR_OP':
    case 'AEXPR_LIKE':
    case 'AEXPR_ILIKE':
    case 'AEXPR_SIMILAR':
      return against(operator, rexpr);
    case 'AEXPR_DISTINCT':
      return fold(not(against('is not distinct from', rexpr)));
    case 'AEXPR_NOT_DISTINCT':
      return against('is not distinct from', rexpr);
    case 'AEXPR_NULLIF':
      return nullIf(single(), bindExpression(rexpr, env), env);
    case 'AEXPR_OP_ANY':
    case 'AEXPR_OP_ALL':
      return once(single(), (operand) =>
        quantified(operator, kind === 'AEXPR_OP_ALL', operand, bindExpression(rexpr, env), env),
      );
    case 'AEXPR_IN': {
      const items = itemsOf(rexpr);
      const found =
        left.length > 1
          ? fold(or(items.map((item) => against('=', item))))
          : once(single(), (operand) =>
              membership(
                operand,
                inOneType(
                  operand,
                  items.map((item) => bindExpression(item, env)),
                  env,
                ),
                env,
              ),
            );
      return operator === '=' ? found : fold(not(found));
    }
    case 'AEXPR_BETWEEN':
      return between(low, high);
    case 'AEXPR_NOT_BETWEEN':
      return fold(not(between(low, high)));
    case 'AEXPR_BETWEEN_SYM':
      return fold(or([between(low, high), between(high, low)]));
    case 'AEXPR_NOT_BETWEEN_SYM':
      return fold(not(fold(or([between(low, high), between(high, low)]))));
  }
}
