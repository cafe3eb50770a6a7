/** INSERT and COPY FROM STDIN. */
import type { CopyStmt, InsertStmt, Node, SelectStmt } from 'libpg-query';
import type { WriteTransaction, Written } from '../../connectors/writing.js';
import { batchToRows } from '../../sql/arrow/decode.js';
import { rowsToBatch } from '../../sql/arrow/encode.js';
import { NirvError, present, SqlState, unsupported } from '../../sql/errors.js';
import type { WholeChange } from '../../sql/plan/change.js';
import { newColumn, reference } from '../../sql/plan/expression.js';
import type { Expression, Plan } from '../../sql/plan/nodes.js';
import { ONE_ROW, outputColumns, project } from '../../sql/plan/plan.js';
import { shownColumns, type TableColumn } from '../../sql/plan/table.js';
import { fitValue, needsNoFitting } from '../../sql/types/fit.js';
import { isInteger } from '../../sql/types/sql-type.js';
import type { Value } from '../../sql/values/value.js';
import { batchesOf } from '../executor/row-buffers.js';
import type { GivenRows, Result } from '../interface.js';
import { bodyOf, itemsOf, locationOf, namesOf } from '../parser/statement.js';
import { toKind } from '../planner/binder/coercion.js';
import { bindWith } from '../planner/binder/ctes.js';
import {
  at,
  inClause,
  looseRules,
  type BindContext,
  type Environment,
  type Query,
} from '../planner/binder/environment.js';
import { bindExpression, bindQuery } from '../planner/binder/nested.js';
import { sortedPlan, topEnvironment } from '../planner/binder/query.js';
import { outputsOf, shaped } from '../planner/binder/set-operations.js';
import { connectorsOf } from '../planner/context.js';
import type { StatementContext } from '../statements/context.js';
import { copyOptions } from '../statements/copy-options.js';
import { guarded, planSelect, resolveNames } from '../statements/query.js';
import { resultOf, rowsOf, writeContext, writingRows, type Attempt } from './attempt.js';
import { checkUnrestricted, hasRowFilter, type Target } from './permissions.js';
import {
  assigned,
  bindReturning,
  columnsNamed,
  resultTargets,
  returnedColumns,
  targetOf,
  type Returning,
} from './target.js';

/** A row of VALUES. A cell is absent where it says DEFAULT. */
type Cells = readonly (Expression | undefined)[];

export interface BoundInsert {
  readonly target: Target;
  readonly columns: readonly TableColumn[];
  readonly returning?: Returning;
  /** The query that gives the rows. For a VALUES list it gives one row, made of all the cells that are not constant. */
  readonly plan: Plan;
  readonly values?: readonly Cells[];
}

function forWidth(columns: readonly TableColumn[], width: number, areNamed: boolean): readonly TableColumn[] {
  if (width > columns.length)
    throw new NirvError(SqlState.syntaxError, 'INSERT has more expressions than target columns');
  if (width < columns.length && areNamed)
    throw new NirvError(SqlState.syntaxError, 'INSERT has more target columns than expressions');
  return columns.slice(0, width);
}

function bindCells(
  lists: readonly (readonly Node[])[],
  columns: readonly TableColumn[],
  env: Environment,
): Cells[] {
  if (lists.some(({ length }) => length !== columns.length))
    throw new NirvError(SqlState.syntaxError, 'VALUES lists must all be the same length');
  const cell = (node: Node, index: number): Expression | undefined =>
    'SetToDefault' in node
      ? undefined
      : at(env, locationOf(node), () =>
          assigned(bindExpression(node, env), present(columns[index]), env.context),
        );
  return lists.map((list) => list.map(cell));
}

function computedCells(values: readonly Cells[]): Expression[] {
  return values.flat().flatMap((cell) => (cell && cell.kind !== 'constant' ? [cell] : []));
}

function bind(node: InsertStmt, context: BindContext, target: Target): BoundInsert {
  const named =
    node.cols &&
    columnsNamed(
      target,
      resultTargets(node.cols).map(({ name }) => name),
    );
  const select: SelectStmt = bodyOf(node.selectStmt, 'SelectStmt') ?? {
    valuesLists: [{ List: { items: [] } }],
  };
  const { valuesLists, sortClause, limitCount, limitOffset, withClause } = select;
  const lists =
    (sortClause ?? limitCount ?? limitOffset ?? withClause) ? undefined : valuesLists?.map(itemsOf);
  let columns: readonly TableColumn[] = named ?? shownColumns(target.table.columns);
  let values: Cells[] | undefined;
  const { plan } = bindWith(node, topEnvironment(context), (env): Query => {
    const query = lists ? undefined : bindQuery(select, env);
    columns = forWidth(columns, query?.columns.length ?? lists?.[0]?.length ?? 0, named !== undefined);
    values = lists && bindCells(lists, columns, inClause(env, 'VALUES'));
    const expressions = query
      ? outputsOf(query).map((each, index) => assigned(each, present(columns[index]), context))
      : computedCells(values ?? []);
    const like = expressions.map(({ type }) => newColumn('value', type));
    const rows = shaped(query ? sortedPlan(query) : ONE_ROW, expressions, like);
    return { plan: rows, columns: outputColumns(rows), order: [] };
  });
  return {
    target,
    columns,
    plan,
    values,
    returning: bindReturning(node.returningClause, present(node.relation), context, target),
  };
}

export async function bindInsert(node: InsertStmt, context: StatementContext): Promise<BoundInsert> {
  if (node.onConflictClause) throw unsupported('ON CONFLICT');
  if (node.override && node.override !== 'OVERRIDING_NOT_SET') throw unsupported('OVERRIDING');
  const relation = present(node.relation);
  const binding = await resolveNames([{ RangeVar: relation }, { InsertStmt: node }], context);
  return guarded(() => bind(node, binding, targetOf(relation, binding, context.services.sources)));
}

export function insertRows(
  transaction: WriteTransaction,
  { target: { source, table }, columns, returning }: Omit<BoundInsert, 'plan'>,
  given: GivenRows,
  attempt: Attempt,
  returned = returnedColumns(returning),
): AsyncIterable<Written> {
  const change = {
    kind: 'insert',
    table,
    key: [],
    columns,
    defaults: [],
    returning: returned,
  } as const;
  return writingRows(given, columns, attempt, (rows) =>
    transaction.apply(change, rows, writeContext(source, attempt)),
  );
}

/** The key column that the INSERT must return, when its client expects the new key and the source does not report it. */
function awaitedKey(
  { target: { source, table, guard }, columns, returning }: BoundInsert,
  { binding }: Attempt,
): TableColumn | undefined {
  const { reportedKey } = looseRules(binding);
  const key = table.columns.find(({ name, type }) => isInteger(type) && table.primaryKey?.join() === name);
  if (
    !key ||
    returning ||
    guard?.policies?.masks.has(key.name.toLowerCase()) ||
    !reportedKey ||
    source.connector.writer?.reportsFirstKey
  )
    return undefined;
  return reportedKey === 'last' || !columns.includes(key) ? key : undefined;
}

/** Inserts a VALUES list. Consecutive rows that leave the same columns to their defaults go in one batch. */
async function* insertValues(
  transaction: WriteTransaction,
  bound: BoundInsert,
  values: readonly Cells[],
  attempt: Attempt,
): AsyncIterable<Written> {
  const computed: Value[] = [];
  if (computedCells(values).length > 0) {
    const { fields, batches } = rowsOf(bound.plan, attempt);
    for await (const batch of batches)
      for (const value of batchToRows(fields, batch).flat().reverse()) computed.push(value);
  }
  const runs: { columns: readonly TableColumn[]; rows: Value[][] }[] = [];
  for (const cells of values) {
    const columns = bound.columns.filter((_, index) => cells[index]);
    const row = cells.flatMap((cell, index) => {
      if (!cell) return [];
      return [
        cell.kind === 'constant'
          ? cell.value
          : fitValue(computed.pop() ?? null, cell.type, present(bound.columns[index]), attempt.binding.zone),
      ];
    });
    const last = runs.at(-1);
    if (
      last?.columns.length === columns.length &&
      columns.every((column, index) => column === last.columns[index])
    )
      last.rows.push(row);
    else runs.push({ columns, rows: [row] });
  }
  for (const { columns, rows } of runs) {
    const key = awaitedKey({ ...bound, columns }, attempt);
    const given = { fields: columns, batches: batchesOf([rowsToBatch(columns, rows)]) };
    for await (const part of insertRows(transaction, { ...bound, columns }, given, attempt, key && [key])) {
      if (!key || !part.returned) yield part;
      else
        for (const [value] of batchToRows([key], part.returned))
          yield { count: 1, generatedKey: BigInt(value as number | bigint) };
    }
  }
}

/** The INSERT as one statement for its source. Undefined when nirv must fetch or check the rows itself. */
export function wholeInsert(
  { target, columns, plan, returning }: BoundInsert,
  attempt: Attempt,
): WholeChange | undefined {
  const fits = outputColumns(plan).every(({ type }, index) =>
    needsNoFitting(type, present(columns[index]).type),
  );
  if (!attempt.pushdown || !fits || connectorsOf(plan).join() !== target.source.name) return undefined;
  const { remainder } = planSelect(plan, attempt);
  if (remainder.kind !== 'fragment') return undefined;
  const items = outputColumns(remainder).map((column, index) => {
    const expression = toKind(reference(column), present(columns[index]).type, attempt.binding.zone.name);
    return { column: newColumn(column.name, expression.type), expression };
  });
  const change: WholeChange = {
    kind: 'insert',
    table: target.table,
    columns,
    rows: project(remainder.plan, items),
    returning: returnedColumns(returning),
  };
  return target.source.connector.writer?.accepts(change) ? change : undefined;
}

export async function runInsert(node: InsertStmt, attempt: Attempt): Promise<Result> {
  const bound = await bindInsert(node, attempt);
  const { target, plan, values, returning } = bound;
  const whole = values ? undefined : wholeInsert(bound, attempt);
  const transaction = await attempt.open(target.source, {
    reads: !whole && connectorsOf(plan).includes(target.source.name),
  });
  const written = whole
    ? transaction.run(whole, writeContext(target.source, attempt))
    : values
      ? insertValues(transaction, bound, values, attempt)
      : insertRows(transaction, bound, rowsOf(plan, attempt), attempt);
  return resultOf('INSERT', target, written, attempt, returning);
}

export async function runCopyFrom(node: CopyStmt, attempt: Attempt): Promise<Result> {
  if (node.filename !== undefined)
    throw unsupported('COPY from a file or a program', {
      hint: "Use COPY … FROM STDIN, psql's \\copy or nirv load.",
    });
  if (node.whereClause) throw unsupported('COPY FROM with WHERE');
  const relation = present(node.relation);
  const target = targetOf(
    relation,
    await resolveNames([{ RangeVar: relation }], attempt),
    attempt.services.sources,
  );
  if (hasRowFilter(target)) checkUnrestricted(target, 'COPY FROM');
  const columns = node.attlist
    ? columnsNamed(target, namesOf(node.attlist))
    : shownColumns(target.table.columns);
  const options = copyOptions(node.options ?? [], columns);
  if (options.forceQuote.length > 0) throw unsupported('FORCE_QUOTE with COPY FROM');
  const transaction = await attempt.open(target.source, {});
  return resultOf(
    'COPY',
    target,
    insertRows(transaction, { target, columns }, attempt.copyIn(columns, options), attempt),
    attempt,
  );
}
