import { setTimeout as sleep } from 'node:timers/promises';
import pg, { type TransactionStatus } from 'pg';
import { serialize } from 'pg-protocol';
import { NirvError, SqlState } from '../../sql/errors.js';
import type { Keeping, ReadContext } from '../contract.js';
import { settlesWithin, unlessAborted } from '../sql/deadline.js';
import type { SqlStatement } from '../sql/driver.js';
import { sendCancelRequest } from './cancel-request.js';
import { changedColumn } from './changed-column.js';
import { FINGERPRINT_QUERY } from './describe-queries.js';
import type { PostgresTable } from './describe-table.js';
import { connectError, schemaChanged, statementError } from './errors.js';
import { Inbox } from './inbox.js';
import { KeptStatements, type KeptStatement } from './kept-statements.js';
import type { RowForm } from './row-forms.js';
import { pinSession, type ServerFacts } from './session.js';
import type { Source } from './source.js';
import { statementMessages, WireQuery } from './wire-query.js';

/** How long a server gets to stop a statement, or to say goodbye, before its socket is closed on it. */
export const GRACE_MS = 3000;
/** A server ignores a cancel request that reaches it between two messages. */
const CANCEL_AGAIN_MS = 250;
const KEEP_ALIVE_MS = 30_000;

/** One session at the server, running one statement at a time. pg logs in, and speaks all but the rows. */
export class Link {
  /** Settles when the socket has closed, for whatever reason. */
  readonly closed: Promise<void>;

  private readonly inbox: Inbox;
  private readonly kept = new KeptStatements();
  private alive = true;
  private busy = false;
  private ready = Promise.resolve();
  private markReady = (): void => undefined;
  private stopping: Promise<void> | undefined;

  private constructor(
    private readonly source: Source,
    private readonly client: pg.Client,
    readonly facts: ServerFacts,
  ) {
    this.inbox = new Inbox(client.connection.stream);
    const endStatement = (): void => {
      this.busy = false;
      this.markReady();
    };
    client.connection.on('readyForQuery', endStatement);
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
    signal.throwIfAborted();
    const seconds = source.timeouts.connect_timeout;
    let client: pg.Client | undefined;
    try {
      client = new pg.Client({
        connectionString: source.url,
        fallback_application_name: 'nirv',
        keepAlive: true,
        keepAliveInitialDelayMillis: KEEP_ALIVE_MS,
      });
      // Whatever is waiting on the client gets the same error.
      client.on('error', () => undefined);
      const login = client.connect().then(pinSession);
      if (!(await unlessAborted(settlesWithin(login, seconds), signal)))
        throw new Error(`no answer within ${seconds} s`);
      const facts = await login;
      if (client.connection.stream.destroyed) throw new Error('the server closed the connection');
      return new Link(source, client, facts);
    } catch (error) {
      client?.connection.stream.destroy();
      signal.throwIfAborted();
      throw connectError(source, client && `${client.host}:${client.port}`, error);
    }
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

  /** Present while an abandoned statement is being stopped. Wait for it before the next one. */
  get recovery(): Promise<void> | undefined {
    return this.stopping;
  }

  /** For small results, which pg parses. A named query is prepared once. */
  async query<Row extends pg.QueryResultRow>(query: pg.QueryConfig, signal: AbortSignal): Promise<Row[]> {
    return (await this.exchange(() => this.client.query<Row>(query), signal)).rows;
  }

  async *read<T extends { readonly numRows: number }>(
    statement: SqlStatement,
    context: ReadContext,
    form: RowForm<T>,
  ): AsyncIterable<T> {
    const { inbox, source } = this;
    const { columns, keeping } = statement;
    const { signal } = context;
    const kept = keeping && this.kept.get(statement, keeping);
    if (kept && !kept.isReady) await this.prepare(kept, statement, keeping, signal);
    const query = new WireQuery(
      kept?.running(statement, form.binary) ?? statementMessages(statement, form.binary),
    );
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

    signal.throwIfAborted();
    signal.addEventListener('abort', leave);
    inbox.divert('keep');
    inbox.skipsDescriptions = kept !== undefined;
    inbox.bytesReceived = 0;
    this.send(() => this.client.query(query).done).then(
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

  /** For messages that bring no rows. Gives the count in the command's tag. */
  command(messages: readonly Buffer[], signal: AbortSignal): Promise<number> {
    return this.exchange(() => this.client.query(new WireQuery(messages)).done, signal);
  }

  /** Sends the data of a COPY no faster than the server takes it, and stops as soon as the server has refused any. */
  async copyIn(start: Buffer, data: AsyncIterable<Buffer>, signal: AbortSignal): Promise<number> {
    signal.throwIfAborted();
    const socket = this.client.connection.stream;
    const done = this.send(() => this.client.query(new WireQuery([start])).done);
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
    if (this.busy && this.alive) await this.stop();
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

  /** The guards hold a table to what it was when they were prepared, so that must be what was described. */
  private async prepare(
    kept: KeptStatement,
    statement: SqlStatement,
    { tables }: Keeping,
    signal: AbortSignal,
  ): Promise<void> {
    const messages = [...this.kept.makeRoom(), ...kept.preparing(statement)];
    await this.command(messages, signal);
    for (const { schema, name, fingerprint } of tables as readonly PostgresTable[]) {
      const [found] = await this.query({ ...FINGERPRINT_QUERY, values: [[schema], name] }, signal);
      if (found?.fingerprint !== fingerprint) throw schemaChanged(this.source, `${name} was altered`);
    }
    kept.isReady = true;
  }

  /** Sends one request. Settles when the server is ready for another. */
  private async send<T>(request: () => Promise<T>): Promise<T> {
    this.inbox.answered = false;
    this.busy = this.alive;
    const ready = (this.ready = this.alive
      ? new Promise((resolve) => (this.markReady = resolve))
      : this.closed);
    try {
      return await request();
    } catch (error) {
      throw statementError(this.source, error);
    } finally {
      await ready;
    }
  }

  private async exchange<T>(request: () => Promise<T>, signal: AbortSignal): Promise<T> {
    signal.throwIfAborted();
    try {
      return await unlessAborted(this.send(request), signal);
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
    // Reading on before the server has the request would only make it send more.
    const socket = this.client.connection.stream.pause();
    try {
      do {
        await sendCancelRequest(this.client, patience.signal);
        socket.resume();
        await Promise.race([this.ready, sleep(CANCEL_AGAIN_MS, undefined, { signal: patience.signal })]);
      } while (this.busy);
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
