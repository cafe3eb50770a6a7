/**
 * UPDATE and DELETE. A source runs the statement whole when it can. Otherwise a query finds the rows, with
 * their keys and new values, and the source is given those.
 */
import type { DeleteStmt, Node, RangeVar, UpdateStmt } from 'libpg-query';
import type { Setting, WholeChange } from '../../sql/change.js';
import { present, unsupported } from '../../sql/errors.js';
import { newColumn, reference, type Expression } from '../../sql/expression.js';
import { needsNoFitting } from '../../sql/fit.js';
import { filter, outputColumns, project, select, type Plan, type PlanOf } from '../../sql/plan.js';
import type { TableColumn } from '../../sql/table.js';
import { columnsIn, inputsOf, subqueriesIn, transform } from '../../sql/traverse.js';
import type { Result } from '../interface.js';
import { bodyOf, findAll, locationOf } from '../parser/statement.js';
import { toKind } from '../planner/binder/coercion.js';
import { bindWith } from '../planner/binder/ctes.js';
import { at, inClause, type BindContext, type Environment } from '../planner/binder/environment.js';
import { bindCondition, bindExpression } from '../planner/binder/expressions.js';
import { bindFrom } from '../planner/binder/from.js';
import { distinctRows, numbered } from '../planner/binder/select.js';
import { connectorsOf } from '../planner/context.js';
import { simplifyCondition } from '../planner/rules/simplify-conditions.js';
import { guarded, resolveNames, type QueryContext } from '../statements/query.js';
import { resultOf, rowsOf, writeContext, writingRows, type Attempt } from './attempt.js';
import { checkUnmasked } from './permissions.js';
import {
  assigned,
  bindReturning,
  columnsNamed,
  resultTargets,
  returnedColumns,
  targetOf,
  topEnvironment,
  type Returning,
  type Target,
} from './target.js';

type Syntax = UpdateStmt & DeleteStmt;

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
  if (env.context.statement.dialect === 'mysql' && settings.some(readsEarlier)) {
    const hint = 'MySQL would use its new value, and PostgreSQL its old one. Set it last to use the old.';
    throw unsupported('reading a column that the same UPDATE has set', { hint });
  }
  return settings;
}

function bind(
  node: Syntax,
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
  node: Syntax,
  context: QueryContext,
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

function wholeChange(
  { kind, target, scan, shared, condition, settings, returning }: BoundChange,
  { pushdown, binding }: Attempt,
): WholeChange | undefined {
  const values = settings.flatMap(({ expression }) => expression ?? []);
  const readsOthers = [condition, ...values]
    .flatMap(subqueriesIn)
    .flatMap(connectorsOf)
    .some((name) => name !== target.source.name);
  const fits = settings.every(
    ({ column, expression }) => !expression || needsNoFitting(expression.type, column.type),
  );
  if (!pushdown || shared !== scan || readsOthers || !fits) return undefined;
  const change: WholeChange = {
    kind,
    table: target.table,
    scan,
    condition: simplifyCondition(condition),
    settings: settings.map(({ column, expression }) => ({
      column,
      expression: expression && toKind(expression, column.type, binding.zone.name),
    })),
    returning: returnedColumns(returning),
  };
  return target.source.connector.writer?.accepts(change) ? change : undefined;
}

/** Each row's key and new values, once, however many rows of the other tables it meets. */
function changedRows(
  { scan, joined, shared, condition, settings }: BoundChange,
  key: readonly TableColumn[],
): Plan {
  const keys = key.map(
    (source) =>
      scan.columns.find((each) => each.source === source) ?? {
        source,
        column: newColumn('key', source.type),
      },
  );
  const keyed: Plan = { ...scan, columns: [...new Set([...scan.columns, ...keys])] };
  const input = transform(joined, (node) =>
    node.kind === 'scan' && node.columns === scan.columns ? keyed : node,
  );
  const expressions = [
    ...keys.map(({ column }) => reference(column)),
    ...settings.flatMap(({ expression }) => expression ?? []),
  ];
  let rows = project(
    filter(input, [condition]),
    expressions.map((expression) => ({ column: newColumn('value', expression.type), expression })),
  );
  const columns = outputColumns(rows);
  if (joined !== scan) {
    const partition = columns.slice(0, key.length).map(reference);
    rows =
      columns.length === key.length
        ? distinctRows(rows, columns)
        : select(numbered(rows, 'row_number', partition, [], 1n), columns);
  }
  const under = (plan: Plan): Plan =>
    plan.kind === 'with' && plan !== joined ? { ...plan, input: under(plan.input) } : rows;
  return under(shared);
}

export async function runChange(kind: BoundChange['kind'], node: Syntax, attempt: Attempt): Promise<Result> {
  const bound = await bindChange(kind, node, attempt);
  const { target, settings, returning } = bound;
  const whole = wholeChange(bound, attempt);
  const transaction = await attempt.open(target.source, { reads: !whole });
  const context = writeContext(attempt);
  if (whole) return resultOf(kind.toUpperCase(), target, transaction.run(whole, context), attempt, returning);

  const key = await transaction.rowKey(target.table, context);
  const having = (hasValue: boolean): TableColumn[] =>
    settings.flatMap(({ column, expression }) => (Boolean(expression) === hasValue ? [column] : []));
  const change = {
    kind,
    table: target.table,
    key,
    columns: having(true),
    defaults: having(false),
    returning: returnedColumns(returning),
  };
  const given = rowsOf(changedRows(bound, key), attempt);
  const written = writingRows(given, [...key, ...change.columns], attempt, (rows) =>
    transaction.apply(change, rows, context),
  );
  return resultOf(kind.toUpperCase(), target, written, attempt, returning);
}
