/** Operators, and the syntax that is shorthand for comparisons. */
import type { A_Expr, Node } from 'libpg-query';
import { NirvError, present, SqlState } from '../../../sql/errors.js';
import { fold } from '../../../sql/plan/evaluate.js';
import {
  and,
  choose,
  coalesce,
  constant,
  NEGATED,
  newColumn,
  not,
  or,
  reference,
  TRUE,
} from '../../../sql/plan/expression.js';
import type { ComparisonOperator, Expression } from '../../../sql/plan/nodes.js';
import { ONE_ROW, project } from '../../../sql/plan/plan.js';
import { eachOnce, isSmall, once } from '../../../sql/plan/sharing.js';
import { columnsIn, isVolatile } from '../../../sql/plan/traverse.js';
import { arrayOf, baseType, BOOL, isInteger, TEXT } from '../../../sql/types/sql-type.js';
import type { Value } from '../../../sql/values/value.js';
import { itemsOf, namesOf } from '../../parser/statement.js';
import { callNamed } from './calls.js';
import { commonKind, toBoolean, toKind } from './coercion.js';
import { isLoose, type Environment } from './environment.js';
import { bindExpression, bindRow } from './nested.js';
import { builtIn } from './overloads.js';
import { comparison, forComparison } from './unify.js';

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
  // Compares rows from this field on. A field is read twice, for `<` and for `=`, and only if the earlier fields are
  // equal.
  const from = (index: number): Expression => {
    const fields = [present(left[index]), present(right[index])];
    const test = (name: ComparisonOperator, [a, b]: readonly Expression[]): Expression =>
      comparison(name, present(a), present(b), env.context);
    if (index === left.length - 1) return test(operator, fields);
    return onceIfLarge(fields, (each) =>
      fold(
        or([test(operator.startsWith('<') ? '<' : '>', each), fold(and([test('=', each), from(index + 1)]))]),
      ),
    );
  };
  return from(0);
}

/**
 * Computes a large operand once. A small one is copied instead, so that the planner can move each test of it
 * separately.
 */
function onceIfLarge(
  values: readonly Expression[],
  use: (values: readonly Expression[]) => Expression,
  repeated = values.length,
): Expression {
  return eachOnce(values, use, (position) => position < repeated && !isSmall(present(values[position])));
}

/**
 * PostgreSQL's rule for IN: if several items read no column of their own query, they take a common type with the
 * operand. So `x IN (0.1, 0.2)` finds a `real` that `x = 0.1` does not.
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
  const test = (value: Expression, item: Expression): Expression =>
    negated(toBoolean(applyOperator(operator, [value], [item], env), 'ANY/ALL'));
  const isMembership = operator === (all ? '<>' : '=');
  const column = newColumn('element', element);
  // Inside the subquery below, a volatile operand would be computed for each element.
  const held = isVolatile(operand) ? [{ column: newColumn('value', operand.type), expression: operand }] : [];
  const condition = test(held[0] ? reference(held[0].column) : operand, reference(column));

  if (array.kind === 'constant' && array.value === null) return constant(null, BOOL);
  const items =
    array.kind === 'array'
      ? array.args
      : array.kind === 'constant'
        ? (array.value as readonly Value[]).map((value) => constant(value, element))
        : undefined;
  if (items) {
    return once(operand, (value) =>
      negated(
        isMembership ? membership(value, items, env) : fold(or(items.map((item) => test(value, item)))),
      ),
    );
  }
  if (isMembership) {
    const [value = operand, { type } = column] = forComparison(
      [operand, reference(column)],
      '=',
      env.context,
    );
    return negated(builtIn('nirv_among', toKind(value, type), toKind(array, arrayOf(type), zone)));
  }
  // A NULL array gives NULL, as an array of one NULL does.
  const arrays = [{ column, expression: coalesce(array, constant([null], array.type)) }];
  const plan = project({ kind: 'unnest', input: project(ONE_ROW, held), arrays }, [
    { column: newColumn('holds', BOOL), expression: condition },
  ]);
  return negated({ kind: 'any', type: BOOL, operator: '=', operand: TRUE, plan });
}

function between(
  rows: readonly (readonly Expression[])[],
  isSymmetric: boolean,
  env: Environment,
): Expression {
  const [{ length: width } = [], { length: lowWidth } = []] = rows;
  const fields = rows.flat();
  const test = (each: readonly Expression[]): Expression => {
    const [value, low, high] = [
      each.slice(0, width),
      each.slice(width, width + lowWidth),
      each.slice(width + lowWidth),
    ];
    const within = (from: readonly Expression[], to: readonly Expression[]): Expression =>
      fold(and([applyOperator('>=', value, from, env), applyOperator('<=', value, to, env)]));
    return isSymmetric ? fold(or([within(low, high), within(high, low)])) : within(low, high);
  };
  return onceIfLarge(fields, test, isSymmetric ? fields.length : width);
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
      return quantified(operator, kind === 'AEXPR_OP_ALL', single(), bindExpression(rexpr, env), env);
    case 'AEXPR_IN': {
      const items = itemsOf(rexpr);
      const found =
        left.length > 1
          ? onceIfLarge(left, (row) =>
              fold(or(items.map((item) => applyOperator('=', row, bindOperand(item, env), env)))),
            )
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
    case 'AEXPR_NOT_BETWEEN':
    case 'AEXPR_BETWEEN_SYM':
    case 'AEXPR_NOT_BETWEEN_SYM': {
      const bounds = itemsOf(rexpr).map((bound) => bindOperand(bound, env));
      const test = between([left, ...bounds], kind.endsWith('SYM'), env);
      return kind.includes('NOT') ? fold(not(test)) : test;
    }
  }
}
