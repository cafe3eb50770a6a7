/** Subqueries in expressions. */
import type { SubLink } from 'libpg-query';
import { NirvError, present, SqlState, unsupported } from '../../../sql/errors.js';
import { fold } from '../../../sql/plan/evaluate.js';
import {
  and,
  coalesce,
  constant,
  FALSE,
  isNull,
  NEGATED,
  newColumn,
  not,
  or,
  reference,
  TRUE,
} from '../../../sql/plan/expression.js';
import type { Expression, Plan } from '../../../sql/plan/nodes.js';
import { filter, project, select } from '../../../sql/plan/plan.js';
import { DEEPEST_COPIED, subqueryDepth } from '../../../sql/plan/sharing.js';
import { BOOL } from '../../../sql/types/sql-type.js';
import { bodyOf, namesOf } from '../../parser/statement.js';
import { toBoolean } from './coercion.js';
import type { Environment } from './environment.js';
import { bindQuery } from './nested.js';
import { applyOperator, bindOperand, isComparison } from './operators.js';
import { builtInAggregate } from './overloads.js';
import { forComparison } from './unify.js';

function exists(plan: Plan): Expression {
  return { kind: 'exists', type: BOOL, plan };
}

/** Whether `test` holds for any row: true, else NULL if it is NULL for some, else false. */
function holdsForAny(plan: Plan, test: Expression, nullsIn: readonly (readonly Expression[])[]): Expression {
  const holds = project(plan, [{ column: newColumn('holds', BOOL), expression: test }]);
  const plain: Expression = { kind: 'any', type: BOOL, operator: '=', operand: TRUE, plan: holds };
  // The faster form below has three copies of the subquery, which would multiply with each level of nesting.
  if (subqueryDepth(plain) > DEEPEST_COPIED) return plain;
  // Looking first for the NULL operand that an unknown outcome needs saves comparing every pair of rows.
  const unknown = nullsIn.map((operands) =>
    exists(filter(plan, [and([or(operands.map(isNull)), isNull(test)])])),
  );
  const branches = [
    { when: exists(filter(plan, [test])), then: TRUE },
    { when: or(unknown), then: constant(null, BOOL) },
  ];
  return { kind: 'case', type: BOOL, branches, otherwise: FALSE };
}

export function bindSubquery(
  { subLinkType: type, subselect, testexpr, operName }: SubLink,
  env: Environment,
): Expression {
  const { plan, columns, order } = bindQuery(present(bodyOf(subselect, 'SelectStmt')), env);
  if (type === 'EXISTS_SUBLINK') return exists(plan);
  const values = columns.map(reference);
  const [first] = values;

  if (type === 'ANY_SUBLINK' || type === 'ALL_SUBLINK') {
    const all = type === 'ALL_SUBLINK';
    const negated = (test: Expression): Expression => (all ? fold(not(test)) : test);
    const operator = namesOf(operName).at(-1) ?? '=';
    const left = bindOperand(testexpr, env);
    if (left.length !== values.length)
      throw new NirvError(
        SqlState.syntaxError,
        `subquery has too ${left.length < values.length ? 'many' : 'few'} columns`,
      );
    if (!first || left.length > 1 || !isComparison(operator)) {
      return negated(
        holdsForAny(plan, negated(toBoolean(applyOperator(operator, left, values, env), 'ANY/ALL')), [
          left,
          values,
        ]),
      );
    }
    const [operand = first, expression = first] = forComparison([...left, first], operator, env.context);
    const rows = project(plan, [
      { column: newColumn(present(columns[0]).name, expression.type), expression },
    ]);
    return negated({
      kind: 'any',
      type: BOOL,
      operator: all ? NEGATED[operator] : operator,
      operand,
      plan: rows,
    });
  }

  if (!first || values.length > 1)
    throw new NirvError(SqlState.syntaxError, 'subquery must return only one column');
  if (type === 'EXPR_SUBLINK') return { kind: 'scalar', type: first.type, plan: select(plan, columns) };
  if (first.type.kind === 'array') throw unsupported('an array with several dimensions');
  const { call, type: array } = builtInAggregate('array_agg', first);
  const aggregates = [{ column: newColumn('array', array), call: { ...call, order } }];
  return coalesce(
    { kind: 'scalar', type: array, plan: { kind: 'aggregate', input: plan, keys: [], aggregates } },
    constant([], array),
  );
}
