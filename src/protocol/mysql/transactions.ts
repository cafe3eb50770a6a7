import { bodyOf, statementKind, type Result, type Session, type Statement } from '../../engine/index.js';
import type { Variables } from './variables.js';

/** Where MySQL begins and ends a transaction without being told. */
export class Transactions {
  private undo: (() => void)[] = [];

  constructor(
    private readonly engine: Session,
    private readonly variables: Variables,
  ) {}

  /** With autocommit off, a change to rows opens a transaction. One to a table does not, as MySQL would commit it. */
  async run(statement: Statement, execute: () => Promise<Result>): Promise<Result> {
    const kind = bodyOf(statement.syntax, 'TransactionStmt')?.kind;
    if (kind === 'TRANS_STMT_BEGIN') await this.commit();
    const opens = kind === 'TRANS_STMT_SAVEPOINT' || statementKind(statement) === 'row change';
    if (opens && this.isIdle && !this.variables.get('autocommit')) await this.engine.perform('BEGIN');
    try {
      return await execute();
    } finally {
      if (this.isIdle && (kind !== undefined || this.variables.get('autocommit'))) this.ended();
    }
  }

  async commit(): Promise<void> {
    if (!this.isIdle) await this.engine.perform('COMMIT').finally(() => this.ended());
  }

  /** SET TRANSACTION with no scope lasts for one transaction. */
  afterNext(undo: () => void): void {
    this.undo.unshift(undo);
  }

  private get isIdle(): boolean {
    return this.engine.transactionStatus === 'idle';
  }

  private ended(): void {
    for (const undo of this.undo.splice(0)) undo();
  }
}
