/** The binder's scopes: the tables, columns and settings that are visible at one place in a statement. */
import type { FuncCall, Node, RangeVar, SelectStmt, WindowDef } from 'libpg-query';
import type { SourceFunction } from '../../../connectors/contract.js';
import { NirvError } from '../../../sql/errors.js';
import type {
  AggregateCall,
  Aggregation,
  Assignment,
  Column,
  Expression,
  Plan,
  SortKey,
  Window,
} from '../../../sql/plan/nodes.js';
import type { Table } from '../../../sql/plan/table.js';
import type { SqlType } from '../../../sql/types/sql-type.js';
import type { TimeZone } from '../../../sql/values/time-zone.js';
import type { Limits, Parameter } from '../../interface.js';
import type { LooseRules, Statement } from '../../parser/statement.js';

export interface ResolvedTable {
  readonly connector: string;
  readonly table: Table;
  /** What the user may do with the table. Absent when everything is allowed. */
  readonly guard?: { readonly mayRead: boolean; readonly mayWrite: boolean; readonly policies?: Policies };
}

/** A row filter or a mask: its SQL from the config, and the tables that the SQL names. */
export type Policy = Pick<BindContext, 'statement' | 'table'>;

/** A `Restriction`, parsed. */
export interface Policies {
  readonly filters: readonly (readonly Policy[])[];
  readonly masks: ReadonlyMap<string, Policy>;
}

export interface View extends Table {
  readonly isView: true;
  readonly definition: Policy;
  /** The sources that it reads, through other views too. */
  readonly sources: readonly string[];
}

/** What a statement's meaning depends on, besides its text. */
export interface BindContext {
  readonly statement: Statement;
  readonly limits: Limits;
  readonly zone: TimeZone;
  readonly user: string;
  readonly searchPath: readonly string[];
  readonly transactionStart: bigint;
  readonly statementStart: bigint;
  /** Absent when the statement is only being described. */
  readonly parameters?: readonly Parameter[];
  /** By position. The binder fills in those that the client left open. */
  readonly parameterTypes: (SqlType | undefined)[];
  /** Every setting, under the name that SHOW gives it. */
  readonly settings: ReadonlyMap<string, string>;
  setting(name: string): string | undefined;
  /** Changes a setting, and gives its new value. */
  configure(name: string, value: string | undefined, local: boolean): string;
  /** The value of `@@name`, `@name` or `name()`, where the session's protocol keeps one. */
  variable(name: string): Parameter | undefined;
  /** The functions of one connector, or of all. */
  functions(
    source: string | undefined,
  ): readonly { readonly connector: string; readonly function: SourceFunction }[];
  /** Gives a placeholder to bind instead of a literal's or a parameter's value. The plan cache uses it. */
  standIn?(node: Node): Expression | undefined;
  /** The table that an UPDATE or a DELETE changes. */
  readonly changed?: RangeVar;
  /** Throws when there is no such table, or its source could not say. */
  table(reference: RangeVar | FuncCall): ResolvedTable;
}

/** A bound query. Its plan may give more columns than it shows. */
export interface Query {
  readonly plan: Plan;
  readonly columns: readonly Column[];
  /**
   * The query's ORDER BY. The sort node is added only where the order matters; `sorted` says that `plan` already has
   * it.
   */
  readonly order: readonly SortKey[];
  readonly sorted?: boolean;
  /** The untyped literal behind a column, which a set operation may still give a type. */
  readonly literals?: readonly (Expression | undefined)[];
}

export interface NamedExpression {
  readonly name: string;
  readonly expression: Expression;
  /** The column can be named, but `*` leaves it out. */
  readonly hidden?: boolean;
}

/** An entry of a FROM clause, for resolving names. */
export interface Relation {
  /** Absent for a join with no alias. */
  readonly name?: string;
  /** What the query wrote before a table's name. */
  readonly schema?: string;
  readonly aliased?: boolean;
  /** What messages call it. */
  readonly label?: string;
  readonly columns: readonly NamedExpression[];
  /** The table is inside a join, which offers its columns. Here they are found only under a qualified name. */
  readonly joined?: boolean;
  /** It is a function that returns one column, so its alias also names that column. */
  readonly scalar?: boolean;
  /** The table's primary key, for GROUP BY. */
  readonly key?: readonly Expression[];
}

/**
 * The aggregate, window and set-returning calls found in a SELECT. Each is replaced by a column that a later plan
 * node computes.
 */
export interface Collected {
  readonly aggregates: Aggregation[];
  readonly windows: (Aggregation & { readonly over: Window })[];
  readonly sets: Assignment[];
  readonly namedWindows: ReadonlyMap<string, WindowDef>;
  /** The order of a sorted subquery in FROM, which aggregates and windows see. */
  readonly inputOrder: readonly SortKey[];
  /** Whether the SELECT has a GROUP BY, which ends that order. */
  readonly grouped: boolean;
}

export interface Clause {
  readonly name: string;
  readonly aggregates?: boolean;
  readonly windows?: boolean;
  readonly sets?: boolean;
  /**
   * The output columns that names in this clause may refer to. They are tried after the tables' columns, unless
   * `aliasesFirst` says otherwise.
   */
  readonly aliases?: readonly NamedExpression[];
  readonly aliasesFirst?: (name: string) => boolean;
}

/** What a call of an aggregate says besides its arguments. */
export interface AggregateOptions extends Pick<AggregateCall, 'distinct' | 'filter' | 'order'> {
  readonly over?: Window;
}

export interface Environment {
  readonly context: BindContext;
  readonly relations: readonly Relation[];
  /** The CTEs in scope, by name. Each function gives the query for one reference to it. */
  readonly ctes: ReadonlyMap<string, () => Query>;
  readonly clause: Clause;
  readonly collected?: Collected;
  /** The query around this one. */
  readonly outer?: Environment;
  /** Set inside the body of a macro. */
  readonly macro?: { readonly args: readonly Expression[]; readonly options?: AggregateOptions };
  /** What each `Param` node of `shared-syntax.ts` stands for, by its id. */
  readonly shared?: ReadonlyMap<number | undefined, Expression>;
  /** Adds nodes to the statement's count, and throws once that passes `limits.max_plan_nodes`. */
  readonly count: (nodes: number) => void;
  /**
   * The binders of expressions and of queries, which call each other. They are passed here to avoid an import cycle:
   * see `nested.ts`.
   */
  readonly binders: {
    expression(node: Node, env: Environment): Expression;
    query(node: SelectStmt, outer: Environment): Query;
  };
}

/** MySQL and SQLite convert any value to any type, ignore case in names, and let more clauses use aliases. */
export function isLoose({ statement }: BindContext): boolean {
  return statement.dialect.loose !== undefined;
}

export function looseRules({ statement }: Pick<BindContext, 'statement'>): Partial<LooseRules> {
  return statement.dialect.loose ?? {};
}

export function inClause(env: Environment, name: string): Environment {
  return { ...env, clause: { name } };
}

/** Runs `bind`, and gives this position in the statement to any error that has none yet. */
export function at<T>(env: Environment, location: number | undefined, bind: () => T): T {
  try {
    return bind();
  } catch (error) {
    if (!(error instanceof NirvError) || error.position !== undefined || env.macro) throw error;
    const { hint, detail, cause } = error;
    throw new NirvError(error.code, error.message, {
      hint,
      detail,
      cause,
      position: env.context.statement.positionOf(location),
    });
  }
}
