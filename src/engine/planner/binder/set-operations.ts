/**
 * Binds UNION, INTERSECT, EXCEPT and VALUES. Every set operation becomes a UNION ALL, with an aggregate over it where
 * duplicates matter. That treats NULLs as equal, takes linear time, and every source can run it.
 */
import type { Node, SelectStmt } from 'libpg-query';
import { NirvError, present, SqlState } from '../../../sql/errors.js';
import {
  and,
  compare,
  constant,
  FALSE,
  newColumn,
  not,
  reference,
  TRUE,
} from '../../../sql/plan/expression.js';
import type { Column, Expression, Plan } from '../../../sql/plan/nodes.js';
import { filter, passThrough, project } from '../../../sql/plan/plan.js';
import { BOOL, INT8, sameType } from '../../../sql/types/sql-type.js';
import { itemsOf } from '../../parser/statement.js';
import { comparable } from './coercion.js';
import { inClause, type Environment, type Query } from './environment.js';
import { bindExpression } from './nested.js';
import { builtIn, builtInAggregate } from './overloads.js';
import { distinctRows } from './select.js';
import { unify } from './unify.js';

/** Gives each column of these rows one type. */
function unifyRows(
  rows: readonly (readonly Expression[])[],
  construct: string,
  env: Environment,
): Expression[][] {
  const first = present(rows[0]);
  if (rows.some((row) => row.length !== first.length)) {
    throw new NirvError(
      SqlState.syntaxError,
      construct === 'VALUES'
        ? 'VALUES lists must all be the same length'
        : `each ${construct} query must have the same number of columns`,
    );
  }
  const columns = first.map((_, index) =>
    unify(
      rows.map((row) => present(row[index])),
      construct,
      env.context,
    ),
  );
  return rows.map((_, row) => columns.map((column) => present(column[row])));
}

export function bindValues(lists: readonly Node[], env: Environment): Query {
  const inner = inClause(env, 'VALUES');
  const rows = unifyRows(
    lists.map((list) => itemsOf(list).map((cell) => bindExpression(cell, inner))),
    'VALUES',
    env,
  );
  const columns = present(rows[0]).map(({ type }, index) => newColumn(`column${index + 1}`, type));
  return { plan: { kind: 'values', columns, rows }, columns, order: [] };
}

export function outputsOf({ columns, literals }: Query): Expression[] {
  return columns.map((column, index) => literals?.[index] ?? reference(column));
}

/** Projects the expressions as new columns with the names and types of `like`. */
export function shaped(plan: Plan, expressions: readonly Expression[], like: readonly Column[]): Plan {
  return project(
    plan,
    expressions.map((expression, index) => ({
      column: newColumn(present(like[index]).name, expression.type),
      expression,
    })),
  );
}

/**
 * The inputs that one side gives to a union. A nested union that needs no casts is merged in, so that a long chain
 * stays flat.
 */
function unionParts(
  query: Query,
  expressions: readonly Expression[],
  columns: readonly Column[],
  distinct: boolean,
): readonly Plan[] {
  const { plan } = query;
  const inner = distinct && plan.kind === 'aggregate' && plan.aggregates.length === 0 ? plan.input : plan;
  const unchanged =
    inner.kind === 'union' &&
    inner.columns === query.columns &&
    query.columns.every(({ type }, index) => sameType(type, present(columns[index]).type));
  return unchanged ? inner.inputs : [shaped(plan, expressions, columns)];
}

/** Gives a query with no columns a dummy one, because the SQL for a set operation needs at least one column. */
function marked({ plan }: Query): Query {
  const column = newColumn('row', BOOL, false);
  return { plan: project(plan, [{ column, expression: TRUE }]), columns: [column], order: [] };
}

export function combine({ op, all }: SelectStmt, left: Query, right: Query, env: Environment): Query {
  const operator = present(op).replace('SETOP_', '');
  if (left.columns.length + right.columns.length === 0)
    return { ...combine({ op, all }, marked(left), marked(right), env), columns: [] };
  const [first = [], second = []] = unifyRows([outputsOf(left), outputsOf(right)], operator, env);
  const columns = left.columns.map(({ name }, index) => newColumn(name, present(first[index]).type));
  if (operator === 'UNION') {
    const inputs = [...unionParts(left, first, columns, !all), ...unionParts(right, second, columns, !all)];
    const union: Plan = { kind: 'union', inputs, columns };
    return { plan: all ? union : distinctRows(union, columns), columns, order: [] };
  }

  for (const column of columns) comparable(reference(column), 'equality');
  const side = newColumn('is_left', BOOL, false);
  const tagged = [...columns, side];
  const input: Plan = {
    kind: 'union',
    columns: tagged,
    inputs: [shaped(left.plan, [...first, TRUE], tagged), shaped(right.plan, [...second, FALSE], tagged)],
  };
  const aggregates = [reference(side), not(reference(side))].map((condition) => ({
    column: newColumn('count', INT8, false),
    call: { ...builtInAggregate('count').call, filter: condition },
  }));
  const counted: Plan = { kind: 'aggregate', input, keys: columns.map(passThrough), aggregates };
  const [inLeft, inRight] = aggregates.map(({ column }) => reference(column)) as [Expression, Expression];
  const [zero, one] = [constant(0n, INT8), constant(1n, INT8)];
  const intersect = operator === 'INTERSECT';
  if (!all)
    return {
      plan: filter(counted, [
        and([compare('>', inLeft, zero), compare(intersect ? '>' : '=', inRight, zero)]),
      ]),
      columns,
      order: [],
    };
  const copies = intersect ? builtIn('least', inLeft, inRight) : builtIn('-', inLeft, inRight);
  const arrays = [{ column: newColumn('copy', INT8), expression: builtIn('nirv_series', one, copies, one) }];
  return { plan: { kind: 'unnest', input: counted, arrays }, columns, order: [] };
}
