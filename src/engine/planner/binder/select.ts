/** One SELECT: its clauses become plan nodes in the order in which they take effect. */
import type { Node, SelectStmt } from 'libpg-query';
import { NirvError, present, SqlState, unsupported } from '../../../sql/errors.js';
import {
  ascending,
  compare,
  constant,
  newColumn,
  reference,
  seriesBounds,
} from '../../../sql/plan/expression.js';
import { sameExpression } from '../../../sql/plan/identity.js';
import type { Assignment, Column, Expression, Plan, SortKey } from '../../../sql/plan/nodes.js';
import { filter, ONE_ROW, passThrough, project } from '../../../sql/plan/plan.js';
import { sizeOf, withSubqueriesBelow } from '../../../sql/plan/sharing.js';
import { columnsIn, mapCall, mapWindow, readsAny } from '../../../sql/plan/traverse.js';
import { INT8 } from '../../../sql/types/sql-type.js';
import { bodyOf, constantText, locationOf, namesOf } from '../../parser/statement.js';
import { comparable, resolveUnknown } from './coercion.js';
import {
  at,
  isLoose,
  looseRules,
  type Collected,
  type Environment,
  type NamedExpression,
  type Query,
} from './environment.js';
import { bindFrom } from './from.js';
import { bindGroupBy, fromAnyRow, Grouping } from './grouping.js';
import { isStar, visibleColumns, wholeRow } from './names.js';
import { bindCondition, bindExpression } from './nested.js';
import { outputName } from './output-name.js';
import { builtInAggregate } from './overloads.js';
import { bindSortKeys } from './windows.js';

function bindTargets(nodes: readonly Node[], env: Environment): NamedExpression[] {
  return nodes.flatMap((node) => {
    const { name, val, location } = present(bodyOf(node, 'ResTarget'));
    if (isStar(val)) {
      const row = at(env, location, () => wholeRow(val, env) ?? []);
      for (const { expression } of row) env.count(sizeOf(expression));
      return row;
    }
    const expression = bindExpression(val, env);
    const columns = looseRules(env.context).spellsAsTable
      ? env.relations.flatMap((relation) => relation.columns)
      : [];
    return [
      {
        name: name ?? columns.find((column) => column.expression === expression)?.name ?? outputName(val),
        expression,
      },
    ];
  });
}

/** The output column that an ORDER BY or GROUP BY item names or numbers, if it does. */
export function findTarget(
  node: Node,
  targets: readonly NamedExpression[],
  clause: string,
  { context }: Environment,
): Expression | undefined {
  const literal = bodyOf(node, 'A_Const');
  if (literal) {
    if (!literal.ival) throw new NirvError(SqlState.syntaxError, `non-integer constant in ${clause}`);
    const target = targets[Number(constantText(node)) - 1];
    if (target) return target.expression;
    throw new NirvError(
      SqlState.invalidColumnReference,
      `${clause} position ${literal.ival.ival ?? 0} is not in select list`,
    );
  }
  const [name, ...others] = namesOf(bodyOf(node, 'ColumnRef')?.fields);
  const [found, ...rivals] =
    others.length > 0
      ? []
      : targets.filter((target) =>
          isLoose(context) ? target.name.toLowerCase() === name?.toLowerCase() : target.name === name,
        );
  if (found && rivals.some(({ expression }) => !sameExpression(expression, found.expression))) {
    throw new NirvError(SqlState.ambiguousColumn, `${clause} "${found.name}" is ambiguous`);
  }
  return found?.expression;
}

/** Set-returning calls run side by side, and one that reads another's rows runs after it. */
function unnested(input: Plan, sets: readonly Assignment[], ordinality?: Column): Plan {
  if (sets.length === 0) return input;
  const waits = ({ expression }: Assignment): boolean =>
    readsAny(
      columnsIn(expression),
      sets.map(({ column }) => column),
    );
  return unnested(
    { kind: 'unnest', input, arrays: sets.filter((set) => !waits(set)), ordinality },
    sets.filter(waits),
  );
}

/** The rows whose number within their partition is at most `most`. */
export function numbered(
  input: Plan,
  numbering: 'row_number' | 'rank',
  partition: readonly Expression[],
  order: readonly SortKey[],
  most: bigint,
): Plan {
  const column = newColumn(numbering, INT8, false);
  const functions = [{ column, call: builtInAggregate(numbering).call, over: { partition, order } }];
  return filter({ kind: 'window', input, functions }, [
    compare('<=', reference(column), constant(most, INT8)),
  ]);
}

export function distinctRows(input: Plan, columns: readonly Column[]): Plan {
  for (const column of columns) comparable(reference(column), 'equality');
  return { kind: 'aggregate', input, keys: columns.map(passThrough), aggregates: [] };
}

export function bindSelect(node: SelectStmt, base: Environment): Query {
  const from = bindFrom(node.fromClause ?? [], base);
  const definitions = (node.windowClause ?? []).map((each) => present(bodyOf(each, 'WindowDef')));
  const namedWindows = new Map(definitions.map((definition) => [definition.name ?? '', definition]));
  const collected: Collected = {
    aggregates: [],
    windows: [],
    sets: [],
    namedWindows,
    inputOrder: from.order,
    grouped: node.groupClause !== undefined,
  };
  const env: Environment = {
    ...base,
    relations: from.relations,
    collected,
    clause: { name: 'SELECT', aggregates: true, windows: true, sets: true },
  };

  const given = bindTargets(node.targetList ?? [], env);
  const targets = given.map(({ name, expression }) => ({ name, expression: resolveUnknown(expression) }));
  const aliases = isLoose(env.context) ? targets : [];
  const results = [...collected.aggregates, ...collected.windows].map(({ column }) => column);
  const plainAliases = aliases.filter(({ expression }) => !readsAny(columnsIn(expression), results));
  let plan = filter(from.plan, [
    bindCondition(node.whereClause, { ...env, clause: { name: 'WHERE', aliases: plainAliases } }),
  ]);
  const item =
    (clause: string) =>
    (each: Node): Expression =>
      at(
        env,
        locationOf(each),
        () =>
          findTarget(each, targets, clause, env) ??
          bindExpression(each, { ...env, clause: { ...env.clause, aliases } }),
      );
  // In HAVING a column that is grouped by wins over an output column of the same name.
  const groupedNames = (node.groupClause ?? []).map((each) =>
    namesOf(bodyOf(each, 'ColumnRef')?.fields).at(-1)?.toLowerCase(),
  );
  const having = bindCondition(node.havingClause, {
    ...env,
    clause: {
      name: 'HAVING',
      aggregates: true,
      aliases,
      aliasesFirst: (name) => !groupedNames.includes(name.toLowerCase()),
    },
  });
  const isDistinct =
    node.distinctClause !== undefined && node.distinctClause.every((each) => Object.keys(each).length === 0);
  const distinctOn = isDistinct
    ? []
    : (node.distinctClause ?? []).map((each) => comparable(item('DISTINCT ON')(each), 'equality'));
  let order: readonly SortKey[] = bindSortKeys(node.sortClause, item('ORDER BY'), env);
  const groupBy = bindGroupBy(node.groupClause ?? [], node.groupDistinct ?? false, (each) =>
    at(env, locationOf(each), () => {
      // Here a table's column wins over an output column of the same name.
      const name = namesOf(bodyOf(each, 'ColumnRef')?.fields).join('.');
      const target = visibleColumns(env.relations).some((column) => column.name === name)
        ? undefined
        : findTarget(each, targets, 'GROUP BY', env);
      if (
        target &&
        readsAny(
          columnsIn(target),
          [...collected.aggregates, ...collected.windows].map(({ column }) => column),
        )
      ) {
        throw new NirvError(
          SqlState.groupingError,
          'aggregate and window functions are not allowed in GROUP BY',
        );
      }
      return (
        target ??
        bindExpression(each, { ...env, clause: { name: 'GROUP BY', sets: true, aliases: plainAliases } })
      );
    }),
  );

  const grouped =
    collected.grouped ||
    (node.havingClause !== undefined && !isLoose(env.context)) ||
    collected.aggregates.length > 0;
  if (order.length === 0 && !grouped && !isDistinct) order = from.order;
  const early = collected.sets.filter(({ column }) =>
    groupBy.keys.some((key) => columnsIn(key).has(column.id)),
  );
  plan = unnested(plan, early);
  const grouping = grouped
    ? new Grouping(
        plan,
        groupBy,
        from.relations,
        looseRules(env.context).allowsBareColumns ? (column) => fromAnyRow(column, collected) : undefined,
      )
    : undefined;
  const lift = grouping?.lift ?? ((expression: Expression): Expression => expression);

  const items: Assignment[] = targets.map(({ name, expression }) => ({
    column: newColumn(
      name,
      expression.type,
      expression.kind !== 'column' || expression.column.nullable || canPad(from.plan),
    ),
    expression: lift(expression),
  }));
  const columns = items.map(({ column }) => column);
  const output = (wanted: Expression): Expression => {
    const expression = lift(wanted);
    let found = items.find((each) => sameExpression(each.expression, expression));
    if (!found && isDistinct)
      throw new NirvError(
        SqlState.invalidColumnReference,
        'for SELECT DISTINCT, ORDER BY expressions must appear in select list',
      );
    if (!found) items.push((found = { column: newColumn('key', expression.type), expression }));
    return reference(found.column);
  };
  const partition = distinctOn.map(output);
  order = order.map((key) => ({ ...key, expression: output(key.expression) }));
  const leading = node.sortClause
    ? order.slice(0, new Set(partition.map((key) => [...columnsIn(key)].join())).size)
    : [];
  if (leading.some(({ expression }) => !partition.some((key) => sameExpression(key, expression)))) {
    throw new NirvError(
      SqlState.invalidColumnReference,
      'SELECT DISTINCT ON expressions must match initial ORDER BY expressions',
    );
  }

  const ties =
    partition.length > 0 && !grouped
      ? from.order.map((key) => ({ ...key, expression: output(key.expression) }))
      : [];

  const functions = collected.windows.map(({ column, call, over }) => ({
    column,
    call: mapCall(call, lift),
    over: mapWindow(over, lift),
  }));
  const sets = collected.sets
    .filter((set) => !early.includes(set))
    .map(({ column, expression }) => ({ column, expression: lift(expression) }));
  if (sets.length > 0 && partition.length > 0)
    throw unsupported('a set-returning function beside DISTINCT ON', { hint: 'Call it in FROM.' });
  const condition = lift(having);
  plan = filter(grouping?.plan(collected.aggregates) ?? plan, [condition]);
  if (functions.length > 0) {
    const [input, calls] = withSubqueriesBelow(plan, functions);
    plan = { kind: 'window', input, functions: calls };
  }
  // PostgreSQL runs set-returning calls after it has sorted, so the elements from each row must stay in order.
  const isOrdered =
    order.length > 0 || (from.plan === ONE_ROW && !sets.every(({ expression }) => seriesBounds(expression)));
  const position =
    sets.length > 0 && isOrdered && !isDistinct ? newColumn('position', INT8, false) : undefined;
  if (position) {
    order = [...order, ascending(position)];
    items.push(passThrough(position));
  }
  plan = project(unnested(plan, sets, position), items);
  if (isDistinct) plan = distinctRows(plan, columns);
  if (partition.length > 0)
    plan = numbered(plan, 'row_number', partition, [...order.slice(leading.length), ...ties], 1n);
  // An untyped literal that is grouped or sorted by is now text, so a set operation above can no longer choose its
  // type.
  const isCompared = (index: number): boolean =>
    isDistinct ||
    groupBy.keys.includes(present(targets[index]).expression) ||
    [...partition, ...order.map((key) => key.expression)].some((key) =>
      columnsIn(key).has(present(columns[index]).id),
    );
  return {
    plan,
    columns,
    order,
    literals: given.map(({ expression }, index) =>
      expression.type.kind === 'unknown' && !isCompared(index) ? expression : undefined,
    ),
  };
}

/** Whether an outer join can give NULL for a column that holds none. */
function canPad(plan: Plan): boolean {
  if (plan.kind === 'join') return plan.type !== 'inner' || canPad(plan.left) || canPad(plan.right);
  return plan.kind === 'unnest' || plan.kind === 'filter' ? canPad(plan.input) : false;
}
