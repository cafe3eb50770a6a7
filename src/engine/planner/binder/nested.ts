/** Binding the expressions and queries that are nested in another node. Every part of the binder recurses through these. */
import type { Node, SelectStmt } from 'libpg-query';
import { present } from '../../../sql/errors.js';
import { TRUE } from '../../../sql/plan/expression.js';
import type { Expression } from '../../../sql/plan/nodes.js';
import { sizeOf } from '../../../sql/plan/sharing.js';
import { bodyOf, locationOf } from '../../parser/statement.js';
import { toBoolean } from './coercion.js';
import { at, type Environment, type NamedExpression, type Query } from './environment.js';
import { wholeRow } from './names.js';

export function bindExpression(node: Node | undefined, env: Environment): Expression {
  const syntax = present(node, 'an expression');
  const bound = at(env, locationOf(syntax), () => env.binders.expression(syntax, env));
  // Counts toward `max_plan_nodes`. A name counts as the whole expression that it stands for. Constants do not count:
  // the limits on a statement's text cover them.
  if (bound.kind !== 'constant') env.count('ColumnRef' in syntax || 'ParamRef' in syntax ? sizeOf(bound) : 1);
  return bound;
}

export function bindCondition(node: Node | undefined, env: Environment, place = env.clause.name): Expression {
  return node ? at(env, locationOf(node), () => toBoolean(bindExpression(node, env), place)) : TRUE;
}

/** The fields of `(a, b)` or of a whole table row. Undefined for anything else. */
export function bindRow(node: Node | undefined, env: Environment): readonly NamedExpression[] | undefined {
  const row = bodyOf(node, 'RowExpr');
  if (!row) return wholeRow(node, env);
  const fields = (row.args ?? []).flatMap(
    (arg) => wholeRow(arg, env)?.map(({ expression }) => expression) ?? [bindExpression(arg, env)],
  );
  return fields.map((expression, index) => ({ name: `f${index + 1}`, expression }));
}

/** `outer` is the place where the query stands, whose names it may use. */
export function bindQuery(node: SelectStmt, outer: Environment): Query {
  return outer.binders.query(node, outer);
}
