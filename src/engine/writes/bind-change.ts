/** Binding UPDATE and DELETE. */
import type { DeleteStmt, Node, RangeVar, UpdateStmt } from 'libpg-query';
import { present, unsupported } from '../../sql/errors.js';
import type { Setting } from '../../sql/plan/change.js';
import type { Expression, Plan, PlanOf } from '../../sql/plan/nodes.js';
import { columnsIn, inputsOf } from '../../sql/plan/traverse.js';
import { bodyOf, findAll, locationOf } from '../parser/statement.js';
import { bindWith } from '../planner/binder/ctes.js';
import {
  at,
  inClause,
  looseRules,
  type BindContext,
  type Environment,
} from '../planner/binder/environment.js';
import { bindFrom } from '../planner/binder/from.js';
import { bindCondition, bindExpression } from '../planner/binder/nested.js';
import { topEnvironment } from '../planner/binder/query.js';
import type { StatementContext } from '../statements/context.js';
import { guarded, resolveNames } from '../statements/query.js';
import { checkUnmasked, type Target } from './permissions.js';
import { assigned, bindReturning, columnsNamed, resultTargets, targetOf, type Returning } from './target.js';

export type ChangeSyntax = UpdateStmt & DeleteStmt;

interface Found {
  readonly scan: PlanOf<'scan'>;
  /** The scan, or its join with the other tables. */
  readonly joined: Plan;
  readonly condition: Expression;
  readonly settings: readonly Setting[];
}

export interface BoundChange extends Found {
  readonly kind: 'update' | 'delete';
  readonly target: Target;
  readonly returning?: Returning;
  /** `joined`, under the definitions of the shared queries. */
  readonly shared: Plan;
}

function leftmost(plan: Plan): PlanOf<'scan'> {
  return plan.kind === 'scan' ? plan : leftmost(present(inputsOf(plan)[0]));
}

/** `SET (a, b) = (1, 2)` is the same as two settings. */
function valueIn(node: Node): Node {
  const { source, colno = 1, ncolumns } = bodyOf(node, 'MultiAssignRef') ?? {};
  const values = source ? bodyOf(source, 'RowExpr')?.args : [node];
  if (!values || values.length !== (ncolumns ?? 1))
    throw unsupported('setting several columns from anything but as many values');
  return present(values[colno - 1]);
}

function bindSettings(
  nodes: readonly Node[] | undefined,
  target: Target,
  scan: PlanOf<'scan'>,
  env: Environment,
): Setting[] {
  const given = resultTargets(nodes);
  const settings = columnsNamed(
    target,
    given.map(({ name }) => name),
  ).map((column, index): Setting => {
    checkUnmasked(target, column);
    const value = valueIn(present(given[index]?.value));
    if ('SetToDefault' in value) return { column };
    return {
      column,
      expression: at(env, locationOf(value), () => assigned(bindExpression(value, env), column, env.context)),
    };
  });
  const idOf = ({ column }: Setting): number =>
    scan.columns.find(({ source }) => source === column)?.column.id ?? 0;
  const readsEarlier = ({ expression }: Setting, index: number): boolean =>
    expression !== undefined &&
    settings.slice(0, index).some((earlier) => columnsIn(expression).has(idOf(earlier)));
  if (looseRules(env.context).assignsInOrder && settings.some(readsEarlier)) {
    const hint = 'MySQL would use its new value, and PostgreSQL its old one. Set it last to use the old.';
    throw unsupported('reading a column that the same UPDATE has set', { hint });
  }
  return settings;
}

function bind(
  node: ChangeSyntax,
  relation: RangeVar,
  context: BindContext,
  target: Target,
): Found & { shared: Plan } {
  let found: Found | undefined;
  const { plan } = bindWith(node, topEnvironment(context), (outer) => {
    if (relation.schemaname === undefined && outer.ctes.has(relation.relname ?? ''))
      throw unsupported('a WITH query with the name of the table that is changed');
    const others = node.fromClause ?? node.usingClause ?? [];
    // In MySQL's form, the table is the first of a join.
    const from = bindFrom(
      findAll(others, 'RangeVar').includes(relation) ? others : [{ RangeVar: relation }, ...others],
      outer,
    );
    const env = { ...outer, relations: from.relations };
    const scan = leftmost(from.plan);
    const condition = bindCondition(node.whereClause, inClause(env, 'WHERE'));
    found = {
      scan,
      joined: from.plan,
      condition,
      settings: bindSettings(node.targetList, target, scan, inClause(env, 'UPDATE')),
    };
    return { plan: from.plan, columns: [], order: [] };
  });
  return { ...present(found), shared: plan };
}

export async function bindChange(
  kind: BoundChange['kind'],
  node: ChangeSyntax,
  context: StatementContext,
): Promise<BoundChange> {
  const relation = present(node.relation);
  const binding = await resolveNames([{ RangeVar: relation }, { UpdateStmt: node }], context);
  const target = targetOf(relation, binding, context.services.sources);
  return guarded(() => ({
    kind,
    target,
    ...bind(node, relation, { ...binding, changed: relation }, target),
    returning: bindReturning(node.returningClause, relation, binding, kind === 'update' ? target : undefined),
  }));
}
