/** Aggregate and window nodes as SQL. */
import { present } from '../errors.js';
import { newColumn, reference } from '../plan/expression.js';
import { sameExpression } from '../plan/identity.js';
import type { Expression, PlanOf } from '../plan/nodes.js';
import { outputColumns } from '../plan/plan.js';
import {
  columnsIn,
  expressionsOf,
  hasSubquery,
  mapCall,
  mapWindow,
  outerColumns,
  readsAny,
  visited,
} from '../plan/traverse.js';
import { writeAggregate } from './aggregate.js';
import { EMPTY_BLOCK, nest, Stage, unmergeable, type Block, type PlanWriter } from './block.js';
import { bare, mergeScopes, type Scope, type Slot } from './context.js';

export function writeGrouping(plans: PlanWriter, plan: PlanOf<'aggregate'>, outer: Scope): Block {
  const { context } = plans;
  const input = plans.open(plans.write(plan.input, outer), Stage.from, []);
  const isOwn = (each: Expression): boolean => each.kind === 'column' && input.slots.has(each.column.id);
  // Some arguments and keys are computed in a derived table first. SQL would give an aggregate of only outer columns
  // to the outer query, and read a constant key as a position.
  const args = plan.aggregates
    .flatMap(({ call }) => visited(mapCall, call))
    .filter((arg) => arg.kind !== 'constant' && !isOwn(arg));
  const awkward = args.filter(
    (arg) => !context.has('inlining') || hasSubquery(arg) || !readsAny(columnsIn(arg), input.columns),
  );
  const keys = plan.keys.map(({ expression }) => expression);
  const [prepared, refer] = plans.precompute(
    input,
    [...keys.filter((key) => !isOwn(key)), ...awkward],
    outer,
  );
  const calls = plan.aggregates.map(({ column, call }) => ({ column, call: mapCall(call, refer) }));
  const used = [...keys.map(refer), ...calls.flatMap(({ call }) => visited(mapCall, call))];
  let block = plans.open(prepared, Stage.from, used);
  if (block.from === undefined || (plan.sets && !hasPlainKeys(block, keys.map(refer))))
    block = nest(block, context);

  // A key with a stand-in is grouped by that, and shown as any one of the group's values.
  const standIns = keys.map((key) => {
    const writer = plans.expressions(block, outer);
    const sql = writer.key(refer(key), 'group');
    if (!context.dialect.standInKeys || sql === writer.write(refer(key))) return undefined;
    const column = newColumn('k', key.type);
    block = {
      ...block,
      columns: [...block.columns, column],
      slots: mergeScopes(block.slots, new Map([[column.id, { sql }]])),
    };
    return column;
  });
  if (standIns.some(Boolean)) block = nest(block, context);
  const writer = plans.expressions(block, outer);
  const terms = keys.map((key, index) => {
    const standIn = standIns[index];
    return standIn ? writer.write(reference(standIn)) : writer.key(refer(key), 'group');
  });

  const slots = new Map<number, Slot>();
  plan.keys.forEach(({ column, expression }, index) => {
    const [term, { sql, notNull, reads }] = [present(terms[index]), present(writer.slot(refer(expression)))];
    const value = plan.sets ? `CASE WHEN GROUPING(${term}) = 0 THEN first(${sql}) END` : `first(${sql})`;
    slots.set(column.id, {
      sql: standIns[index] ? value : term,
      computed: true,
      // PostgreSQL moves a COLLATE out of a cast, and then no longer recognises the expression as the grouping key.
      pinned: term.includes(' COLLATE '),
      notNull: notNull && !plan.sets,
      reads,
    });
  });
  for (const { column, call } of calls) {
    const termOf = (arg: Expression): string =>
      bare(present(terms[keys.findIndex((key) => sameExpression(refer(key), arg))]));
    const sql =
      call.function.name === 'grouping'
        ? context.dialect.typed(`GROUPING(${call.args.map(termOf).join(', ')})`, column.type)
        : writeAggregate(call, column.type, writer);
    slots.set(column.id, {
      sql,
      computed: true,
      aggregated: true,
      notNull: call.function.name === 'count',
    });
  }
  const list = (set: readonly string[]): string => set.map(bare).join(', ');
  let groupBy = list(
    terms.flatMap((term, index) => [
      term,
      ...(context.dialect.extraGroupKeys?.(term, present(keys[index]).type) ?? []),
    ]),
  );
  if (plan.sets) {
    context.needs('grouping sets');
    groupBy = `GROUPING SETS (${plan.sets.map((set) => `(${list(set.map((index) => present(terms[index])))})`).join(', ')})`;
  }
  if (slots.size === 0) return EMPTY_BLOCK;
  const counts = context.dialect.countsCorrelatedTotals && keys.length === 0 && outerColumns(plan).size > 0;
  const having = counts ? ['count(*) >= 0'] : [];
  const grouped = {
    ...block,
    columns: outputColumns(plan),
    slots,
    stage: Stage.group,
    groupBy,
    having,
    order: [],
  };
  return plan.sets && context.dialect.missortsGroupingSets
    ? nest(unmergeable(grouped, context), context)
    : grouped;
}

/** Grouping sets tell their keys apart by their text, so each must be a column of its own. */
function hasPlainKeys(block: Block, keys: readonly Expression[]): boolean {
  const slots = keys.map((key) => (key.kind === 'column' ? block.slots.get(key.column.id) : undefined));
  return (
    slots.every((slot) => slot && !slot.computed) &&
    new Set(slots.map((slot) => slot?.sql)).size === slots.length
  );
}

export function writeWindow(plans: PlanWriter, plan: PlanOf<'window'>, outer: Scope): Block {
  const input = plans.open(plans.write(plan.input, outer), Stage.group, []);
  const keys = plan.functions.flatMap(({ over }) => [
    ...over.partition,
    ...over.order.map(({ expression }) => expression),
  ]);
  const computed = expressionsOf(plan).filter(
    (each) => each.kind !== 'column' && (each.kind !== 'constant' || keys.includes(each)),
  );
  const [prepared, refer] = plans.precompute(input, computed, outer);
  let block = plans.open(prepared, Stage.group, expressionsOf(plan).map(refer));
  // A FILTER cannot hold an aggregate.
  const inlines =
    plans.context.has('inlining after grouping') && !plan.functions.some(({ call }) => call.filter);
  if (block.from === undefined || (block.groupBy !== undefined && !inlines))
    block = nest(block, plans.context);
  const writer = plans.expressions(block, outer);
  const slots = new Map(block.slots);
  for (const { column, call, over } of plan.functions) {
    const window = { ...mapWindow(over, refer), frame: over.frame };
    const sql = writeAggregate(
      mapCall(call, (arg) => (arg.kind === 'constant' ? arg : refer(arg))),
      column.type,
      writer,
      window,
    );
    slots.set(column.id, { sql, computed: true, pinned: !plans.context.has('inlining after grouping') });
  }
  return { ...block, columns: outputColumns(plan), slots, stage: Stage.window, order: [] };
}
