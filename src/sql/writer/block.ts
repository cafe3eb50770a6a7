/** One SELECT, built clause by clause. When a clause cannot be added, the SELECT becomes a derived table. */
import { present } from '../errors.js';
import type { Column, Expression, Plan } from '../plan/nodes.js';
import { clauses, orderBy, type OrderTerm } from './aggregate.js';
import {
  bare,
  chain,
  Names,
  type ExpressionWriter,
  type Scope,
  type Slot,
  type WriteContext,
} from './context.js';
import { Unrenderable } from './dialect.js';

/** The clauses of a SELECT, in the order in which they take effect. */
export const Stage = { from: 0, group: 1, window: 2, order: 3, limit: 4 } as const;

export interface Block {
  readonly columns: readonly Column[];
  readonly slots: Scope;
  /** The last clause that it has. */
  readonly stage: number;
  readonly with: readonly string[];
  readonly from?: string;
  readonly joined?: boolean;
  readonly where: readonly string[];
  /** Empty when all rows make one group. */
  readonly groupBy?: string;
  readonly having: readonly string[];
  readonly order: readonly OrderTerm[];
  readonly limit?: string;
  /** Whether it reads columns of a query around it. */
  readonly correlated?: boolean;
  /** The rows of its largest table. */
  readonly size: number;
}

/** Writes plan nodes as blocks. The code for each kind of node uses it to write that node's inputs. */
export interface PlanWriter {
  readonly context: WriteContext;
  /** `outer` holds the columns of the queries around the plan. */
  write(plan: Plan, outer: Scope): Block;
  expressions(block: Block, outer: Scope): ExpressionWriter;
  /** The block, made a derived table if it is past `stage` or if these expressions cannot be written into it. */
  open(block: Block, stage: number, expressions: readonly Expression[], keepOrder?: boolean): Block;
  /** Adds the chosen expressions to the block as columns. Also gives a function that swaps each for its column. */
  precompute(
    input: Block,
    chosen: readonly Expression[],
    outer: Scope,
  ): [Block, (each: Expression) => Expression];
}

export const EMPTY_BLOCK: Block = {
  columns: [],
  slots: new Map(),
  stage: Stage.from,
  with: [],
  where: [],
  having: [],
  order: [],
  size: 1,
};

export function allOf(conditions: readonly string[]): string {
  if (conditions.length <= 1) return bare(conditions[0] ?? 'TRUE');
  return chain(
    conditions.map((sql) => (/\bOR\b/.test(sql) ? sql : bare(sql))),
    'AND',
  );
}

export function selectText(block: Block, items: readonly string[]): string {
  const recursive = block.with.some((definition) => definition.startsWith('RECURSIVE '));
  const definitions = block.with.map((definition) => definition.replace(/^RECURSIVE /, ''));
  return clauses(
    definitions.length > 0 && `WITH ${recursive ? 'RECURSIVE ' : ''}${definitions.join(', ')}`,
    `SELECT ${items.join(', ') || '1'}`,
    block.from && `FROM ${block.from}`,
    block.where.length > 0 && `WHERE ${allOf(block.where)}`,
    block.groupBy && `GROUP BY ${block.groupBy}`,
    block.having.length > 0 && `HAVING ${allOf(block.having)}`,
    orderBy(block.order),
    block.limit,
  );
}

export function slotOf(block: Block, { id, name }: Column): Slot {
  return present(block.slots.get(id), `column ${name}`);
}

export function columnNames(
  columns: readonly Column[],
  context: WriteContext,
  names = new Names(),
): string[] {
  return columns.map(({ name }) => context.dialect.identifier(names.fresh(name, 'c')));
}

export function named(sql: string, name: string): string {
  return sql.endsWith(`.${name}`) && !/[ (]/.test(sql) ? sql : `${bare(sql)} AS ${name}`;
}

/** The SELECT, giving its columns under these names. */
export function namedSelect(block: Block, names: readonly string[]): string {
  return selectText(
    block,
    block.columns.map((column, index) => named(slotOf(block, column).sql, present(names[index]))),
  );
}

/** A block that reads a relation whose columns have these quoted names. */
export function reading(
  from: string,
  alias: string,
  columns: readonly Column[],
  names: readonly string[],
  readsAt?: (index: number) => number | undefined,
): Block {
  const slots = new Map(
    columns.map(({ id }, index) => [
      id,
      { sql: `${alias}.${present(names[index])}`, reads: readsAt?.(index) },
    ]),
  );
  return { ...EMPTY_BLOCK, columns, slots, from };
}

const MOST_MERGED_READS = 200;

/**
 * Whether a derived table must not be merged into the query around it. A database merges one by copying its
 * expressions, so a chain of them that each read a column twice doubles at every level.
 */
export function mustStayApart(block: Block, { dialect }: WriteContext): boolean {
  return (
    !dialect.limit && block.columns.some((column) => (slotOf(block, column).reads ?? 1) > MOST_MERGED_READS)
  );
}

/** The block with a LIMIT that keeps every row. No database merges such a derived table into the query around it. */
export function unmergeable(block: Block, { dialect }: WriteContext): Block {
  return block.limit
    ? block
    : { ...block, order: [], stage: Stage.limit, limit: `LIMIT ${dialect.noLimit} OFFSET 0` };
}

/** Makes the block a derived table. With `keepOrder`, its sort keys come out too and are sorted by again. */
export function nest(block: Block, context: WriteContext, keepOrder = false): Block {
  if (block.correlated) context.needs('correlated derived table', 'this correlated subquery');
  if (block.columns.some((column) => slotOf(block, column).stored?.source.onlyFetched))
    throw new Unrenderable('a column can only be fetched');
  const alias = context.alias('s');
  const taken = new Names();
  const names = columnNames(block.columns, context, taken);
  const items = block.columns.map((column, index) => named(slotOf(block, column).sql, present(names[index])));
  const order = (keepOrder ? block.order : []).map(({ sql, direction }) => {
    let name = names[block.columns.findIndex((column) => slotOf(block, column).sql === sql)];
    if (name === undefined)
      items.push(named(sql, (name = context.dialect.identifier(taken.fresh('k', 'k')))));
    return { sql: `${alias}.${name}`, direction };
  });
  const inner = mustStayApart(block, context)
    ? unmergeable(block, context)
    : block.limit
      ? block
      : { ...block, order: [] };
  const text = selectText(inner, items);
  const select = (inner.limit && !block.correlated && context.dialect.limitedSubquery?.(text)) || text;
  const outer = reading(`(${select}) AS ${alias}`, alias, block.columns, names, (index) =>
    inner.limit ? 1 : slotOf(block, present(block.columns[index])).reads,
  );
  const slots = new Map(
    [...outer.slots].map(([id, slot]) => [id, { ...slot, notNull: block.slots.get(id)?.notNull }]),
  );
  return { ...outer, slots, order, correlated: block.correlated, size: block.size };
}
