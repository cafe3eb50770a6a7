/** The FROM clause. */
import type { Alias, FuncCall, JoinExpr, Node, RangeFunction, RangeVar } from 'libpg-query';
import { NirvError, present, SqlState, unsupported } from '../../../sql/errors.js';
import { elementOf } from '../../../sql/functions/arrays.js';
import { definitionsNamed } from '../../../sql/functions/table.js';
import { fold } from '../../../sql/plan/evaluate.js';
import { ascending, coalesce, newColumn, reference, seriesBounds } from '../../../sql/plan/expression.js';
import type { Expression, JoinType, Plan, SortKey } from '../../../sql/plan/nodes.js';
import { filter, join, ONE_ROW } from '../../../sql/plan/plan.js';
import { shownColumns } from '../../../sql/plan/table.js';
import { isLateral } from '../../../sql/plan/traverse.js';
import { arrayOf, INT8 } from '../../../sql/types/sql-type.js';
import { tableDenied } from '../../catalog/guard.js';
import { bodyOf, describeSyntax, itemsOf, namesOf } from '../../parser/statement.js';
import { DATABASE_NAME } from '../../server-identity.js';
import { isSourceCall } from '../table-references.js';
import { bindArguments, functionName, setColumns } from './calls.js';
import { convert, resolveUnknown } from './coercion.js';
import {
  at,
  inClause,
  looseRules,
  type Environment,
  type NamedExpression,
  type Query,
  type Relation,
  type ResolvedTable,
  type View,
} from './environment.js';
import { findColumn, visibleColumns } from './names.js';
import { bindCondition, bindExpression, bindQuery } from './nested.js';
import { outputName } from './output-name.js';
import { resolve } from './overloads.js';
import { applyPolicies, type Shown } from './policies.js';
import { comparison, unify } from './unify.js';

export interface FromItem {
  readonly plan: Plan;
  readonly relations: readonly Relation[];
  readonly order: readonly SortKey[];
}

export function renamed<T extends { readonly name: string }>(
  columns: readonly T[],
  names: readonly string[],
  owner: string,
): T[] {
  if (names.length > columns.length) {
    throw new NirvError(
      SqlState.invalidColumnReference,
      `${owner} has ${columns.length} columns available but ${names.length} columns specified`,
    );
  }
  return columns.map((column, index) => ({ ...column, name: names[index] ?? column.name }));
}

function aliased(relation: Relation, alias: Alias | undefined): Relation {
  if (!alias) return relation;
  const shown = renamed(
    shownColumns(relation.columns),
    namesOf(alias.colnames),
    `table "${present(alias.aliasname)}"`,
  );
  let next = 0;
  return {
    ...relation,
    name: alias.aliasname,
    aliased: true,
    columns: relation.columns.map((column) => (column.hidden ? column : present(shown[next++]))),
  };
}

function fromQuery(
  { plan, columns, order }: Query,
  name: string | undefined,
  alias: Alias | undefined,
): FromItem {
  const relation = {
    name,
    columns: columns.map((column) => ({ name: column.name, expression: reference(column) })),
  };
  return { plan, order, relations: [aliased(relation, alias)] };
}

function viewRows({ definition }: View, env: Environment): Shown & Pick<FromItem, 'order'> {
  const context = { ...env.context, ...definition };
  const select = present(bodyOf(definition.statement.syntax, 'SelectStmt'));
  const { plan, columns, order } = bindQuery(select, {
    context,
    ctes: new Map(),
    relations: [],
    clause: env.clause,
    count: env.count,
    binders: env.binders,
  });
  return {
    plan,
    order,
    columns: columns.map((column) => ({ name: column.name, expression: reference(column) })),
  };
}

function tableRows({ connector, table }: ResolvedTable, alias: string): Shown & Pick<FromItem, 'order'> {
  const columns = table.columns.map((source) => ({
    source,
    column: newColumn(source.name, source.type, source.nullable),
  }));
  const named = columns.map(({ column, source: { name, hidden } }) => ({
    name,
    hidden,
    expression: reference(column),
  }));
  return { plan: { kind: 'scan', connector, table, alias, columns }, columns: named, order: [] };
}

function fromTable(node: RangeVar | FuncCall, alias: Alias | undefined, env: Environment): FromItem {
  return at(env, node.location, () => {
    const resolved = env.context.table(node);
    const { connector, table, guard } = resolved;
    if (guard && !guard.mayRead) throw tableDenied(connector, table.name, 'It needs the Read permission.');
    const name = table.isView
      ? table.name
      : 'relname' in node
        ? present(node.relname)
        : table.name.replace(/^.*\/|\..*$/g, '');
    const written =
      'relname' in node
        ? [node.catalogname === DATABASE_NAME ? undefined : node.catalogname, node.schemaname]
            .filter(Boolean)
            .join('.')
        : undefined;
    env.count(table.columns.length);
    const label = `${connector}.${table.name}`;
    const stored = table.isView
      ? viewRows(table as View, env)
      : tableRows(resolved, alias?.aliasname ?? name);
    const whole = {
      name: table.name.replace(/^.*\/|\..*$/g, ''),
      schema: connector,
      label,
      columns: stored.columns,
    };
    const { plan, columns } = guard?.policies
      ? applyPolicies(stored.plan, whole, guard.policies, env, node === env.context.changed)
      : stored;
    const isKeyMasked = table.primaryKey?.some((each) => guard?.policies?.masks.has(each.toLowerCase()));
    const key = isKeyMasked
      ? undefined
      : table.primaryKey?.map((each) => present(findColumn(each, columns), 'a key column'));
    const relation = aliased(
      { name, schema: table.isView ? connector : written, label, columns, key },
      alias,
    );
    return { plan, relations: [relation], order: guard?.policies ? [] : stored.order };
  });
}

/** The columns of a function in FROM, each as an array of its values. A scalar function gives one row. */
function functionColumns(
  node: Node,
  env: Environment,
): (NamedExpression & { readonly finish?: (value: Expression) => Expression })[] {
  const call = bodyOf(node, 'FuncCall');
  const name = call && functionName(call, env);
  if (!call || !name || definitionsNamed(name)[0]?.kind !== 'set') {
    const value = resolveUnknown(bindExpression(node, env));
    if (value.type.kind === 'array')
      throw unsupported('a function in FROM that gives an array', { hint: 'Wrap it in unnest().' });
    return [{ name: '', expression: fold({ kind: 'array', type: arrayOf(value.type), args: [value] }) }];
  }
  return at(env, call.location, () => {
    const args = bindArguments(name, call, env);
    return (name === 'unnest' && args.length > 1 ? args.map((arg) => [arg]) : [args]).flatMap((each) => {
      const resolved = resolve(name, each, env.context.zone.name);
      const { definition } = resolved;
      if (definition.kind !== 'set') throw unsupported(`${name} in FROM`);
      return setColumns(definition, resolved, env).map((column) => ({
        ...column,
        finish: (value: Expression) => convert(value, definition.castTo ?? value.type),
      }));
    });
  });
}

function fromFunction(
  { functions = [], alias, ordinality, coldeflist }: RangeFunction,
  env: Environment,
): FromItem {
  const calls = functions.map((each) => present(itemsOf(each)[0]));
  const first = bodyOf(calls[0], 'FuncCall');
  if (first && isSourceCall(first)) {
    if (calls.length > 1 || ordinality || coldeflist)
      throw unsupported('source() with ROWS FROM, WITH ORDINALITY or a column definition list');
    return fromTable(first, alias, env);
  }
  const inner = inClause(env, 'functions in FROM');
  const found = calls.flatMap((call) =>
    functionColumns(call, inner).map((column) => ({ ...column, call: outputName(call) })),
  );
  if (coldeflist) throw unsupported('a column definition list');
  const scalar = found.length === 1;
  const arrays = found.map(({ name, call, expression, finish = (value) => value }) => {
    const column = newColumn(name || (scalar && alias?.aliasname) || call, elementOf(expression.type));
    return { column, expression, shown: finish(reference(column)) };
  });
  const counter = newColumn('ordinality', INT8, false);
  const streams = !ordinality && scalar && arrays.every(({ expression }) => seriesBounds(expression));
  const columns = [
    ...arrays.map(({ column, shown }) => ({ name: column.name, expression: shown })),
    ...(ordinality ? [{ name: counter.name, expression: reference(counter) }] : []),
  ];
  return {
    plan: {
      kind: 'unnest',
      input: ONE_ROW,
      arrays: arrays.map(({ column, expression }) => ({ column, expression })),
      ordinality: streams ? undefined : counter,
    },
    relations: [aliased({ name: found[0]?.call, columns, scalar: scalar && !ordinality }, alias)],
    order: streams ? [] : [ascending(counter)],
  };
}

/**
 * Joins two FROM items. A lateral set-returning function needs no join: it expands the left rows, which also keeps
 * their order.
 */
function joinPlans(type: JoinType, left: Plan, right: Plan, conditions: readonly Expression[]): Plan {
  const expands =
    type === 'inner' && right.kind === 'unnest' && right.input === ONE_ROW && isLateral({ left, right });
  return expands ? filter({ ...right, input: left }, conditions) : join(type, left, right, conditions);
}

function checkNames(relations: readonly Relation[]): readonly Relation[] {
  // Two tables of one name from different sources may both be in FROM. Only using that name is an error.
  const clash = relations.find((relation, index) =>
    relations
      .slice(0, index)
      .some(
        (other) =>
          other.name !== undefined &&
          other.name === relation.name &&
          ([other, relation].some((each) => each.aliased ?? !each.label) ||
            (other.label === relation.label && other.schema === relation.schema)),
      ),
  );
  if (clash)
    throw new NirvError(
      SqlState.duplicateAlias,
      `table name "${present(clash.name)}" specified more than once`,
    );
  return relations;
}

function fromJoin(node: JoinExpr, env: Environment): FromItem {
  const left = bindFromItem(present(node.larg), env);
  const right = bindFromItem(present(node.rarg), {
    ...env,
    relations: [...env.relations, ...left.relations],
  });
  const [leftColumns, rightColumns] = [visibleColumns(left.relations), visibleColumns(right.relations)];
  const both = checkNames([...left.relations, ...right.relations]);
  const type = node.jointype ?? 'JOIN_INNER';

  const shared = node.isNatural
    ? shownColumns(leftColumns)
        .map(({ name }) => name)
        .filter((name) => shownColumns(rightColumns).some((each) => each.name === name))
    : namesOf(node.usingClause);
  const pairs = shared.map((name) => {
    const sides = [leftColumns, rightColumns].map((columns, index) => {
      const found = findColumn(name, columns) ?? findColumn(name, columns, true);
      if (found) return found;
      throw new NirvError(
        SqlState.undefinedColumn,
        `column "${name}" specified in USING clause does not exist in ${index === 0 ? 'left' : 'right'} table`,
      );
    });
    const [a, b] = unify(sides, 'JOIN/USING', env.context) as [Expression, Expression];
    const expression = type === 'JOIN_FULL' ? coalesce(a, b) : type === 'JOIN_RIGHT' ? b : a;
    return {
      name,
      expression,
      sides,
      condition: comparison('=', present(sides[0]), present(sides[1]), env.context),
    };
  });
  const beside: Environment = { ...env, relations: both, clause: { name: 'JOIN conditions' } };
  const conditions = [
    ...pairs.map(({ condition }) => condition),
    bindCondition(node.quals, beside, 'JOIN/ON'),
  ];
  if ((type === 'JOIN_RIGHT' || type === 'JOIN_FULL') && isLateral({ left: left.plan, right: right.plan })) {
    throw new NirvError(
      SqlState.invalidColumnReference,
      'the combining JOIN type must be INNER or LEFT for a LATERAL reference',
    );
  }
  const plan =
    type === 'JOIN_RIGHT'
      ? join('left', right.plan, left.plan, conditions)
      : joinPlans(
          type === 'JOIN_LEFT' ? 'left' : type === 'JOIN_FULL' ? 'full' : 'inner',
          left.plan,
          right.plan,
          conditions,
        );

  const pairOf = ({ expression }: NamedExpression): NamedExpression | undefined =>
    pairs.find(({ sides }) => sides.includes(expression));
  const unpaired = (columns: readonly NamedExpression[]): NamedExpression[] =>
    columns.filter((column) => !pairOf(column));
  const leading = looseRules(env.context).keepsUsingInPlace
    ? leftColumns.map((column) => pairOf(column) ?? column)
    : [...pairs, ...unpaired(leftColumns)];
  const whole: Relation = { columns: [...leading, ...unpaired(rightColumns)] };
  const using = node.join_using_alias
    ? [{ name: node.join_using_alias.aliasname, columns: pairs, joined: true }]
    : [];
  const relations = node.alias
    ? [aliased(whole, node.alias)]
    : [...both.map((relation) => ({ ...relation, joined: true })), ...using, whole];
  return { plan, relations, order: [] };
}

/** `env.relations` are the items before this one, which only LATERAL and functions may read. */
function bindFromItem(node: Node, env: Environment): FromItem {
  if ('JoinExpr' in node) return fromJoin(node.JoinExpr, env);
  if ('RangeFunction' in node) return fromFunction(node.RangeFunction, env);
  if ('RangeSubselect' in node) {
    const { lateral, subquery, alias } = node.RangeSubselect;
    return fromQuery(
      bindQuery(present(bodyOf(subquery, 'SelectStmt')), lateral ? env : { ...env, relations: [] }),
      undefined,
      alias,
    );
  }
  if (!('RangeVar' in node)) throw unsupported(describeSyntax(node));
  const { schemaname, relname = '', alias, inh, location } = node.RangeVar;
  if (!inh) throw unsupported('ONLY');
  const cte = schemaname === undefined ? env.ctes.get(relname) : undefined;
  return cte ? fromQuery(at(env, location, cte), relname, alias) : fromTable(node.RangeVar, alias, env);
}

export function bindFrom(nodes: readonly Node[], env: Environment): FromItem {
  return nodes.reduce<FromItem>(
    (before, node, index) => {
      const item = bindFromItem(node, { ...env, relations: before.relations });
      if (index === 0) return item;
      return {
        plan: joinPlans('inner', before.plan, item.plan, []),
        relations: checkNames([...before.relations, ...item.relations]),
        order: [],
      };
    },
    { plan: ONE_ROW, relations: [], order: [] },
  );
}
