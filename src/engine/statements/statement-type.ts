/** What the engine knows of one type of statement. `statement-types.ts` lists them all. */
import type { SqlType } from '../../sql/types/sql-type.js';
import type { Description, ExecuteOptions, Result } from '../interface.js';
import type { NodeBody, NodeTag, Statement } from '../parser/statement.js';
import type { Settings } from '../session/settings.js';
import type { Transaction } from '../session/transaction.js';
import type { OpenWrites } from '../writes/open-writes.js';
import type { WriteRunner } from '../writes/write-runner.js';
import type { Cursors } from './cursors.js';
import type { PreparedStatements } from './prepared-statements.js';
import type { QueryRunner } from './query-runner.js';

export type StatementKind =
  /** A SELECT. */
  | 'query'
  /** INSERT, UPDATE, DELETE and COPY FROM. */
  | 'row change'
  /** It creates, empties or drops tables. */
  | 'table change'
  /** SET and RESET. */
  | 'setting'
  /** BEGIN, COMMIT, ROLLBACK and savepoints. Only these may run in a transaction that has failed. */
  | 'transaction control'
  /** Any other. EXECUTE is one, and runs its prepared statement through this table again, so it may write. */
  | 'utility';

/** The parts of a session that statements act on. */
export interface SessionParts {
  readonly settings: Settings;
  readonly transaction: Transaction;
  readonly runner: QueryRunner;
  readonly writer: WriteRunner;
  readonly writes: OpenWrites;
  readonly cursors: Cursors;
  readonly prepared: PreparedStatements;
}

export interface Running extends SessionParts {
  readonly statement: Statement;
  readonly options: ExecuteOptions;
}

export interface Describing extends SessionParts {
  readonly statement: Statement;
  /** The types that the client has given its parameters. */
  readonly given: readonly (SqlType | undefined)[];
  readonly signal?: AbortSignal;
}

/** `Body` is the statement's node in the syntax tree. */
export interface StatementType<Body = unknown> {
  readonly kind: StatementKind;
  /** Chooses between types that share a tag, such as COPY FROM and COPY TO. */
  when?(node: Body): boolean;
  /** Whether the statement is pointless outside a lasting session, as SET and DECLARE are. */
  needsSession?(node: Body): boolean;
  /** The columns of its result. Without this or `describe`, it returns no rows. */
  columns?(node: Body, session: SessionParts): Description['columns'];
  /** For a statement whose parameters take their types from its text. */
  describe?(node: Body, call: Describing): Promise<Description>;
  /** The result's `command` is the tag that the client is sent. */
  run(node: Body, call: Running): Result | Promise<Result>;
}

export type ListedType = StatementType & { readonly tag: NodeTag };

export function statementType<Tag extends NodeTag>(tag: Tag, type: StatementType<NodeBody<Tag>>): ListedType {
  return { tag, ...type };
}
