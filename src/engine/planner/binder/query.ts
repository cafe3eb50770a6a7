/** The binder's entry: a query in any of its forms, with its WITH, ORDER BY and LIMIT. */
import type { Node, SelectStmt } from 'libpg-query';
import { NirvError, present, SqlState, unsupported } from '../../../sql/errors.js';
import { evaluateConstant } from '../../../sql/plan/evaluate.js';
import { newColumn, reference } from '../../../sql/plan/expression.js';
import type { Assignment, Expression, Plan } from '../../../sql/plan/nodes.js';
import { outputColumns, passThrough, project, select } from '../../../sql/plan/plan.js';
import { INT8, isNumber, typeName } from '../../../sql/types/sql-type.js';
import { locationOf } from '../../parser/statement.js';
import { overLimit } from '../../parser/text-limits.js';
import { convert } from './coercion.js';
import { bindWith } from './ctes.js';
import { at, inClause, type BindContext, type Environment, type Query } from './environment.js';
import { bindNode } from './expressions.js';
import { bindExpression, bindQuery } from './nested.js';
import { bindSelect, findTarget, numbered } from './select.js';
import { bindValues, combine } from './set-operations.js';
import { bindSortKeys } from './windows.js';

/** ORDER BY on VALUES or a set operation, which sees only the output columns. */
function ordered(query: Query, nodes: readonly Node[] | undefined, outside: Environment): Query {
  const columns = query.columns.map((column) => ({ name: column.name, expression: reference(column) }));
  const env: Environment = { ...inClause(outside, 'ORDER BY'), relations: [{ columns }] };
  const computed: Assignment[] = [];
  const key = (node: Node): Expression => {
    const expression = findTarget(node, columns, 'ORDER BY', env) ?? bindExpression(node, env);
    if (expression.kind === 'column') return expression;
    const column = newColumn('key', expression.type);
    computed.push({ column, expression });
    return reference(column);
  };
  const order = bindSortKeys(nodes, key, env);
  return {
    ...query,
    order,
    plan: project(query.plan, [...outputColumns(query.plan).map(passThrough), ...computed]),
  };
}

function rowCount(node: Node | undefined, clause: 'LIMIT' | 'OFFSET', env: Environment): bigint | undefined {
  if (!node) return undefined;
  return at(env, locationOf(node), () => {
    const given = bindExpression(node, inClause(env, clause));
    if (!isNumber(given.type) && given.type.kind !== 'unknown') {
      throw new NirvError(
        SqlState.datatypeMismatch,
        `argument of ${clause} must be type bigint, not type ${typeName(given.type)}`,
      );
    }
    const count = evaluateConstant(convert(given, INT8)) as bigint | null | undefined;
    if (count === undefined) throw unsupported(`${clause} that is not a constant`);
    if (count === null || count >= 0n) return count ?? undefined;
    throw new NirvError(
      clause === 'LIMIT' ? SqlState.invalidRowCountInLimit : SqlState.invalidRowCountInOffset,
      `${clause} must not be negative`,
    );
  });
}

export function sortedPlan({ plan, order, sorted }: Query): Plan {
  return sorted || order.length === 0 ? plan : { kind: 'sort', input: plan, keys: order };
}

/** A limit this large means none: no table is this long, and DuckDB accepts nothing larger. */
const ENDLESS = 2n ** 61n;

function limited(query: Query, node: SelectStmt, env: Environment): Query {
  const given = rowCount(node.limitCount, 'LIMIT', env);
  const count = given !== undefined && given < ENDLESS ? given : undefined;
  const skipped = rowCount(node.limitOffset, 'OFFSET', env) ?? 0n;
  const offset = skipped < ENDLESS ? skipped : ENDLESS;
  const ties = node.limitOption === 'LIMIT_OPTION_WITH_TIES' && count !== undefined && count > 0n;
  const input = sortedPlan(
    ties ? { ...query, plan: numbered(query.plan, 'rank', [], query.order, count + offset) } : query,
  );
  if (count === undefined && offset === 0n) return query;
  return { ...query, sorted: true, plan: { kind: 'limit', input, count: ties ? undefined : count, offset } };
}

function bindBody(node: SelectStmt, env: Environment): Query {
  if (node.intoClause) throw unsupported('SELECT INTO');
  if (node.lockingClause) throw unsupported('FOR UPDATE or FOR SHARE');
  if (node.valuesLists) return ordered(bindValues(node.valuesLists, env), node.sortClause, env);
  if (!node.larg) return bindSelect(node, env);
  return ordered(
    combine(node, bindQuery(node.larg, env), bindQuery(present(node.rarg), env), env),
    node.sortClause,
    env,
  );
}

function bindQueryNode(node: SelectStmt, outer: Environment): Query {
  const isEmpty = outer.relations.length === 0 && !outer.collected;
  const env: Environment = {
    context: outer.context,
    ctes: outer.ctes,
    relations: [],
    clause: { name: 'FROM' },
    outer: isEmpty ? outer.outer : outer,
    count: outer.count,
    binders: outer.binders,
  };
  env.count(1);
  return bindWith(node, env, (inner) => limited(bindBody(node, inner), node, inner));
}

/** The environment of a whole statement. Nodes are counted as they are bound, so a runaway plan is never built. */
export function topEnvironment(context: BindContext): Environment {
  let total = 0;
  const count = (nodes: number): void => {
    if ((total += nodes) > context.limits.max_plan_nodes)
      throw overLimit(
        "the number of nodes in the statement's plan",
        'max_plan_nodes',
        context.limits,
        SqlState.statementTooComplex,
      );
  };
  const binders = { expression: bindNode, query: bindQueryNode };
  return { binders, context, ctes: new Map(), relations: [], clause: { name: 'FROM' }, count };
}

/** The plan of a whole SELECT statement, giving its result columns in order. */
export function bindStatement(node: SelectStmt, context: BindContext): Plan {
  const query = bindQuery(node, topEnvironment(context));
  return select(sortedPlan(query), query.columns);
}
