/** Calls of aggregate and window functions, which are handed to the SELECT that they belong to. */
import type { FuncCall } from 'libpg-query';
import { NirvError, SqlState } from '../../../sql/errors.js';
import type { AggregateFunction } from '../../../sql/functions/definition.js';
import { newColumn, reference } from '../../../sql/plan/expression.js';
import { identityOf, sameExpression } from '../../../sql/plan/identity.js';
import type { AggregateCall, Aggregation, Expression, SortKey, Window } from '../../../sql/plan/nodes.js';
import { columnsIn, isVolatile, mapCall, visited } from '../../../sql/plan/traverse.js';
import type { SqlType } from '../../../sql/types/sql-type.js';
import { comparable } from './coercion.js';
import type { AggregateOptions, Collected, Environment } from './environment.js';
import { levelsOf } from './names.js';
import { bindCondition, bindExpression } from './nested.js';
import { resultType, type Resolved } from './overloads.js';
import { bindSortKeys, bindWindow } from './windows.js';

export const NO_OPTIONS: AggregateOptions = { distinct: false, order: [] };

export function bindAggregateOptions(
  name: string,
  withinGroup: boolean,
  node: FuncCall,
  env: Environment,
  bindArguments: (inner: Environment) => Expression[],
): { args: Expression[]; options: AggregateOptions } {
  if (withinGroup !== (node.agg_within_group ?? false)) {
    const message = withinGroup
      ? `WITHIN GROUP is required for ordered-set aggregate ${name}`
      : `WITHIN GROUP with ${name} is not supported`;
    throw new NirvError(withinGroup ? SqlState.wrongObjectType : SqlState.featureNotSupported, message);
  }
  if (node.over && (node.agg_distinct || node.agg_order)) {
    throw new NirvError(
      SqlState.featureNotSupported,
      `${node.agg_distinct ? 'DISTINCT' : 'aggregate ORDER BY'} is not implemented for window functions`,
    );
  }
  if (name === 'count' && !node.args && !node.agg_star) {
    throw new NirvError(
      SqlState.wrongObjectType,
      'count(*) must be used to call a parameterless aggregate function',
    );
  }
  const inner: Environment = {
    ...env,
    clause: {
      name: `the arguments of ${name}`,
      aggregates: node.over !== undefined && env.clause.aggregates,
    },
  };
  const order = bindSortKeys(node.agg_order, (key) => bindExpression(key, inner), inner);
  const args = [...bindArguments(inner), ...(withinGroup ? order.map(({ expression }) => expression) : [])];
  if (
    node.agg_distinct &&
    order.some(({ expression }) => !args.some((arg) => sameExpression(arg, expression)))
  ) {
    throw new NirvError(
      SqlState.invalidColumnReference,
      'in an aggregate with DISTINCT, ORDER BY expressions must appear in argument list',
    );
  }
  const filter = node.agg_filter && bindCondition(node.agg_filter, inner, 'FILTER');
  return {
    args,
    options: {
      distinct: node.agg_distinct ?? false,
      order,
      filter,
      over: node.over && bindWindow(node.over, inner),
    },
  };
}

/** The column that holds a call's result. Two identical calls share one column, unless they are volatile. */
function columnFor<T extends Omit<Aggregation, 'column'> & { readonly over?: Window }>(
  list: (T & Aggregation)[],
  entry: T,
  type: SqlType,
): Expression {
  const key = (each: T): string => identityOf(each.call) + (each.over ? identityOf(each.over) : '');
  const { call } = entry;
  let found = visited(mapCall, call).some(isVolatile)
    ? undefined
    : list.find((each) => key(each) === key(entry));
  if (!found)
    list.push(
      (found = { ...entry, column: newColumn(call.function.name, type, call.function.name !== 'count') }),
    );
  return reference(found.column);
}

/** An aggregate belongs to the nearest query whose columns it reads. */
function ownerOf(call: AggregateCall, env: Environment): Environment {
  const ids = new Set(visited(mapCall, call).flatMap((each) => [...columnsIn(each)]));
  const reads = ({ relations }: Environment): boolean =>
    relations.some(({ columns }) =>
      columns.some(({ expression }) => [...columnsIn(expression)].some((id) => ids.has(id))),
    );
  return [...levelsOf(env)].find(reads) ?? env;
}

/**
 * The order in which an aggregate sees its rows. As in PostgreSQL, DISTINCT values come sorted, and other rows keep
 * the order of a sorted subquery. Queries rely on both.
 */
function rowOrder(
  args: readonly Expression[],
  { distinct, order }: AggregateOptions,
  { inputOrder }: Collected,
): readonly SortKey[] {
  const [expression] = args;
  if (!distinct || !expression) return order.length > 0 ? order : inputOrder;
  return [{ descending: false, nullsFirst: false, ...order[0], expression }];
}

/**
 * Gives `row_number` and its like the order of a sorted subquery below. Functions that depend on peer rows do not get
 * it, as it would change their peers.
 */
function windowOrder(definition: AggregateFunction, over: Window, collected: Collected): Window {
  const countsRows = ['row_number', 'lag', 'lead', 'ntile'].includes(definition.name);
  const ignoresFrame = countsRows || /rank|cume_dist/.test(definition.name);
  const frame = ignoresFrame ? undefined : over.frame;
  if (over.order.length > 0 || collected.grouped || collected.inputOrder.length === 0)
    return { ...over, frame };
  if (countsRows || frame?.unit === 'rows') return { ...over, frame, order: collected.inputOrder };
  if (frame || ignoresFrame || !(definition.ordered || definition.windowOnly)) return { ...over, frame };
  return {
    ...over,
    order: collected.inputOrder,
    frame: { unit: 'rows', start: { kind: 'unbounded preceding' }, end: { kind: 'unbounded following' } },
  };
}

export function collectAggregate(
  definition: AggregateFunction,
  resolved: Resolved,
  options: AggregateOptions,
  env: Environment,
): Expression {
  const { distinct, filter, over } = options;
  const args = distinct ? resolved.args.map((arg) => comparable(arg, 'equality')) : resolved.args;
  const call: AggregateCall = { function: definition, args, distinct, filter, order: [] };
  const type = resultType(definition.returns, resolved);
  if (over) {
    const { collected, clause } = env;
    if (!clause.windows || !collected)
      throw new NirvError(SqlState.windowingError, `window functions are not allowed in ${clause.name}`);
    if (filter && definition.windowOnly)
      throw new NirvError(
        SqlState.featureNotSupported,
        'FILTER is not implemented for non-aggregate window functions',
      );
    const entry = { call, over: windowOrder(definition, over, collected) };
    return columnFor(collected.windows, entry, type);
  }
  if (definition.windowOnly)
    throw new NirvError(
      SqlState.wrongObjectType,
      `window function ${definition.name} requires an OVER clause`,
    );
  const { clause, collected } = ownerOf(call, env);
  if (!clause.aggregates || !collected)
    throw new NirvError(SqlState.groupingError, `aggregate functions are not allowed in ${clause.name}`);
  return columnFor(
    collected.aggregates,
    { call: definition.ordered ? { ...call, order: rowOrder(args, options, collected) } : call },
    type,
  );
}
