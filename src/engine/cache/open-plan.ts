/** Binds a query with its compared values left open, like parameters, so that one plan serves for any values. */
import type { Node, SelectStmt } from 'libpg-query';
import { NirvError, present, unsupported } from '../../sql/errors.js';
import { newColumn, reference } from '../../sql/plan/expression.js';
import type { Column, Expression, Plan } from '../../sql/plan/nodes.js';
import type { Table } from '../../sql/plan/table.js';
import { baseType, INT8, isInteger, isString, type SqlType } from '../../sql/types/sql-type.js';
import { parseValue } from '../../sql/values/text.js';
import { bodyOf, constantText } from '../parser/statement.js';
import { untyped } from '../planner/binder/coercion.js';
import type { BindContext } from '../planner/binder/environment.js';
import { bindStatement } from '../planner/binder/query.js';
import { pruneColumns } from '../planner/rules/prune-columns.js';
import type { Holes } from './shape.js';

export interface OpenPlan {
  readonly plan: Plan;
  /** One placeholder column for each open value: first the literals, then the `parameters`. */
  readonly placeholders: readonly Column[];
  readonly parameterNumbers: readonly number[];
}

/**
 * Whether a value of this type can be left open. For other types the plan depends on the value, such as on a
 * numeric's scale.
 */
export function canStayOpen(type: SqlType | undefined): type is SqlType {
  if (!type) return false;
  return (
    isInteger(type) ||
    isString(type) ||
    ['bool', 'uuid', 'date', 'timestamp', 'timestamptz'].includes(type.kind)
  );
}

/**
 * A cached plan must not rely on constraints: before running it, the source checks only that the table's columns are
 * unchanged.
 */
function withoutConstraints(table: Table): Table {
  const columns = table.columns.map((column) => ({ ...column, nullable: true }));
  return { ...table, primaryKey: undefined, columns };
}

function varying(): never {
  throw unsupported('keeping a plan that reads a view, a policy, the clock or the session');
}

function bindWith(
  select: SelectStmt,
  context: BindContext,
  standIn: (node: Node) => Expression | undefined,
): Plan {
  return bindStatement(select, {
    ...context,
    standIn,
    table(node) {
      const { connector, table, guard } = context.table(node);
      return table.isView || guard?.policies ? varying() : { connector, table: withoutConstraints(table) };
    },
    setting: varying,
    configure: varying,
    variable: varying,
    get transactionStart(): never {
      return varying();
    },
    get statementStart(): never {
      return varying();
    },
  });
}

/** A quoted literal takes the type of the column that it meets, which only binding shows. */
function literalTypes(
  select: SelectStmt,
  context: BindContext,
  { literals }: Holes,
): (SqlType | undefined)[] {
  const types = literals.map(({ kind }) => (kind === 'integer' ? INT8 : undefined));
  if (!types.includes(undefined)) return types;
  bindWith(select, context, (node) => {
    const index = literals.findIndex((each) => each.node === node && each.kind === 'string');
    if (index < 0) return undefined;
    const text = present(constantText(node));
    return untyped(text, (type) => parseValue(text, (types[index] = baseType(type)), context.zone));
  });
  return types;
}

/** Undefined when the query's meaning depends on those values, or on anything but its text and its tables. */
export function bindOpen(select: SelectStmt, context: BindContext, holes: Holes): OpenPlan | undefined {
  try {
    const typeOf = (number: number): SqlType | undefined => context.parameters?.[number - 1]?.type;
    const parameterNumbers = [...holes.openParameters].filter((number) => canStayOpen(typeOf(number)));
    const types = [...literalTypes(select, context, holes), ...parameterNumbers.map(typeOf)];
    if (!types.every(canStayOpen)) return undefined;
    const placeholders = types.map((type) => newColumn('value', baseType(type)));
    const places = [...holes.literals.map(({ node }) => node), ...parameterNumbers];
    const plan = bindWith(select, context, (node) => {
      const column = placeholders[places.indexOf(bodyOf(node, 'ParamRef')?.number ?? node)];
      return column && reference(column);
    });
    return { plan: pruneColumns(plan), placeholders, parameterNumbers };
  } catch (error) {
    if (error instanceof NirvError) return undefined;
    throw error;
  }
}
