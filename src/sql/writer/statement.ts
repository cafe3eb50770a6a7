import type { Column, Plan } from '../plan/nodes.js';
import { nodesOf } from '../plan/traverse.js';
import type { Field } from '../types/sql-type.js';
import { columnNames, namedSelect, selectText, slotOf } from './block.js';
import { bare, Names, WriteContext, type Scope } from './context.js';
import type { BoundValue, Dialect } from './dialect.js';
import { BlockWriter } from './plan.js';

export interface RemoteStatement {
  readonly text: string;
  readonly parameters: readonly BoundValue[];
  readonly columns: readonly Field[];
}

export function writeSubquery(plan: Plan, outer: Scope, context: WriteContext): string {
  const block = new BlockWriter(context).write(plan, outer);
  return namedSelect(block, columnNames(block.columns, context));
}

function write(plan: Plan, context: WriteContext, outer: Scope): RemoteStatement {
  const block = new BlockWriter(context).write(plan, outer);
  // ORDER BY prefers a result column to a table's column of the same name, so none may share one.
  const stored = nodesOf(plan).flatMap((node) => (node.kind === 'scan' ? node.table.columns : []));
  const names = new Names(stored.map(({ name }) => name));
  const needsNames = !context.qualifies && (block.order.length > 0 || Boolean(block.groupBy));
  const items = block.columns.map((column) => {
    const { sql, stored: table } = slotOf(block, column);
    if (table && (table.fetchBare || table.sql === sql)) return table.sql;
    if (!needsNames || /^["`][^"`]*["`]$/.test(sql)) return bare(sql);
    return `${bare(sql)} AS ${context.dialect.identifier(names.fresh(column.name, 'c'))}`;
  });
  return { ...context.finish(selectText(block, items)), columns: block.columns };
}

/**
 * One statement that gives the plan's columns in order. Throws Unrenderable when the dialect has none.
 * `placeholders` become its parameters, in a dialect that numbers them.
 */
export function writeStatement(
  plan: Plan,
  dialect: Dialect,
  placeholders: readonly Column[] = [],
): RemoteStatement {
  const outer = new Map(
    placeholders.map(({ id }, index) => [id, { sql: dialect.placeholder(index + 1), placeholder: true }]),
  );
  const context = new WriteContext(dialect, true, writeSubquery);
  const statement = write(plan, context, outer);
  const onOneTable = context.relations === 1 && !dialect.supply;
  return onOneTable ? write(plan, new WriteContext(dialect, false, writeSubquery), outer) : statement;
}
