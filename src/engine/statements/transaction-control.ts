/** The statements that begin and end transactions, and DISCARD, which resets a session between them. */
import type { DiscardStmt, TransactionStmt } from 'libpg-query';
import { NirvError, SqlState } from '../../sql/errors.js';
import type { Result } from '../interface.js';
import { finished } from './results.js';
import { setTransactionModes } from './set-and-show.js';
import { statementType, type SessionParts } from './statement-type.js';

/** Commits or rolls back at the sources, and closes the cursors that do not outlive that. */
export async function endTransaction({ writes, cursors }: SessionParts, commits: boolean): Promise<void> {
  let committed = false;
  try {
    await (commits ? writes.commit() : writes.rollBack());
    committed = commits;
  } finally {
    await cursors.endTransaction(committed);
  }
}

async function control(node: TransactionStmt, session: SessionParts): Promise<Result> {
  const { transaction, writes, cursors } = session;
  const { kind, savepoint_name: name } = node;
  const ends = kind === 'TRANS_STMT_COMMIT' || kind === 'TRANS_STMT_ROLLBACK';
  if (!ends) writes.checkUsable();
  const named = transaction.numberOf(name);
  const tag = transaction.run(node);
  setTransactionModes(node.options ?? [], transaction);
  if (ends) await endTransaction(session, tag === 'COMMIT');
  if (kind === 'TRANS_STMT_SAVEPOINT') await writes.savepoint('make', transaction.savepointNumber);
  if (kind === 'TRANS_STMT_RELEASE') await writes.savepoint('release', named);
  if (kind === 'TRANS_STMT_ROLLBACK_TO') {
    await cursors.rollBackTo(named);
    await writes.savepoint('undo', named);
  }
  return finished(tag);
}

async function discard({ target = 'DISCARD_ALL' }: DiscardStmt, session: SessionParts): Promise<Result> {
  const [tag, isAll] = [target.replace('_', ' '), target === 'DISCARD_ALL'];
  if (isAll || target === 'DISCARD_TEMP') {
    if (session.writes.isOpen || (isAll && session.transaction.status !== 'idle'))
      throw new NirvError(SqlState.activeTransaction, `${tag} cannot run inside a transaction block`);
    await session.writes.temporary.discard();
  }
  if (isAll) {
    session.settings.resetAll();
    session.prepared.deallocate(undefined);
    await session.cursors.close(undefined);
  }
  return finished(tag);
}

export const TRANSACTION_CONTROL = statementType('TransactionStmt', {
  kind: 'transaction control',
  needsSession: () => true,
  run: control,
});
export const DISCARD = statementType('DiscardStmt', { kind: 'utility', run: discard });
