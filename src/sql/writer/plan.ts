/** The one SQL writer: each plan node adds its clause to the SELECT of its input. */
import { present } from '../errors.js';
import { conjuncts, constant, newColumn, reference, type Column, type Expression } from '../expression.js';
import { constantValue } from '../functions/definition.js';
import { sameExpression } from '../identity.js';
import { outputColumns, passThrough, type Assignment, type Plan, type PlanOf } from '../plan.js';
import {
  columnsIn,
  expressionsOf,
  hasSubquery,
  isVolatile,
  mapCall,
  mapWindow,
  outerColumns,
  readsAny,
  visited,
} from '../traverse.js';
import { isInteger } from '../types.js';
import { clauses, guarded, orderTerms, writeAggregate } from './aggregate.js';
import { columnNames, EMPTY_BLOCK, namedSelect, nest, reading, Stage, type Block } from './block.js';
import { bare, mergeScopes, type Scope, type Slot, type WriteContext } from './context.js';
import { Unrenderable } from './dialect.js';
import { ExpressionWriter } from './expression.js';
import { withGrandTotalApart } from './grand-total.js';
import { writeJoin } from './join.js';

const LONGEST_INLINED = 400;
/** SQLite's limit on the terms of a compound SELECT is 500. */
const MOST_UNITED = 400;

export class PlanWriter {
  constructor(readonly context: WriteContext) {}

  write(plan: Plan, outer: Scope): Block {
    return { ...this.node(plan, outer), correlated: outerColumns(plan).size > 0 };
  }

  private node(plan: Plan, outer: Scope): Block {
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
        return writeJoin(plan, outer, this);
      case 'aggregate': {
        const parted = this.context.dialect.name === 'duckdb' ? withGrandTotalApart(plan) : undefined;
        return parted
          ? this.write(parted, outer)
          : this.aggregate({ ...plan, aggregates: guarded(plan.aggregates, this.context) }, outer);
      }
      case 'window':
        return this.window({ ...plan, functions: guarded(plan.functions, this.context) }, outer);
      case 'unnest':
        return this.unnest(plan, outer);
      case 'sort': {
        const keys = plan.keys.filter(({ expression }) => expression.kind !== 'constant');
        const block = this.open(this.write(plan.input, outer), Stage.window, expressionsOf(plan));
        return { ...block, stage: Stage.order, order: orderTerms(keys, this.expressions(block, outer)) };
      }
      case 'limit': {
        const block = this.open(this.write(plan.input, outer), Stage.order, [], true);
        const limit = clauses(
          `LIMIT ${plan.count ?? this.context.dialect.noLimit}`,
          plan.offset > 0n && `OFFSET ${plan.offset}`,
        );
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
        const once = this.context.dialect.name === 'duckdb' ? ' MATERIALIZED' : '';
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

  private expressions(block: Block, outer: Scope): ExpressionWriter {
    return new ExpressionWriter(
      this.context,
      outer.size === 0 ? block.slots : mergeScopes(outer, block.slots),
    );
  }

  private positions(columns: readonly Column[]): string[] {
    return columns.map((_, index) => `c${index}`);
  }

  /** The block, nested if it is past `stage` or these expressions cannot be written into it. */
  private open(block: Block, stage: number, expressions: readonly Expression[], keepOrder = false): Block {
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
    const name = [table.schema, table.name].flatMap((part) =>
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
    if (block.from === undefined) block = nest(block, this.context);
    const writer = this.expressions(block, outer);
    if (block.stage === Stage.group) return { ...block, having: [...block.having, writer.write(condition)] };
    return {
      ...block,
      where: [...block.where, ...conjuncts(condition).map((each) => writer.condition(each))],
    };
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
      return { sql, computed: true, pinned, aggregated: showsAggregate(expression) };
    };
    const slots = new Map(items.map(({ column, expression }) => [column.id, slot(expression)]));
    return { ...block, columns: items.map(({ column }) => column), slots };
  }

  /** Computes the chosen expressions as columns, and gives the way to refer to each. */
  private precompute(
    input: Block,
    chosen: readonly Expression[],
    outer: Scope,
  ): [Block, (each: Expression) => Expression] {
    const items = chosen.map((expression) => ({ column: newColumn('x', expression.type), expression }));
    const block =
      items.length === 0 ? input : this.project(input, [...input.columns.map(passThrough), ...items], outer);
    const refer = (each: Expression): Expression => {
      const item = items.find(({ expression }) => sameExpression(expression, each));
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

  private aggregate(plan: PlanOf<'aggregate'>, outer: Scope): Block {
    const { context } = this;
    const input = this.open(this.write(plan.input, outer), Stage.from, []);
    const isOwn = (each: Expression): boolean => each.kind === 'column' && input.slots.has(each.column.id);
    // SQL gives an aggregate of only outer columns to the outer query, and reads a constant key as a position.
    const args = plan.aggregates
      .flatMap(({ call }) => visited(mapCall, call))
      .filter((arg) => arg.kind !== 'constant' && !isOwn(arg));
    const awkward = args.filter(
      (arg) => !context.has('inlining') || hasSubquery(arg) || !readsAny(columnsIn(arg), input.columns),
    );
    const keys = plan.keys.map(({ expression }) => expression);
    const [prepared, refer] = this.precompute(
      input,
      [...keys.filter((key) => !isOwn(key)), ...awkward],
      outer,
    );
    const calls = plan.aggregates.map(({ column, call }) => ({ column, call: mapCall(call, refer) }));
    const used = [...keys.map(refer), ...calls.flatMap(({ call }) => visited(mapCall, call))];
    let block = this.open(prepared, Stage.from, used);
    if (block.from === undefined || (plan.sets && !this.hasPlainKeys(block, keys.map(refer))))
      block = nest(block, context);

    // A key with a stand-in is grouped by that, and shown as any one of the group's values.
    const standIns = keys.map((key) => {
      const writer = this.expressions(block, outer);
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
    const writer = this.expressions(block, outer);
    const terms = keys.map((key, index) => {
      const standIn = standIns[index];
      return standIn ? writer.write(reference(standIn)) : writer.key(refer(key), 'group');
    });

    const slots = new Map<number, Slot>();
    plan.keys.forEach(({ column, expression }, index) => {
      const [term, { sql, notNull }] = [present(terms[index]), present(writer.slot(refer(expression)))];
      const value = plan.sets ? `CASE WHEN GROUPING(${term}) = 0 THEN first(${sql}) END` : `first(${sql})`;
      slots.set(column.id, {
        sql: standIns[index] ? value : term,
        computed: true,
        // PostgreSQL moves a COLLATE out of a cast, and then no longer knows the key.
        pinned: term.includes(' COLLATE '),
        notNull: notNull && !plan.sets,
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
    return { ...block, columns: outputColumns(plan), slots, stage: Stage.group, groupBy, order: [] };
  }

  /** Grouping sets tell their keys apart by their text, so each must be a column of its own. */
  private hasPlainKeys(block: Block, keys: readonly Expression[]): boolean {
    const slots = keys.map((key) => (key.kind === 'column' ? block.slots.get(key.column.id) : undefined));
    return (
      slots.every((slot) => slot && !slot.computed) &&
      new Set(slots.map((slot) => slot?.sql)).size === slots.length
    );
  }

  private window(plan: PlanOf<'window'>, outer: Scope): Block {
    const input = this.open(this.write(plan.input, outer), Stage.group, []);
    const keys = plan.functions.flatMap(({ over }) => [
      ...over.partition,
      ...over.order.map(({ expression }) => expression),
    ]);
    const computed = expressionsOf(plan).filter(
      (each) => each.kind !== 'column' && (each.kind !== 'constant' || keys.includes(each)),
    );
    const [prepared, refer] = this.precompute(input, computed, outer);
    let block = this.open(prepared, Stage.group, expressionsOf(plan).map(refer));
    if (
      block.from === undefined ||
      (block.groupBy !== undefined && !this.context.has('inlining after grouping'))
    )
      block = nest(block, this.context);
    const writer = this.expressions(block, outer);
    const slots = new Map(block.slots);
    for (const { column, call, over } of plan.functions) {
      const window = { ...mapWindow(over, refer), frame: over.frame };
      const sql = writeAggregate(
        mapCall(call, (arg) => (arg.kind === 'constant' ? arg : refer(arg))),
        column.type,
        writer,
        window,
      );
      slots.set(column.id, { sql, computed: true, pinned: !this.context.has('inlining after grouping') });
    }
    return { ...block, columns: outputColumns(plan), slots, stage: Stage.window, order: [] };
  }

  /** Set-returning calls in a select list run side by side, in PostgreSQL and in DuckDB. */
  private unnest(plan: PlanOf<'unnest'>, outer: Scope): Block {
    const { context } = this;
    context.needs('arrays');
    const input = this.open(this.write(plan.input, outer), Stage.from, []);
    const series = input.from === undefined && input.columns.length === 0 ? this.series(plan) : undefined;
    if (series) return series;
    const [prepared, refer] = this.precompute(
      input,
      expressionsOf(plan).filter((array) => array.kind !== 'column'),
      outer,
    );
    const block = this.open(prepared, Stage.from, expressionsOf(plan).map(refer));
    const writer = this.expressions(block, outer);
    const arrays = plan.arrays.map(({ column, expression }) => ({
      column,
      sql: writer.write(refer(expression)),
    }));
    const slots = new Map(block.slots);
    for (const { column, sql } of arrays) slots.set(column.id, { sql: `unnest(${bare(sql)})` });
    if (plan.ordinality) {
      const duckdb = context.dialect.name === 'duckdb';
      const lengths = arrays.map(({ sql }) => `${duckdb ? 'len' : 'cardinality'}(${sql})`);
      const numbers = `generate_series(CAST(1 AS BIGINT), greatest(${lengths.join(', ')}))`;
      slots.set(plan.ordinality.id, { sql: duckdb ? `unnest(${numbers})` : numbers });
    }
    return nest({ ...block, columns: outputColumns(plan), slots }, context);
  }

  /** A constant series of integers streams, where an array of them would have to fit in memory. */
  private series({ arrays: [only, ...others], ordinality }: PlanOf<'unnest'>): Block | undefined {
    if (!only || others.length > 0 || ordinality || !isInteger(only.column.type)) return undefined;
    const { column, expression } = only;
    if (expression.kind !== 'call' || expression.function.name !== 'nirv_series') return undefined;
    const bounds = expression.args.map((arg) => constantValue(arg) as number | bigint | null | undefined);
    if (bounds.some((bound) => bound === undefined || bound === null) || Number(bounds[2]) === 0)
      return undefined;
    const alias = this.context.alias('g');
    const sql = `CAST(${alias}.n AS ${column.type.kind})`;
    const from = `generate_series(${bounds.join(', ')}) AS ${alias}(n)`;
    return {
      ...EMPTY_BLOCK,
      columns: [column],
      slots: new Map([[column.id, { sql, computed: true }]]),
      from,
    };
  }

  private union(inputs: readonly Block[], columns: readonly Column[]): Block {
    const { context } = this;
    if (inputs.length > MOST_UNITED) context.needs('values list', `a union of over ${MOST_UNITED} parts`);
    if (inputs.some((input) => input.correlated))
      context.needs('correlated derived table', 'a correlated union');
    const writer = this.expressions(EMPTY_BLOCK, new Map());
    for (const { type } of columns) writer.checkType(type);
    const names = columnNames(columns, context);
    const parts = inputs.map((input) =>
      namedSelect(
        input.stage >= Stage.order || input.order.length > 0 || input.with.length > 0
          ? nest(input, context)
          : input,
        names,
      ),
    );
    const alias = context.alias('u');
    const size = inputs.reduce((sum, input) => sum + input.size, 0);
    return { ...reading(`(${parts.join(' UNION ALL ')}) AS ${alias}`, alias, columns, names), size };
  }
}
