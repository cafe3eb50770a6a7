/** What the parts of the writer share while they write one statement. */
import { present } from '../errors.js';
import type { Expression, Plan } from '../plan/nodes.js';
import type { TableColumn } from '../plan/table.js';
import type { SqlType } from '../types/sql-type.js';
import type { Value } from '../values/value.js';
import {
  TooLarge,
  Unrenderable,
  type BoundValue,
  type Dialect,
  type Feature,
  type KeyPurpose,
} from './dialect.js';

/** How to get one column's value inside a SELECT. */
export interface Slot {
  readonly sql: string;
  /** It is an expression, which an outer join would not turn to NULL. */
  readonly computed?: boolean;
  /** It must not be repeated or moved, because it is volatile, constant, correlated or long, or holds a subquery. */
  readonly pinned?: boolean;
  readonly aggregated?: boolean;
  readonly notNull?: boolean;
  /** How many columns it would name if the database merged the derived tables below into it. 1 when absent. */
  readonly reads?: number;
  /** A parameter of the statement. */
  readonly placeholder?: boolean;
  /** The table column behind it. */
  readonly stored?: { readonly sql: string; readonly source: TableColumn; readonly fetchBare?: boolean };
}

/** Slots by column id. */
export type Scope = ReadonlyMap<number, Slot>;

export function mergeScopes(...scopes: Scope[]): Scope {
  return new Map(scopes.flatMap((scope) => [...scope]));
}

/** Marks a parameter's number in the SQL while it is being written. No name or literal can hold a NUL. */
const MARK = '\0';

/** Hands out names that differ, even to a database that ignores case. */
export class Names {
  private readonly taken = new Set<string>();

  constructor(reserved: readonly string[] = []) {
    // SQLite renames a derived table's column that is called true or false.
    for (const name of ['true', 'false', ...reserved]) this.taken.add(name.toLowerCase());
  }

  fresh(wish: string, fallback: string): string {
    const stem = /^[a-z]\w{0,39}$/i.test(wish) ? wish : fallback;
    let name = stem;
    for (let n = 2; this.taken.has(name.toLowerCase()); n++) name = `${stem}${n}`;
    this.taken.add(name.toLowerCase());
    return name;
  }
}

export class WriteContext {
  /** How many tables and derived tables the statement has. */
  relations = 0;
  private readonly aliases = new Names();
  private readonly cteNames = new Map<string, string>();
  private readonly bound: BoundValue[] = [];

  constructor(
    readonly dialect: Dialect,
    /** False for a statement on one table, whose columns need no table name. */
    readonly qualifies: boolean,
    /** Writes the plan of a subquery that may read `outer`. */
    readonly subquery: (plan: Plan, outer: Scope, context: WriteContext) => string,
  ) {}

  has(feature: Feature): boolean {
    return this.dialect.features.has(feature);
  }

  needs(feature: Feature, what: string = feature): void {
    if (!this.has(feature)) throw new Unrenderable(`${what} cannot be written for ${this.dialect.name}`);
  }

  alias(wish: string): string {
    this.relations++;
    return this.dialect.identifier((this.dialect.aliasPrefix ?? '') + this.aliases.fresh(wish, 't'));
  }

  cteName(name: string): string {
    const known = this.cteNames.get(name) ?? `nirv_cte${this.cteNames.size + 1}`;
    this.cteNames.set(name, known);
    return known;
  }

  readonly bind = (value: Value, type: SqlType): string =>
    `${MARK}${this.bound.push({ type, value }) - 1}${MARK}`;

  /** Numbers the parameters in the order of the finished text, where some may have been repeated. */
  finish(sql: string): { text: string; parameters: BoundValue[] } {
    const parameters: BoundValue[] = [];
    const parts = sql.split(MARK).map((part, index) => {
      if (index % 2 === 0) return part;
      return this.dialect.placeholder(parameters.push(present(this.bound[Number(part)], 'a parameter')));
    });
    if (parameters.length > this.dialect.maxParameters) throw new TooLarge('too many parameters');
    const text = parts.join('');
    if (this.dialect.fits?.(text, parameters) === false) throw new TooLarge('the statement is too large');
    return { text, parameters };
  }
}

/** Writes the expressions of one SELECT. What it writes can stand as an operand without more parentheses. */
export interface ExpressionWriter {
  readonly context: WriteContext;
  write(node: Expression): string;
  /** What stands for a value where it is compared, grouped or sorted. */
  key(node: Expression, purpose: KeyPurpose): string;
  /** Undefined unless the node is a column. */
  slot(node: Expression): Slot | undefined;
  /** A writer that sees these slots too. */
  within(slots: Scope): ExpressionWriter;
  checkType(type: SqlType): void;
  refuse(what: string): never;
}

/** Drops the parentheses around a whole expression, where it stands alone. */
export function bare(sql: string): string {
  if (!sql.startsWith('(') || /^\((SELECT|WITH)\b/.test(sql)) return sql;
  let depth = 0;
  for (const { 0: token, index } of sql.matchAll(/'[^']*'|"[^"]*"|`[^`]*`|[()]/g)) {
    if (token === '(') depth++;
    if (token === ')' && --depth === 0) return index === sql.length - 1 ? sql.slice(1, -1) : sql;
  }
  return sql;
}

/**
 * Longer chains of AND or OR are parenthesized in halves. SQLite nests each term in the next, and allows a depth of
 * 1000.
 */
const LONGEST_CHAIN = 100;

/** Joins terms with AND or OR. */
export function chain(terms: readonly string[], operator: string): string {
  if (terms.length <= LONGEST_CHAIN) return terms.join(` ${operator} `);
  const middle = terms.length >> 1;
  return [terms.slice(0, middle), terms.slice(middle)]
    .map((half) => `(${chain(half, operator)})`)
    .join(` ${operator} `);
}
