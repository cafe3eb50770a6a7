/** INSERT, UPDATE and DELETE, for a source that can run one whole. */
import { present } from '../errors.js';
import type { Setting, WholeChange } from '../plan/change.js';
import { conjuncts } from '../plan/expression.js';
import type { Plan } from '../plan/nodes.js';
import { outputColumns } from '../plan/plan.js';
import type { Table, TableColumn, TableName } from '../plan/table.js';
import { columnsIn, hasSubquery, nodesOf, subqueriesIn } from '../plan/traverse.js';
import type { SqlType } from '../types/sql-type.js';
import { clauses } from './aggregate.js';
import { allOf, selectText, slotOf } from './block.js';
import { writeCondition } from './comparisons.js';
import { bare, WriteContext } from './context.js';
import { Unrenderable, type Dialect } from './dialect.js';
import { BlockWriter } from './plan.js';
import { writeSubquery, type RemoteStatement } from './statement.js';

/** Turns a value of a type, as a statement has it, into what the column is given. */
export type Store = (sql: string, type: SqlType, column: TableColumn) => string;

export function qualifiedName({ schema, name }: TableName, dialect: Dialect): string {
  return [...(schema === undefined ? [] : [schema]), name].map((part) => dialect.identifier(part)).join('.');
}

export function nameList(columns: readonly { readonly name: string }[], dialect: Dialect): string {
  return columns.map(({ name }) => dialect.identifier(name)).join(', ');
}

/** What fetches these columns of the one table in sight. */
export function fetchList(table: Table, columns: readonly TableColumn[], dialect: Dialect): string {
  const fetched = columns.map((column) => {
    const name = dialect.identifier(column.name);
    const { sql, fetchBare } = dialect.column(name, column, table);
    return fetchBare ? name : sql;
  });
  return fetched.join(', ');
}

export function returningClause(table: Table, columns: readonly TableColumn[], dialect: Dialect): string {
  return columns.length === 0 ? '' : `RETURNING ${fetchList(table, columns, dialect)}`;
}

function writeInsert(change: WholeChange & { kind: 'insert' }, context: WriteContext, store: Store): string {
  const { dialect } = context;
  const block = new BlockWriter(context).write(change.rows, new Map());
  const items = outputColumns(change.rows).map((column, index) =>
    store(slotOf(block, column).sql, column.type, present(change.columns[index])),
  );
  const target = `${qualifiedName(change.table, dialect)} (${nameList(change.columns, dialect)})`;
  return `INSERT INTO ${target} ${selectText(block, items)}`;
}

/** Refuses a change that would see its own effects in this dialect. In PostgreSQL it never does. */
function checkSeesOldRows(
  { table, scan, condition, settings }: Exclude<WholeChange, { kind: 'insert' }>,
  dialect: Dialect,
): void {
  const values = settings.flatMap(({ expression }) => expression ?? []);
  const read = [condition, ...values].flatMap(subqueriesIn).flatMap(nodesOf);
  // A table with no key may be a view of this one.
  const mayBeTarget = (node: Plan): boolean =>
    node.kind === 'scan' && (node.table.name === table.name || !node.table.primaryKey);
  if (!dialect.features.has('stable reads in changes') && read.some(mayBeTarget))
    throw new Unrenderable('a subquery may read the table that is being changed');
  const idOf = ({ column }: Setting): number =>
    scan.columns.find(({ source }) => source.name === column.name)?.column.id ?? 0;
  const readsEarlier = ({ expression }: Setting, index: number): boolean =>
    expression !== undefined &&
    settings.slice(0, index).some((earlier) => columnsIn(expression).has(idOf(earlier)));
  if (!dialect.features.has('simultaneous assignment') && settings.some(readsEarlier))
    throw new Unrenderable(`${dialect.name} sets columns one after another`);
}

function writeInPlace(
  change: Exclude<WholeChange, { kind: 'insert' }>,
  context: WriteContext,
  store: Store,
): string {
  const { dialect } = context;
  checkSeesOldRows(change, dialect);
  const writer = new BlockWriter(context);
  const block = writer.write({ ...change.scan, alias: 'target' }, new Map());
  const expressions = writer.expressions(block, new Map());
  const settings = change.settings.map(({ column, expression }) => {
    const name = dialect.identifier(column.name);
    if (!expression && !context.has('set default'))
      throw new Unrenderable(`${dialect.name} cannot set a column to its default`);
    if (!expression) return `${name} = DEFAULT`;
    const sql =
      expression.kind === 'constant'
        ? context.bind(expression.value, expression.type)
        : expressions.write(expression);
    return `${name} = ${bare(store(sql, expression.type, column))}`;
  });
  const where = `WHERE ${allOf(conjuncts(change.condition).map((each) => writeCondition(expressions, each)))}`;
  if (change.kind === 'update') return `UPDATE ${present(block.from)} SET ${settings.join(', ')} ${where}`;
  if (context.qualifies && !context.has('delete alias'))
    throw new Unrenderable(`${dialect.name} has no alias in a DELETE`);
  return `DELETE FROM ${present(block.from)} ${where}`;
}

/** Throws Unrenderable when the dialect has no statement with PostgreSQL's meaning. */
export function writeChange(change: WholeChange, dialect: Dialect, store: Store): RemoteStatement {
  const qualifies =
    change.kind === 'insert' ||
    [change.condition, ...change.settings.flatMap(({ expression }) => expression ?? [])].some(hasSubquery);
  const context = new WriteContext(dialect, qualifies, writeSubquery);
  const sql =
    change.kind === 'insert' ? writeInsert(change, context, store) : writeInPlace(change, context, store);
  const text = clauses(sql, returningClause(change.table, change.returning, dialect));
  return { ...context.finish(text), columns: change.returning };
}
