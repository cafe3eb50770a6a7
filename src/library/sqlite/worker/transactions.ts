import type { TransactionStmt } from 'libpg-query';
import type { Session, Statement } from '../../../engine/index.js';
import { SqliteError } from '../sqlite-error.js';

/** Where SQLite's transactions are not the engine's: a misplaced statement is an error, and a savepoint may begin one. */
export class Transactions {
  private savepoints: string[] = [];
  private begunBySavepoint = false;

  constructor(private readonly session: Session) {}

  get active(): boolean {
    return this.session.transactionStatus !== 'idle';
  }

  async run(statement: Statement, { kind, savepoint_name: name = '' }: TransactionStmt): Promise<void> {
    const refuse = (message: string): never => {
      throw new SqliteError(message, 'SQLITE_ERROR');
    };
    const { active } = this;
    if (!active) [this.savepoints, this.begunBySavepoint] = [[], kind === 'TRANS_STMT_SAVEPOINT'];
    const position = this.savepoints.lastIndexOf(name);
    if (kind === 'TRANS_STMT_BEGIN' && active) refuse('cannot start a transaction within a transaction');
    if (kind === 'TRANS_STMT_COMMIT' && !active) refuse('cannot commit - no transaction is active');
    if (kind === 'TRANS_STMT_ROLLBACK' && !active) refuse('cannot rollback - no transaction is active');
    if (kind === 'TRANS_STMT_SAVEPOINT') {
      if (!active) await this.session.perform('BEGIN');
      this.savepoints.push(name);
    } else if (kind === 'TRANS_STMT_RELEASE' || kind === 'TRANS_STMT_ROLLBACK_TO') {
      if (position < 0) refuse(`no such savepoint: ${name}`);
      this.savepoints.length = kind === 'TRANS_STMT_RELEASE' ? position : position + 1;
    }
    await (await this.session.execute(statement)).close();
    if (this.active && this.begunBySavepoint && this.savepoints.length === 0)
      await this.session.perform('COMMIT');
  }
}
