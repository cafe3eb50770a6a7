/** Row filters and masks. They go on a table as it enters a FROM clause, so that nothing else sees what they hide. */
import { asNirvError, NirvError, present, SqlState, unsupported } from '../../../sql/errors.js';
import { and, newColumn, or, reference } from '../../../sql/plan/expression.js';
import type { Expression, Plan } from '../../../sql/plan/nodes.js';
import { filter, project } from '../../../sql/plan/plan.js';
import { isAssignable } from '../../../sql/types/fit.js';
import { baseType, isString, typeName } from '../../../sql/types/sql-type.js';
import { UTC } from '../../../sql/values/time-zone.js';
import { bodyOf } from '../../parser/statement.js';
import { convert, toBoolean } from './coercion.js';
import type { Environment, NamedExpression, Policies, Policy, Relation } from './environment.js';
import { bindExpression } from './nested.js';

export interface Shown {
  readonly plan: Plan;
  readonly columns: readonly NamedExpression[];
}

function refuse(): never {
  throw unsupported('reading a setting, which any user could change,');
}

function bindPolicy(
  what: string,
  policy: Policy,
  relation: Relation,
  env: Environment,
  finish: (bound: Expression) => Expression,
): Expression {
  const context = {
    ...env.context,
    ...policy,
    zone: UTC,
    searchPath: [],
    standIn: undefined,
    setting: refuse,
    variable: refuse,
    configure: refuse,
    functions: () => [],
  };
  const [target] = bodyOf(policy.statement.syntax, 'SelectStmt')?.targetList ?? [];
  try {
    return finish(
      bindExpression(present(bodyOf(target, 'ResTarget')?.val), {
        context,
        ctes: new Map(),
        relations: [relation],
        clause: { name: 'row filters and masks' },
        count: env.count,
        binders: env.binders,
      }),
    );
  } catch (cause) {
    const { code, message, hint } = asNirvError(cause);
    throw new NirvError(code, `the ${what} of ${relation.label ?? ''}: ${message}`, { hint, cause });
  }
}

function masked(
  { name, expression }: NamedExpression,
  policy: Policy,
  relation: Relation,
  env: Environment,
): Expression {
  const type = isString(expression.type) ? baseType(expression.type) : expression.type;
  return bindPolicy(`mask on column "${name}"`, policy, relation, env, (bound) => {
    if (bound.type.kind === 'unknown' || isAssignable(bound.type, type)) return convert(bound, type);
    throw new NirvError(
      SqlState.datatypeMismatch,
      `it is ${typeName(bound.type)}, and the column is ${typeName(type)}`,
    );
  });
}

/**
 * Puts a table's row filters and masks on its scan. For the target of an UPDATE or a DELETE the masks are not
 * projected, so that the real key columns remain to find its rows by.
 */
export function applyPolicies(
  plan: Plan,
  relation: Relation,
  { filters, masks }: Policies,
  env: Environment,
  isChanged: boolean,
): Shown {
  const stray = [...masks.keys()].find(
    (column) => !relation.columns.some(({ name }) => name.toLowerCase() === column),
  );
  if (stray !== undefined)
    throw new NirvError(
      SqlState.undefinedColumn,
      `a mask names column "${stray}", which ${relation.label ?? ''} lacks`,
    );
  const conditions = filters.map((list) =>
    and(
      list.map((policy) =>
        bindPolicy('row filter', policy, relation, env, (bound) => toBoolean(bound, 'it')),
      ),
    ),
  );
  const rows: Plan =
    conditions.length > 0
      ? { kind: 'limit', input: filter(plan, [or(conditions)]), offset: 0n, isBarrier: true }
      : plan;
  const columns = relation.columns.map((column) => {
    const policy = masks.get(column.name.toLowerCase());
    return policy ? { ...column, expression: masked(column, policy, relation, env) } : column;
  });
  if (isChanged || masks.size === 0) return { plan: rows, columns };
  const items = columns.map(({ name, expression }, index) => {
    const isPlain = columns[index] === relation.columns[index] && expression.kind === 'column';
    return { expression, column: isPlain ? expression.column : newColumn(name, expression.type) };
  });
  return {
    plan: project(rows, items),
    columns: items.map(({ column }, index) => ({
      ...present(columns[index]),
      expression: reference(column),
    })),
  };
}
