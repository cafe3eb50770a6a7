/**
 * Reads the columns and constraints of CREATE TABLE. It refuses any that not every source can enforce as PostgreSQL
 * does.
 */
import type { ColumnDef, Constraint, CreateStmt, Node } from 'libpg-query';
import { NirvError, present, SqlState, unsupported } from '../../sql/errors.js';
import type { NewColumn, NewTable } from '../../sql/plan/change.js';
import { INT2, INT4, INT8, isInteger, type SqlType } from '../../sql/types/sql-type.js';
import type { Value } from '../../sql/values/value.js';
import { bodyOf, constantText, findAll, namesOf, tagOf } from '../parser/statement.js';
import { bindTypeName } from '../planner/binder/casts.js';
import { at, inClause, type BindContext } from '../planner/binder/environment.js';
import { bindExpression } from '../planner/binder/nested.js';
import { topEnvironment } from '../planner/binder/query.js';
import { assigned } from './target.js';

export type Layout = Pick<NewTable, 'columns' | 'primaryKey' | 'unique'>;

const SERIALS: Partial<Record<string, SqlType>> = {
  smallserial: INT2,
  serial2: INT2,
  serial: INT4,
  serial4: INT4,
  bigserial: INT8,
  serial8: INT8,
};
const REFUSED: Partial<Record<string, string>> = {
  CONSTR_CHECK: 'CHECK',
  CONSTR_FOREIGN: 'a foreign key',
  CONSTR_GENERATED: 'a generated column',
  CONSTR_IDENTITY: 'GENERATED ALWAYS, or a sequence with options,',
};
const AT_THE_SOURCE = 'Create the table at the source itself.';

function refuse({ contype = 'CONSTR_NULL' }: Constraint): never {
  throw unsupported(`${REFUSED[contype] ?? 'this constraint'} in CREATE TABLE`, { hint: AT_THE_SOURCE });
}

/**
 * A column's default, which must be a constant. A call such as `now()` is refused: the binder would fix it at today's
 * value.
 */
function bindDefault(node: Node, column: NewColumn, context: BindContext): Value {
  const varies = ['FuncCall', 'SQLValueFunction', 'SubLink', 'ParamRef'] as const;
  const value = varies.some((tag) => findAll(node, tag).length > 0)
    ? undefined
    : assigned(
        bindExpression(node, inClause(topEnvironment(context), 'DEFAULT expressions')),
        column,
        context,
      );
  if (value?.kind === 'constant') return value.value;
  throw unsupported('a default that is not a constant', { hint: AT_THE_SOURCE });
}

function bindColumn(
  { colname: name = '', typeName = {}, constraints = [], collClause }: ColumnDef,
  keys: Constraint[],
  context: BindContext,
): NewColumn {
  if (collClause) throw unsupported('a collation in CREATE TABLE', { hint: AT_THE_SOURCE });
  const serial = typeName.arrayBounds ? undefined : SERIALS[namesOf(typeName.names).join('.')];
  let column: NewColumn = serial
    ? { name, type: serial, nullable: false, serial: true }
    : { name, type: bindTypeName(typeName), nullable: true };
  for (const each of constraints.flatMap((node) => bodyOf(node, 'Constraint') ?? [])) {
    const { contype, raw_expr, generated_when, options } = each;
    if (contype === 'CONSTR_PRIMARY' || contype === 'CONSTR_UNIQUE')
      keys.push({ ...each, keys: [{ String: { sval: name } }] });
    else if (contype === 'CONSTR_NOTNULL') column = { ...column, nullable: false };
    else if (contype === 'CONSTR_DEFAULT')
      column = { ...column, default: bindDefault(present(raw_expr), column, context) ?? undefined };
    else if (contype === 'CONSTR_IDENTITY' && generated_when === 'd' && !options && isInteger(column.type))
      column = { ...column, nullable: false, serial: true };
    else if (contype !== 'CONSTR_NULL') refuse(each);
  }
  return column;
}

export function checkColumnNames(columns: readonly { readonly name: string }[]): void {
  if (columns.length === 0) throw unsupported('a table with no columns');
  const twice = columns.find(
    ({ name }, index) => columns.findIndex((column) => column.name === name) < index,
  );
  if (twice) throw new NirvError(SqlState.duplicateColumn, `column "${twice.name}" specified more than once`);
}

export function bindLayout(node: CreateStmt, context: BindContext): Layout {
  if (node.inhRelations ?? node.partspec ?? node.ofTypename)
    throw unsupported('an inherited, partitioned or typed table', { hint: AT_THE_SOURCE });
  const keys: Constraint[] = [];
  const columns = (node.tableElts ?? []).flatMap((element) => {
    if ('ColumnDef' in element)
      return at(topEnvironment(context), element.ColumnDef.location, () => [
        bindColumn(element.ColumnDef, keys, context),
      ]);
    if (!('Constraint' in element))
      throw unsupported(
        tagOf(element) === 'TableLikeClause' ? 'LIKE in CREATE TABLE' : 'this part of CREATE TABLE',
      );
    keys.push(element.Constraint);
    return [];
  });
  checkColumnNames(columns);
  const named = (type: Constraint['contype']): string[][] =>
    keys.flatMap(({ contype, keys: names }) => (contype === type ? [namesOf(names)] : []));
  for (const key of keys) {
    const isPlain = !key.deferrable && !key.nulls_not_distinct && !key.without_overlaps;
    if (!isPlain || (key.contype !== 'CONSTR_PRIMARY' && key.contype !== 'CONSTR_UNIQUE')) refuse(key);
    const stray = namesOf(key.keys).find((name) => !columns.some((column) => column.name === name));
    if (stray !== undefined)
      throw new NirvError(SqlState.undefinedColumn, `column "${stray}" named in key does not exist`);
  }
  const [primaryKey, another] = named('CONSTR_PRIMARY');
  if (another) throw new NirvError(SqlState.invalidTableDefinition, 'multiple primary keys are not allowed');
  return {
    columns: columns.map((column) =>
      primaryKey?.includes(column.name) ? { ...column, nullable: false } : column,
    ),
    primaryKey,
    unique: named('CONSTR_UNIQUE'),
  };
}

/** What `WITH (…)` says, as text. */
export function optionsIn(nodes: readonly Node[] = []): Record<string, string> {
  const text = (arg: Node | undefined): string =>
    arg
      ? (bodyOf(arg, 'String')?.sval ??
        namesOf(bodyOf(arg, 'TypeName')?.names).at(-1) ??
        constantText(arg) ??
        String(bodyOf(arg, 'Integer')?.ival ?? 0))
      : 'on';
  return Object.fromEntries(
    nodes
      .flatMap((node) => bodyOf(node, 'DefElem') ?? [])
      .map(({ defname = '', arg }) => [defname, text(arg)]),
  );
}
