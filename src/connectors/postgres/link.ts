import { setTimeout as sleep } from 'node:timers/promises';
import type { Client, DatabaseError, QueryResultRow, TransactionStatus } from 'pg';
import { serialize } from 'pg-protocol';
import { NirvError, present, SqlState } from '../../sql/errors.js';
import { quoteString } from '../../sql/writer/quote.js';
import type { RemoteStatement } from '../../sql/writer/statement.js';
import type { Keeping, ReadContext } from '../contract.js';
import { settlesWithin, unlessAborted } from '../../sql/runtime/deadline.js';
import type { SqlStatement } from '../sql/driver.js';
import { adoptedNotice } from './adopt-settings.js';
import { sendCancelRequest } from './cancel-request.js';
import { changedColumn } from './changed-column.js';
import { fingerprintQuery } from './describe-queries.js';
import type { PostgresTable } from './describe-table.js';
import { schemaChanged, statementError } from './errors.js';
import { Inbox } from './inbox.js';
import { KeptStatements, type KeptStatement } from './kept-statements.js';
import { committingAndRestoring, COUNT_LOCKS, resetting, runsSourceCode, UNLOCK } from './leftovers.js';
import { logIn } from './login.js';
import type { RowForm } from './row-forms.js';
import { beginning, catalogScope, clientScope, repinning, running } from './scope.js';
import type { ServerFacts } from './session.js';
import { READ_ONLY, type TransactionMode } from './settings.js';
import type { Source } from './source.js';
import { runMessages, statementMessages, WireQuery, type Query } from './wire-query.js';

/** How long a server gets to stop a statement, or to say goodbye, before its socket is closed on it. */
const GRACE_MS = 3000;
/** A server ignores a cancel request that reaches it between two messages. */
const CANCEL_AGAIN_MS = 250;
/** Behind a pooler, a cancel request that comes too late costs the connection. So a statement first gets this long to end. */
const POOLED_WAIT_MS = 50;

/**
 * Who ends the transaction that a request runs in. A pooler lends its server connection to other clients once that
 * transaction is over, so a request that ends its own is never cancelled there: the cancel could hit one of them.
 */
type EndedBy = 'caller' | 'link' | 'request';

/** One session at the server, running one statement at a time. pg logs in, and speaks all but the rows. */
export class Link {
  /** Settles when the socket has closed, for whatever reason. */
  readonly closed: Promise<void>;

  private readonly inbox: Inbox;
  private readonly kept = new KeptStatements();
  private readonly prepared = new Set<string>();
  private alive = true;
  private busy = false;
  private ready = Promise.resolve();
  private markReady = (): void => undefined;
  private stopping: Promise<void> | undefined;
  private ending: Promise<void> | undefined;
  private mayCancel = true;
  /** Cancel requests that were sent, less those that the server has acted on. */
  private cancels = 0;
  /** Whether the source's own code may have run since the session was last cleared up. */
  private ranSourceCode = false;
  /** Whether a direct session has committed since then, which keeps the settings that such code has made. */
  private hasCommitted = false;
  /** Behind a pooler, whether the server connection held no advisory lock before that code ran. */
  private hadNoLocks = false;
  /** Behind a pooler, the settings that the server connection had when a write began. */
  private saved?: string;

  private constructor(
    private readonly source: Source,
    private readonly client: Client,
    readonly facts: ServerFacts,
  ) {
    this.inbox = new Inbox(client.connection.stream);
    const endStatement = (): void => {
      this.busy = false;
      this.markReady();
    };
    client.connection.on('readyForQuery', endStatement);
    client.connection.on('errorMessage', ({ code, routine }: DatabaseError) => {
      if (this.cancels > 0 && code === SqlState.queryCanceled && routine === 'ProcessInterrupts')
        this.cancels--;
    });
    client.connection.on('commandComplete', ({ text }: { text: string }) => {
      this.hadNoLocks ||= text === 'MOVE 0';
    });
    client.on('error', (error) => {
      source.logger.debug({ source: source.name, reason: error.message }, 'connection lost');
      this.destroy();
    });
    this.closed = new Promise((resolve) => {
      client.connection.once('end', () => {
        this.alive = false;
        endStatement();
        resolve();
      });
    });
  }

  static async open(source: Source, signal: AbortSignal): Promise<Link> {
    const { client, facts } = await logIn(source, signal);
    return new Link(source, client, facts);
  }

  get isOpen(): boolean {
    return this.alive;
  }

  /** Whether the last statement found the session already dead, and so never ran. */
  get wasDead(): boolean {
    return !this.alive && !this.inbox.answered;
  }

  get transaction(): TransactionStatus {
    return this.client.getTransactionStatus();
  }

  /** Present while an abandoned statement is being stopped, or its transaction ended. Wait for it before the next one. */
  get recovery(): Promise<void> | undefined {
    return this.ending ?? this.stopping;
  }

  /** Whether all that is left of the last statement is the rollback of its own transaction. */
  get isRollingBack(): boolean {
    return this.ending !== undefined && !this.stopping && !this.busy;
  }

  /** `next` are statements with no rows to run after BEGIN. */
  async begin(mode: TransactionMode, next: readonly string[], signal: AbortSignal): Promise<void> {
    const messages = [...beginning(this.facts, mode), ...next.flatMap((text) => runMessages({ text }))];
    const request = new WireQuery([...messages, serialize.sync()]);
    await this.exchange(request, 'caller', signal);
    this.saved = request.records[0]?.saved as string | undefined;
  }

  /** For statements within a transaction that depend on no setting. */
  async control(text: string, signal: AbortSignal): Promise<void> {
    await this.exchange(new WireQuery([serialize.query(text)]), 'caller', signal);
  }

  /** For one statement with no rows within a transaction, such as DDL, which may fire an event trigger. */
  async execute(text: string, signal: AbortSignal): Promise<void> {
    const before = this.transaction === 'T' ? [...this.repinning(), ...this.admitSourceCode()] : [];
    await this.exchange(
      new WireQuery([...before, ...runMessages({ text }), serialize.sync()]),
      'caller',
      signal,
    );
  }

  async commit(signal: AbortSignal): Promise<void> {
    if (!this.facts.isPooled) {
      this.hasCommitted = true;
      await this.exchange(new WireQuery([serialize.query('commit')]), 'request', signal);
    } else if (this.hasStrayCancel) await this.commitAndDrop(signal);
    else await this.commitAndRestore(signal);
  }

  /** Ends any transaction and undoes what the source's own code has left, or else ends the session. Never throws. */
  async clearUp(): Promise<void> {
    const { ranSourceCode, hasCommitted, hadNoLocks, facts } = this;
    this.ranSourceCode = this.hasCommitted = this.hadNoLocks = false;
    const isOpen = this.transaction !== 'I';
    if (!this.alive || !(isOpen || hasCommitted)) return;
    if (this.hasStrayCancel || (hasCommitted && facts.hasLoginTrigger)) {
      this.destroy();
      return;
    }
    // Unlocking releases all the session's locks, and behind a pooler some may be another program's.
    const unlocks = facts.isPooled ? hadNoLocks : ranSourceCode;
    const steps = [
      ...(isOpen ? [{ text: 'rollback' }] : []),
      ...(hasCommitted ? resetting(facts.path) : unlocks ? [{ text: UNLOCK }] : []),
    ];
    const patience = setTimeout(() => this.destroy(), GRACE_MS);
    await this.client
      .query(new WireQuery([...running(steps), serialize.sync()]))
      .done.catch(() => this.destroy());
    clearTimeout(patience);
  }

  /** For small results from the catalog. */
  async query<Row extends QueryResultRow>(query: Query, signal: AbortSignal): Promise<Row[]> {
    const name = this.facts.isPooled ? undefined : query.name;
    const text = name !== undefined && this.prepared.has(name) ? undefined : query.text;
    const isAlone = this.facts.isPooled && this.transaction === 'I';
    const request = new WireQuery([
      ...this.repinning(),
      ...catalogScope(this.facts, this.transaction),
      ...runMessages({ name, text, values: query.values }, true),
      ...(isAlone ? runMessages({ text: 'rollback' }) : []),
      serialize.sync(),
    ]);
    await this.exchange(request, isAlone ? 'request' : 'caller', signal);
    if (name !== undefined) this.prepared.add(name);
    return request.records as Row[];
  }

  async *read<T extends { readonly numRows: number }>(
    statement: SqlStatement,
    context: ReadContext,
    form: RowForm<T>,
  ): AsyncIterable<T> {
    const { inbox, source } = this;
    const { columns, keeping } = statement;
    const { signal } = context;
    const kept = keeping && !this.facts.isPooled ? this.kept.get(statement, keeping) : undefined;
    if (keeping && kept && !kept.isReady) await this.prepare(kept, statement, keeping, signal);
    const zone = await this.enter(statement, context);
    const mayLeaveTraces = runsSourceCode(statement);
    // A direct session needs a transaction only to roll back the settings that the source's code makes.
    const begins = mayLeaveTraces && !this.facts.isPooled && this.transaction === 'I';
    signal.throwIfAborted();
    const query = new WireQuery([
      ...(begins ? beginning(this.facts, READ_ONLY) : this.repinning()),
      // Nothing stays prepared behind a pooler, so there a cached plan's tables are checked before each run.
      ...clientScope(this.facts, this.transaction, zone, kept ? [] : keeping?.tables),
      ...(mayLeaveTraces ? this.admitSourceCode() : []),
      ...(kept?.running(statement, form.binary) ?? statementMessages(statement, form.binary)),
    ]);
    let outcome: { rows: number } | { error: unknown } | undefined;
    let wake = (): void => undefined;
    let rows = 0;
    // The reader may be resting between batches when the abort comes.
    const leave = (): void => {
      this.abandon();
      wake();
    };
    const settle = (given: typeof outcome): void => {
      outcome = given;
      wake();
    };

    signal.addEventListener('abort', leave);
    inbox.divert('keep');
    inbox.skipsDescriptions = kept !== undefined;
    inbox.bytesReceived = 0;
    this.send(query, 'link', begins).then(
      (sent) => settle({ rows: sent }),
      (error: unknown) => settle({ error }),
    );

    try {
      while (true) {
        if (!outcome && !signal.aborted)
          await new Promise<void>((resolve) => inbox.onBatch((wake = resolve)));
        context.countBytes(inbox.bytesReceived);
        inbox.bytesReceived = 0;
        signal.throwIfAborted();
        if (outcome && 'error' in outcome) throw outcome.error;

        const changed = rows === 0 && !kept && changedColumn(columns, query.fields);
        if (changed) throw schemaChanged(source, `column "${changed.name}" changed type`);
        if (!inbox.hasRows) break;
        const chunk = inbox.take(form.make);
        rows += chunk.numRows;
        yield chunk;
      }
      if (outcome?.rows !== rows) {
        throw new NirvError(SqlState.protocolViolation, `source "${source.name}" sent an incomplete result`);
      }
    } finally {
      signal.removeEventListener('abort', leave);
      this.abandon();
      if (!this.stopping) inbox.divert('forward');
    }
  }

  /** For a statement that brings no rows. Gives the count in the command's tag. */
  async command(statement: RemoteStatement, context: ReadContext): Promise<number> {
    const zone = await this.enter(statement, context);
    const messages = [
      ...this.repinning(),
      ...clientScope(this.facts, this.transaction, zone),
      ...this.admitSourceCode(),
      ...statementMessages(statement, true),
    ];
    return this.exchange(new WireQuery(messages), 'link', context.signal);
  }

  /** Sends the data of a COPY no faster than the server takes it, and stops as soon as the server has refused any. */
  async copyIn(text: string, data: AsyncIterable<Buffer>, context: ReadContext): Promise<number> {
    const { signal } = context;
    const zone = quoteString(await this.enter({}, context));
    const before = [...this.repinning(), ...this.admitSourceCode()];
    if (before.length > 0)
      await this.exchange(new WireQuery([...before, serialize.sync()]), 'caller', signal);
    signal.throwIfAborted();
    const socket = this.client.connection.stream;
    const start = serialize.query(
      `set local search_path = ${this.facts.path}; set local "TimeZone" = ${zone}; ${text}`,
    );
    const done = this.send(new WireQuery([start]), 'caller');
    let wake = (): void => undefined;
    const resume = (): void => wake();
    done.then(resume, resume);
    socket.on('drain', resume);
    try {
      for await (const chunk of data) {
        if (!this.busy) break;
        if (!socket.write(serialize.copyData(chunk)))
          await unlessAborted(new Promise<void>((resolve) => (wake = resolve)), signal);
        signal.throwIfAborted();
      }
      if (this.busy) socket.write(serialize.copyDone());
      return await unlessAborted(done, signal);
    } finally {
      socket.off('drain', resume);
      // A server that is waiting for data would not notice a cancel.
      if (this.busy) socket.write(serialize.copyFail('stopped'));
      this.abandon();
    }
  }

  async close(): Promise<void> {
    await this.stopping;
    if (this.alive) this.abandon();
    await this.recovery;
    this.alive = false;
    const timer = setTimeout(() => this.destroy(), GRACE_MS);
    void this.client.end();
    await this.closed;
    clearTimeout(timer);
  }

  destroy(): void {
    this.alive = false;
    this.client.connection.stream.destroy();
  }

  /**
   * Whether a cancel request may still be on its way through a pooler. The server connection must then serve no
   * other client, so the link is destroyed within a transaction, upon which PgBouncer closes that connection.
   */
  private get hasStrayCancel(): boolean {
    return this.facts.isPooled && this.cancels > 0;
  }

  private async commitAndRestore(signal: AbortSignal): Promise<void> {
    const steps = committingAndRestoring(present(this.saved, 'the saved settings'), this.hadNoLocks);
    const request = new WireQuery([...running(steps), serialize.sync()]);
    try {
      await this.exchange(request, 'request', signal);
    } catch (error) {
      if (!request.tags.includes('COMMIT')) throw error;
      // The changes are stored. PgBouncer closes a server connection that is dropped within a transaction.
      this.destroy();
    }
  }

  private async commitAndDrop(signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    // A new transaction keeps the server connection from other clients. A COMMIT that fails skips the first BEGIN.
    const request = new WireQuery([serialize.query('commit; begin'), serialize.query('begin')]);
    const committing = this.exchange(request, 'request', signal);
    const begun = this.client.query(new WireQuery([])).done.catch(() => 0);
    try {
      await committing;
    } catch (cause) {
      if (request.tags.includes('COMMIT')) return;
      if (signal.aborted || !(cause instanceof NirvError) || cause.code !== SqlState.queryCanceled)
        throw cause;
      const message = `source "${this.source.name}" stored nothing, as the cancel of an earlier statement hit the commit`;
      throw new NirvError(SqlState.schemaChanged, message, { hint: 'Run the transaction again.', cause });
    } finally {
      await settlesWithin(begun, GRACE_MS / 1000);
      this.destroy();
    }
  }

  /** Goes before every later statement of the transaction, as going back to a savepoint can undo it. */
  private repinning(): Buffer[] {
    return this.ranSourceCode && this.transaction === 'T' ? repinning(this.facts) : [];
  }

  /** Notes that the next statement may run the source's own code, and gives the messages that must go before it. */
  private admitSourceCode(): Buffer[] {
    const isFirst = !this.ranSourceCode;
    this.ranSourceCode = true;
    return isFirst && this.facts.isPooled ? running(COUNT_LOCKS) : [];
  }

  /** Gives the zone for a read or a write, and tells the client where its settings are in doubt. */
  private async enter(statement: Partial<SqlStatement>, context: ReadContext): Promise<string> {
    const notice = adoptedNotice(this.source, this.facts.adopted);
    if (notice) context.notice(...notice);
    return this.source.zones.choose(context, statement, async (query) => {
      const rows = await this.query<{ name: string }>(query, context.signal);
      await this.recovery;
      return rows;
    });
  }

  /** The guards hold a table to what it was when they were prepared, so that must be what was described. */
  private async prepare(
    kept: KeptStatement,
    statement: SqlStatement,
    { tables }: Keeping,
    signal: AbortSignal,
  ): Promise<void> {
    const messages = [...this.repinning(), ...this.kept.makeRoom(), ...kept.preparing(statement)];
    await this.exchange(new WireQuery(messages), 'link', signal);
    const query = fingerprintQuery(this.facts.text.version);
    for (const { schema = '', name, fingerprint } of tables as readonly PostgresTable[]) {
      const [found] = await this.query({ ...query, values: [[schema], name] }, signal);
      if (found?.fingerprint !== fingerprint) throw schemaChanged(this.source, `${name} was altered`);
    }
    kept.isReady = true;
  }

  /** Sends one request, which `begins` a transaction of its own on a direct session. Settles when the server is ready for another. */
  private async send(request: WireQuery, endedBy: EndedBy, begins = false): Promise<number> {
    this.inbox.answered = false;
    this.busy = this.alive;
    const ready = (this.ready = this.alive
      ? new Promise((resolve) => (this.markReady = resolve))
      : this.closed);
    const { isPooled } = this.facts;
    this.mayCancel = !isPooled || endedBy !== 'request';
    if (begins || (isPooled && endedBy !== 'caller' && this.transaction === 'I')) {
      this.ending = ready
        .then(() => this.stopping)
        .then(() => this.clearUp())
        .finally(() => (this.ending = undefined));
    }
    try {
      return await this.client.query(request).done;
    } catch (error) {
      throw statementError(this.source, error);
    } finally {
      await ready;
    }
  }

  private async exchange(request: WireQuery, endedBy: EndedBy, signal: AbortSignal): Promise<number> {
    signal.throwIfAborted();
    try {
      return await unlessAborted(this.send(request, endedBy), signal);
    } finally {
      this.abandon();
    }
  }

  /** Starts to stop the statement, if it is still running. */
  private abandon(): void {
    if (this.busy) this.stopping ??= this.stop().finally(() => (this.stopping = undefined));
  }

  /** Cancels the running statement and drops the rest of its response. A session that will not stop is closed. */
  private async stop(): Promise<void> {
    const patience = new AbortController();
    const timer = setTimeout(() => patience.abort(), GRACE_MS);
    this.inbox.divert('discard');
    const socket = this.client.connection.stream;
    const ended = (ms: number): Promise<void> =>
      Promise.race([this.ready, sleep(ms, undefined, { signal: patience.signal })]);
    try {
      if (this.facts.isPooled) await ended(POOLED_WAIT_MS);
      // Reading on before the server has the request would only make it send more.
      if (this.busy) socket.pause();
      while (this.busy) {
        if (this.mayCancel) {
          this.cancels++;
          await sendCancelRequest(this.client, patience.signal);
        }
        socket.resume();
        await ended(CANCEL_AGAIN_MS);
      }
      this.inbox.divert('forward');
    } catch (error) {
      this.source.logger.warn({ source: this.source.name, err: error }, 'could not cancel a statement');
      this.destroy();
    } finally {
      clearTimeout(timer);
      patience.abort();
    }
  }
}
