/** The one SQL writer: each plan node adds its clause to the SELECT of its input. */
import { present } from '../errors.js';
import { and, conjuncts, constant, newColumn, reference } from '../plan/expression.js';
import { sameExpression } from '../plan/identity.js';
import type { Aggregation, Assignment, Column, Expression, Plan, PlanOf } from '../plan/nodes.js';
import { outputColumns, passThrough } from '../plan/plan.js';
import { columnsIn, expressionsOf, hasSubquery, isVolatile, outerColumns } from '../plan/traverse.js';
import { clauses, orderTerms } from './aggregate.js';
import {
  columnNames,
  EMPTY_BLOCK,
  mustStayApart,
  namedSelect,
  nest,
  reading,
  slotOf,
  Stage,
  type Block,
  type PlanWriter,
} from './block.js';
import { writeCondition } from './comparisons.js';
import {
  bare,
  type ExpressionWriter,
  mergeScopes,
  type Scope,
  type Slot,
  type WriteContext,
} from './context.js';
import { Unrenderable } from './dialect.js';
import { ScopedWriter } from './expression.js';
import { writeGrouping, writeWindow } from './grouping.js';
import { writeJoin } from './join.js';
import { writeUnnest } from './unnest.js';

const LONGEST_INLINED = 400;
/** SQLite's limit on the terms of a compound SELECT is 500. */
const MOST_UNITED = 400;

export class BlockWriter implements PlanWriter {
  constructor(readonly context: WriteContext) {}

  write(plan: Plan, outer: Scope): Block {
    return { ...this.node(plan, outer), correlated: outerColumns(plan).size > 0 };
  }

  private node(plan: Plan, outer: Scope): Block {
    const { dialect } = this.context;
    const readsOuter = (each: Expression): boolean => [...columnsIn(each)].some((id) => outer.has(id));
    const other = dialect.rewrite?.(plan, outer.size > 0 && expressionsOf(plan).some(readsOuter));
    if (other) return this.node(other, outer);
    const prepared = <T extends Aggregation>(item: T): T => ({
      ...item,
      call: dialect.rewriteCall?.(item.call) ?? item.call,
    });
    switch (plan.kind) {
      case 'scan':
      case 'fragment':
        return this.leaf(plan);
      case 'values':
        return this.values(plan, outer);
      case 'filter':
        return this.filter(plan, outer);
      case 'project':
        return this.project(this.write(plan.input, outer), plan.items, outer);
      case 'join':
        return writeJoin(this, plan, outer);
      case 'aggregate':
        return writeGrouping(this, { ...plan, aggregates: plan.aggregates.map(prepared) }, outer);
      case 'window':
        return writeWindow(this, { ...plan, functions: plan.functions.map(prepared) }, outer);
      case 'unnest':
        return writeUnnest(this, plan, outer);
      case 'sort': {
        // A key that reads no column orders nothing, and SQL could take it for a position.
        const keys = plan.keys.filter(
          ({ expression }) =>
            columnsIn(expression).size > 0 || isVolatile(expression) || hasSubquery(expression),
        );
        const block = this.open(this.write(plan.input, outer), Stage.window, expressionsOf(plan));
        return { ...block, stage: Stage.order, order: orderTerms(keys, this.expressions(block, outer)) };
      }
      case 'limit': {
        const block = this.open(this.write(plan.input, outer), Stage.order, [], true);
        const limit =
          dialect.limit?.(plan) ??
          clauses(`LIMIT ${plan.count ?? dialect.noLimit}`, plan.offset > 0n && `OFFSET ${plan.offset}`);
        return {
          ...block,
          stage: Stage.limit,
          limit,
          size: Math.min(block.size, Number(plan.count ?? Infinity)),
        };
      }
      case 'union':
        return this.union(
          plan.inputs.map((input) => this.write(input, outer)),
          plan.columns,
        );
      case 'with': {
        const definition = this.write(plan.definition, outer);
        if (definition.correlated) this.context.needs('lateral', 'a correlated WITH');
        const select = namedSelect(definition, this.positions(definition.columns));
        const block = this.write(plan.input, outer);
        const once = dialect.materializesCtes ? ' MATERIALIZED' : '';
        return {
          ...block,
          with: [`${this.context.cteName(plan.name)} AS${once} (${select})`, ...block.with],
        };
      }
      case 'recursive': {
        this.context.needs('recursion');
        const names = this.positions(plan.columns);
        const parts = [plan.anchor, plan.step].map(
          (part) => `(${namedSelect(this.write(part, outer), names)})`,
        );
        const definition = `RECURSIVE ${this.context.cteName(plan.name)} AS (${parts.join(plan.all ? ' UNION ALL ' : ' UNION ')})`;
        return nest({ ...this.cte(plan), with: [definition] }, this.context);
      }
      case 'cte':
        return this.cte(plan);
    }
  }

  expressions(block: Block, outer: Scope): ExpressionWriter {
    return new ScopedWriter(this.context, outer.size === 0 ? block.slots : mergeScopes(outer, block.slots));
  }

  private positions(columns: readonly Column[]): string[] {
    return columns.map((_, index) => `c${index}`);
  }

  open(block: Block, stage: number, expressions: readonly Expression[], keepOrder = false): Block {
    const grouped = block.groupBy !== undefined;
    const inlines = this.context.has(grouped ? 'inlining after grouping' : 'inlining');
    const blocked = (expression: Expression): boolean => {
      const slots = [...columnsIn(expression)].map((id) => block.slots.get(id));
      if (hasSubquery(expression) && (block.stage > Stage.from || slots.some((slot) => slot?.computed)))
        return true;
      return slots.some((slot) => slot?.pinned || (!inlines && (slot?.computed || grouped)));
    };
    return block.stage > stage || expressions.some(blocked) ? nest(block, this.context, keepOrder) : block;
  }

  private leaf(plan: PlanOf<'scan' | 'fragment'>): Block {
    const { dialect } = this.context;
    const alias = this.context.alias(plan.kind === 'scan' ? plan.alias : plan.connector);
    const supplied = dialect.supply?.(plan);
    if (supplied) return reading(`${supplied.sql} AS ${alias}`, alias, outputColumns(plan), supplied.names);
    if (plan.kind !== 'scan') throw new Unrenderable('it reads from another source');
    const { table } = plan;
    const slots = new Map<number, Slot>();
    for (const { column, source } of plan.columns) {
      const stored = `${this.context.qualifies ? `${alias}.` : ''}${dialect.identifier(source.name)}`;
      const { sql, fetchBare } = dialect.column(stored, source, table);
      slots.set(column.id, { sql, notNull: !source.nullable, stored: { sql: stored, source, fetchBare } });
    }
    const name = [table.catalog, table.schema, table.name].flatMap((part) =>
      part === undefined ? [] : [dialect.identifier(part)],
    );
    const from = clauses(name.join('.'), this.context.qualifies && alias !== name.at(-1) && `AS ${alias}`);
    return {
      ...EMPTY_BLOCK,
      columns: outputColumns(plan),
      slots,
      from,
      size: table.estimatedRows ?? Infinity,
    };
  }

  private cte({ name, columns }: PlanOf<'cte' | 'recursive'>): Block {
    const alias = this.context.alias('w');
    return {
      ...reading(`${this.context.cteName(name)} AS ${alias}`, alias, columns, this.positions(columns)),
      size: Infinity,
    };
  }

  private values({ columns, rows }: PlanOf<'values'>, outer: Scope): Block {
    const row = (cells: readonly Expression[]): Block =>
      this.project(
        EMPTY_BLOCK,
        cells.map((expression, index) => ({ column: present(columns[index]), expression })),
        outer,
      );
    const [first] = rows;
    if (!first)
      return {
        ...nest(row(columns.map(({ type }) => constant(null, type))), this.context),
        where: ['FALSE'],
      };
    if (rows.length === 1) return row(first);
    if (
      !this.context.has('values list') ||
      columns.length === 0 ||
      rows.flat().some((cell) => hasSubquery(cell) || columnsIn(cell).size > 0)
    ) {
      return this.union(rows.map(row), columns);
    }
    const writer = this.expressions(EMPTY_BLOCK, outer);
    const list = rows.map((cells) => `(${cells.map((cell) => bare(writer.write(cell))).join(', ')})`);
    const [alias, names] = [this.context.alias('v'), columnNames(columns, this.context)];
    return reading(`(VALUES ${list.join(', ')}) AS ${alias}(${names.join(', ')})`, alias, columns, names);
  }

  private filter({ input, condition }: PlanOf<'filter'>, outer: Scope): Block {
    let block = this.open(this.write(input, outer), Stage.group, [condition], true);
    const correlated = conjuncts(condition).filter((each) =>
      [...columnsIn(each)].some((id) => outer.has(id)),
    );
    if (
      block.stage === Stage.group &&
      !block.correlated &&
      correlated.length > 0 &&
      !this.context.has('decorrelation')
    ) {
      // With an outer column in its HAVING, a source would group again for every outer row.
      const own = conjuncts(condition).filter((each) => !correlated.includes(each));
      const grouped = own.length > 0 ? this.tested(block, and(own), outer) : block;
      const once = nest({ ...grouped, limit: this.context.dialect.groupedOnceLimit }, this.context);
      return this.tested(once, and(correlated), outer);
    }
    if (block.from === undefined) block = nest(block, this.context);
    return this.tested(block, condition, outer);
  }

  private tested(block: Block, condition: Expression, outer: Scope): Block {
    const writer = this.expressions(block, outer);
    if (block.stage === Stage.group) return { ...block, having: [...block.having, writer.write(condition)] };
    const where = [...block.where, ...conjuncts(condition).map((each) => writeCondition(writer, each))];
    // A database may move a volatile test above a join. A LIMIT, even one that keeps every row, stops that.
    return isVolatile(condition)
      ? { ...block, where, stage: Stage.limit, limit: `LIMIT ${this.context.dialect.noLimit}` }
      : { ...block, where };
  }

  private project(input: Block, items: readonly Assignment[], outer: Scope): Block {
    const isOwn = (expression: Expression): boolean =>
      expression.kind === 'column' && input.slots.has(expression.column.id);
    const computed = items.map(({ expression }) => expression).filter((expression) => !isOwn(expression));
    let block = this.open(input, Stage.limit, computed, true);
    // A SELECT with no GROUP BY is grouped only while it shows an aggregate.
    const showsAggregate = (expression: Expression): boolean =>
      [...columnsIn(expression)].some((id) => block.slots.get(id)?.aggregated);
    if (block.groupBy === '' && !items.some(({ expression }) => showsAggregate(expression)))
      block = nest(block, this.context, true);
    const writer = this.expressions(block, outer);
    const slot = (expression: Expression): Slot => {
      if (isOwn(expression)) return present(writer.slot(expression));
      const sql = writer.write(expression);
      const ids = [...columnsIn(expression)];
      const local = ids.length > 0 && ids.every((id) => block.slots.has(id));
      const pinned =
        !local || sql.length > LONGEST_INLINED || hasSubquery(expression) || isVolatile(expression);
      const reads = ids.reduce((sum, id) => {
        const input = block.slots.get(id);
        return input ? sum + (sql.split(input.sql).length - 1) * (input.reads ?? 1) : sum;
      }, 0);
      return { sql, computed: true, pinned, aggregated: showsAggregate(expression), reads };
    };
    const slots = new Map(items.map(({ column, expression }) => [column.id, slot(expression)]));
    return { ...block, columns: items.map(({ column }) => column), slots };
  }

  precompute(
    input: Block,
    chosen: readonly Expression[],
    outer: Scope,
  ): [Block, (each: Expression) => Expression] {
    const items = chosen.map((expression) => ({ column: newColumn('x', expression.type), expression }));
    const block =
      items.length === 0 ? input : this.project(input, [...input.columns.map(passThrough), ...items], outer);
    const refer = (each: Expression): Expression => {
      const item =
        items.find(({ expression }) => expression === each && isVolatile(each)) ??
        items.find(({ expression }) => sameExpression(expression, each));
      return item ? reference(item.column) : each;
    };
    return [
      {
        ...block,
        correlated:
          block.correlated || chosen.some((each) => [...columnsIn(each)].some((id) => outer.has(id))),
      },
      refer,
    ];
  }

  private union(inputs: readonly Block[], columns: readonly Column[]): Block {
    const { context } = this;
    if (inputs.length > MOST_UNITED) context.needs('values list', `a union of over ${MOST_UNITED} parts`);
    if (inputs.some((input) => input.correlated))
      context.needs('correlated derived table', 'a correlated union');
    const writer = this.expressions(EMPTY_BLOCK, new Map());
    for (const { type } of columns) writer.checkType(type);
    const names = columnNames(columns, context);
    const arms = inputs.map((input) =>
      input.stage >= Stage.order ||
      input.order.length > 0 ||
      input.with.length > 0 ||
      mustStayApart(input, context)
        ? nest(input, context)
        : input,
    );
    const parts = arms.map((arm) => namedSelect(arm, names));
    const alias = context.alias('u');
    const size = inputs.reduce((sum, input) => sum + input.size, 0);
    const readsAt = (index: number): number =>
      arms.reduce((most, arm) => Math.max(most, slotOf(arm, present(arm.columns[index])).reads ?? 1), 1);
    return { ...reading(`(${parts.join(' UNION ALL ')}) AS ${alias}`, alias, columns, names, readsAt), size };
  }
}
