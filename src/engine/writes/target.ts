/** The table that a statement writes to, its columns, and the values that they may be given. */
import type { Node, RangeVar, ReturningClause } from 'libpg-query';
import { didYouMean, NirvError, present, SqlState, unsupported } from '../../sql/errors.js';
import { constant, newColumn } from '../../sql/plan/expression.js';
import type { Expression, Plan, PlanOf } from '../../sql/plan/nodes.js';
import { outputColumns } from '../../sql/plan/plan.js';
import type { TableColumn } from '../../sql/plan/table.js';
import { expressionsOf, hasSubquery } from '../../sql/plan/traverse.js';
import { castsExplicitly } from '../../sql/types/casts.js';
import { fitValue, isAssignable, mayLoseText } from '../../sql/types/fit.js';
import {
  baseType,
  BYTEA,
  INT4,
  isInteger,
  isNumber,
  isString,
  TEXT,
  typeName,
} from '../../sql/types/sql-type.js';
import { bodyOf } from '../parser/statement.js';
import { integer } from '../parser/syntax.js';
import { convert } from '../planner/binder/coercion.js';
import { at, isLoose, type BindContext } from '../planner/binder/environment.js';
import { builtIn } from '../planner/binder/overloads.js';
import { bindStatement, topEnvironment } from '../planner/binder/query.js';
import { hasSourceCalls } from '../planner/rules/isolate-source-calls.js';
import { pruneColumns } from '../planner/rules/prune-columns.js';
import { VIEW_SCHEMA } from '../server-identity.js';
import type { Source, Sources } from '../sources/sources.js';
import { checkMayWrite, hasRowFilter, type Target } from './permissions.js';

export function checkWritable(source: Source): Source {
  if (source.connector.writer) return source;
  const canBe = ['PostgreSQL', 'MySQL', 'SQLite', 'File'].includes(source.type);
  throw new NirvError(SqlState.readOnlyTransaction, `source "${source.name}" is read-only`, {
    hint: canBe
      ? `Set connectors.${source.name}.writable = true to allow writes.`
      : source.name === VIEW_SCHEMA
        ? 'It holds the views.'
        : undefined,
  });
}

export function targetOf(relation: RangeVar, context: BindContext, sources: Sources): Target {
  return at(topEnvironment(context), relation.location, () => {
    if (!relation.inh) throw unsupported('ONLY');
    const { connector, table, guard } = context.table(relation);
    const target = { source: sources.get(connector), table, guard };
    checkMayWrite(target);
    checkWritable(target.source);
    return target;
  });
}

/** Finds the named columns. As in a query, a name in another letter case is accepted when nothing matches exactly. */
export function columnsNamed({ source, table }: Target, names: readonly string[]): TableColumn[] {
  const columns = names.map((name) => {
    const [alike, other] = table.columns.filter((column) => column.name.toLowerCase() === name.toLowerCase());
    const found = table.columns.find((column) => column.name === name) ?? (other ? undefined : alike);
    if (found) return found;
    throw new NirvError(
      SqlState.undefinedColumn,
      `column "${name}" does not exist in ${source.name}.${table.name}`,
      {
        hint: didYouMean(
          name,
          table.columns.map((column) => column.name),
        ),
      },
    );
  });
  const twice = columns.find((column, index) => columns.indexOf(column) < index);
  if (twice) throw new NirvError(SqlState.duplicateColumn, `column "${twice.name}" specified more than once`);
  return columns;
}

export function resultTargets(nodes: readonly Node[] = []): { name: string; value?: Node }[] {
  return nodes.map((node) => {
    const { name = '', val, indirection } = present(bodyOf(node, 'ResTarget'));
    if (indirection) throw unsupported('setting a part of a column');
    return { name, value: val };
  });
}

/** MySQL and SQLite store any value in any column that can read it. */
function loosened(value: Expression, { type }: TableColumn): Expression {
  if (value.type.kind === 'bool' && type.kind !== 'bool') return convert(value, INT4);
  if (value.type.kind === 'bytea' && type.kind !== 'bytea')
    return builtIn('convert_from', value, constant('UTF8', TEXT));
  const isText = value.kind === 'constant' && typeof value.value === 'string' && !isNumber(value.type);
  return isText && type.kind === 'bytea' ? constant(Buffer.from(value.value), BYTEA) : value;
}

/** Checks that a value may go in a column. A constant is fitted to it now, and any other when it has been computed. */
export function assigned(given: Expression, column: TableColumn, context: BindContext): Expression {
  const loose = isLoose(context);
  let value = loose ? loosened(given, column) : given;
  if (value.type.kind === 'unknown') {
    if (value.kind === 'constant' && mayLoseText(column.type))
      return constant(fitValue(value.value, TEXT, column, context.zone), column.type);
    value = convert(value, baseType(column.type), context.zone.name);
  }
  const [from, to] = [value.type, column.type];
  // MySQL's own booleans are small integers.
  const isFlag = from.kind === 'bool' && isInteger(to) && column.nativeType?.startsWith('tinyint(1)');
  const converts =
    loose && (isString(from) || (isNumber(from) && to.kind === 'bool') || castsExplicitly(from, to));
  if (!isAssignable(from, to) && !isFlag && !converts) {
    const message = `column "${column.name}" is of type ${typeName(baseType(to))} but expression is of type ${typeName(baseType(from))}`;
    throw new NirvError(SqlState.datatypeMismatch, message, {
      hint: 'You will need to rewrite or cast the expression.',
    });
  }
  return value.kind === 'constant' ? constant(fitValue(value.value, from, column, context.zone), to) : value;
}

/** What RETURNING computes from the columns that the source gives back. */
export interface Returning {
  readonly plan: Plan;
  readonly scan: PlanOf<'scan'>;
  /** The statement has no RETURNING. The rows come back only to be tried against a row filter. */
  readonly isHidden: boolean;
}

/**
 * Binds RETURNING. Its plan includes the user's row filter, so a changed row that the plan drops is one that the user
 * may not write.
 */
export function bindReturning(
  clause: ReturningClause | undefined,
  relation: RangeVar,
  given: BindContext,
  checked?: Target,
): Returning | undefined {
  if (!clause && !(checked && hasRowFilter(checked))) return undefined;
  if (clause?.options) throw unsupported('RETURNING WITH');
  const forCheck: BindContext['table'] = (node) => {
    const { guard, ...resolved } = given.table(node);
    return { ...resolved, guard: guard && { ...guard, mayRead: true } };
  };
  const targetList = clause?.exprs ?? [{ ResTarget: { val: integer(1) } }];
  const plan = pruneColumns(
    bindStatement(
      { targetList, fromClause: [{ RangeVar: relation }] },
      clause ? given : { ...given, table: forCheck },
    ),
  );
  let scan = plan;
  while (
    (scan.kind === 'project' || scan.kind === 'filter' || scan.kind === 'limit') &&
    !expressionsOf(scan).some(hasSubquery)
  )
    scan = scan.input;
  if (scan.kind === 'filter')
    throw unsupported('writing or returning rows of a table whose row filter has a subquery');
  if (scan.kind !== 'scan' || hasSourceCalls(plan) || outputColumns(plan).length === 0)
    throw unsupported('RETURNING anything but expressions over the changed row');
  // At least one column is returned, because a source cannot return rows with none.
  const source = present(scan.table.columns[0]);
  const columns =
    scan.columns.length > 0 ? scan.columns : [{ source, column: newColumn(source.name, source.type) }];
  return { plan, scan: { ...scan, columns }, isHidden: !clause };
}

export function returnedColumns(returning: Returning | undefined): TableColumn[] {
  return returning?.scan.columns.map(({ source }) => source) ?? [];
}
