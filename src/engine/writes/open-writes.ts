/**
 * The real transactions behind a session's transaction: at most one at a source, and one on the session's temporary
 * tables.
 */
import type { CallContext } from '../../connectors/contract.js';
import type { TransactionNeeds, WriteTransaction } from '../../connectors/writing.js';
import { asNirvError, NirvError, present, SqlState } from '../../sql/errors.js';
import { afterSeconds } from '../../sql/runtime/deadline.js';
import type { RowBuffers } from '../executor/row-buffers.js';
import type { EngineServices } from '../services.js';
import type { Source, Sources } from '../sources/sources.js';
import { heldSource } from './held-source.js';
import { checkWritable } from './target.js';
import { TemporaryTables } from './temporary-tables.js';

interface Member {
  readonly source: Source;
  readonly transaction: WriteTransaction;
  /**
   * The number of the last savepoint made before this transaction began. It does not have that savepoint, nor earlier
   * ones.
   */
  readonly since: number;
  readonly alone: boolean;
}

export class OpenWrites {
  readonly temporary: TemporaryTables;
  /** Rewrites a commit's error, which may come from a deferred constraint and quote a hidden row. */
  explainFailure?: (error: unknown) => unknown;
  /** The open transactions, in commit order. That of the temporary tables is last, since its commit cannot fail. */
  private members: Member[] = [];
  /** The source that has been written to, as its transaction sees it. */
  private held?: Source;
  /** Why the transaction was rolled back without its client asking. */
  private lost?: NirvError;
  private ending: Promise<unknown> = Promise.resolve();
  private idleTimer?: NodeJS.Timeout;

  constructor(
    private readonly services: () => EngineServices,
    private readonly buffers: RowBuffers,
  ) {
    this.temporary = new TemporaryTables(buffers);
  }

  /** The sources as this session sees them now. */
  get sources(): Sources {
    const { sources } = this.services();
    return this.temporary.isEmpty && this.members.length === 0
      ? sources
      : sources.with([...(this.held ? [this.held] : []), this.temporary.source]);
  }

  get isOpen(): boolean {
    return this.members.length > 0 || this.lost !== undefined;
  }

  /** Whether an open transaction must end with its statement, as a write to a file must. */
  get isAlone(): boolean {
    return this.members.some(({ alone }) => alone);
  }

  /** The source that has been written to. */
  get written(): Source | undefined {
    return this.members.find(({ source }) => source !== this.temporary.source)?.source;
  }

  checkUsable(): void {
    if (this.lost) throw this.lost;
  }

  async join(
    source: Source,
    needs: TransactionNeeds,
    since: number,
    context: CallContext,
  ): Promise<WriteTransaction> {
    const isTemporary = source === this.temporary.source;
    // A reload may have made the source read-only since the transaction began. A source that a reload removed stays
    // usable until the transaction ends.
    checkWritable(
      this.services().sources.all.find(({ name }) => !isTemporary && name === source.name) ?? source,
    );
    const member = this.members.find((each) => each.source.name === source.name);
    if (member) return member.transaction;
    if (!isTemporary && this.written) {
      const message = `cannot write to source "${source.name}" in a transaction that has written to "${this.written.name}"`;
      const hint =
        'No commit can span two sources. End this transaction first, or send the statements apart.';
      throw new NirvError(SqlState.featureNotSupported, message, { hint });
    }
    await this.ending;
    const transaction = await present(source.connector.writer).begin(needs, context);
    this.members[isTemporary ? 'push' : 'unshift']({ source, transaction, since, alone: needs.alone });
    if (!isTemporary && transaction.connector !== source.connector)
      this.held = heldSource(source, transaction.connector, this.buffers);
    return transaction;
  }

  /**
   * Makes, undoes or releases a savepoint in each transaction. A failure leaves their state unknown, so they are
   * rolled back.
   */
  async savepoint(action: 'make' | 'undo' | 'release', number: number): Promise<void> {
    this.checkUsable();
    try {
      for (const member of [...this.members]) {
        if (number > member.since)
          await this.patiently((context) => member.transaction.savepoint(action, number, context));
        else if (action === 'undo') await this.leave([member]);
      }
    } catch (cause) {
      const hint = 'End it with ROLLBACK, and run it again.';
      const detail = asNirvError(cause).message;
      await this.giveUp(
        new NirvError(
          SqlState.transactionRollback,
          'the whole transaction has been rolled back at its source',
          { hint, detail, cause },
        ),
      );
      this.checkUsable();
    }
  }

  async commit(): Promise<void> {
    const { lost, written } = this;
    try {
      if (lost) throw lost;
      for (const { transaction } of this.members)
        await this.patiently((context) => transaction.commit(context));
    } catch (error) {
      throw this.explainFailure?.(error) ?? error;
    } finally {
      // The caches are dropped even if the commit failed, because its changes may still have been stored.
      if (written) this.services().changed(written);
      await this.rollBack();
    }
  }

  /** Rolls everything back. It never throws. */
  async rollBack(): Promise<void> {
    this.lost = this.explainFailure = undefined;
    await this.leave(this.members);
  }

  /** Starts the idle timer, which rolls back unless a statement comes within this time. 0 is no limit. */
  rest(seconds: number): void {
    this.wake();
    if (!this.written) return;
    const hint =
      'End it with ROLLBACK, and run it again. dispatcher.idle_transaction_timeout sets the limit.';
    const message = `the transaction was rolled back after ${seconds} s without a statement`;
    const expire = (): void =>
      void this.giveUp(new NirvError(SqlState.idleInTransactionTimeout, message, { hint }));
    this.idleTimer = afterSeconds(seconds, expire)?.unref();
  }

  wake(): void {
    clearTimeout(this.idleTimer);
  }

  private giveUp(reason: NirvError): Promise<unknown> {
    this.lost = reason;
    return this.leave(this.members);
  }

  private leave(leaving: readonly Member[]): Promise<unknown> {
    if (leaving.length === 0) return this.ending;
    this.members = this.members.filter((member) => !leaving.includes(member));
    if (!this.written) {
      this.held = undefined;
      this.wake();
    }
    return (this.ending = Promise.all([
      this.ending,
      ...leaving.map(({ transaction }) => transaction.rollBack()),
    ]).then(() => undefined));
  }

  /**
   * Runs a commit or a savepoint command under its own time limit. A client's cancel does not reach it, since that
   * would leave the outcome unknown.
   */
  private async patiently(work: (context: CallContext) => Promise<void>): Promise<void> {
    const seconds = this.services().config.dispatcher.default_timeout;
    const controller = new AbortController();
    const timer = afterSeconds(seconds, () =>
      controller.abort(
        new NirvError(SqlState.queryCanceled, `the source did not answer within ${seconds} s`),
      ),
    );
    await work({ signal: controller.signal, notice: () => undefined }).finally(() => clearTimeout(timer));
  }
}
