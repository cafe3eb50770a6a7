/** One client's session: it parses, describes and runs statements, and keeps track of those that are under way. */
import { setTimeout as sleep } from 'node:timers/promises';
import { asNirvError, NirvError, present, SqlState } from '../../sql/errors.js';
import type { SqlType } from '../../sql/types/sql-type.js';
import type { TimeZone } from '../../sql/values/time-zone.js';
import { QueriesConnector } from '../activity/queries-connector.js';
import { RowBuffers } from '../executor/row-buffers.js';
import type {
  Description,
  ExecuteOptions,
  Limits,
  Result,
  SessionOptions,
  SourceDescription,
  SourceSummary,
} from '../interface.js';
import { CLIENT_DIALECTS, parse } from '../parser/client-dialects.js';
import { POSTGRES } from '../parser/postgres/index.js';
import { KnownQuery, statementText } from '../parser/postgres/known-query.js';
import type { ClientDialect, Statement } from '../parser/statement.js';
import { checkText } from '../parser/text-limits.js';
import { DATABASE_NAME } from '../server-identity.js';
import type { EngineServices } from '../services.js';
import { Cursors } from '../statements/cursors.js';
import { PreparedStatements, type Prepared, type Runner } from '../statements/prepared-statements.js';
import { QueryRunner } from '../statements/query-runner.js';
import type { Chunk } from '../statements/select.js';
import type { SessionParts } from '../statements/statement-type.js';
import { describeStatement, statementKind, runStatement } from '../statements/statement-types.js';
import { endTransaction } from '../statements/transaction-control.js';
import type { TableLoad } from '../writes/load-table.js';
import { OpenWrites } from '../writes/open-writes.js';
import { WriteRunner } from '../writes/write-runner.js';
import { SessionSecurity } from './session-security.js';
import { Settings } from './settings.js';
import { Transaction, type TransactionStatus } from './transaction.js';

const SETTLE_POLL_MS = 50;

export class Session {
  private readonly parts: SessionParts;
  private readonly buffers: RowBuffers;
  private readonly security: SessionSecurity;
  /** Caches the engine's services, and a copy with this session's own connectors added. A reload invalidates it. */
  private known?: readonly [EngineServices, EngineServices];
  /** Counts the statements that began while the session was idle. When it grows, all earlier work has ended. */
  private freshStarts = 0;
  private readonly starting = new Set<Promise<unknown>>();

  constructor(
    private readonly shared: () => EngineServices,
    private readonly options: SessionOptions,
    private readonly onClosed: () => void,
  ) {
    const user = options.client?.identity.user ?? 'nirv';
    const settings = new Settings(user, options.settings);
    const notice = (message: string, hint?: string): void => {
      if (!/^(warning|error)$/.test(settings.get('client_min_messages') ?? ''))
        options.onNotice?.({ message, hint });
    };
    const transaction = new Transaction(settings, notice, this.dialect.hasStrictTransactions === true);
    this.buffers = new RowBuffers(shared().database);
    const writes = new OpenWrites(() => this.services, this.buffers);
    const security = (this.security = new SessionSecurity(shared, options));
    const isApart = (): boolean => writes.sources !== this.services.sources;
    const runner = new QueryRunner(
      () => (isApart() ? { ...this.services, sources: writes.sources } : this.services),
      {
        user,
        options,
        security,
        settings,
        transaction,
        notice,
        isApart,
        failed: (error) => void this.failed(error),
      },
    );
    const limits = (): Limits => this.limits;
    const inner: Runner = {
      describe: (statement, given, signal) => describeStatement({ ...this.parts, statement, given, signal }),
      execute: (statement, given) => runStatement({ ...this.parts, statement, options: given }),
    };
    this.parts = {
      settings,
      transaction,
      runner,
      writes,
      writer: new WriteRunner(runner, transaction, writes, this.buffers),
      cursors: new Cursors(runner, transaction, limits),
      prepared: new PreparedStatements(inner, options.deallocate ?? (() => false), limits),
    };
  }

  /** The sources that the session's user may connect to. */
  get sources(): SourceSummary[] {
    return this.services.sources.seenBy(this.security.access).summaries();
  }

  get limits(): Limits {
    return this.services.config.limits;
  }

  get timeZone(): TimeZone {
    return this.parts.settings.timeZone;
  }

  get transactionStatus(): TransactionStatus {
    return this.parts.transaction.status;
  }

  /** The statements that PREPARE has made. */
  get prepared(): ReadonlyMap<string, Prepared> {
    return this.parts.prepared.byName;
  }

  /**
   * The settings that PostgreSQL's protocol reports to a client. The same object is returned until a setting changes.
   */
  reportedSettings(): Readonly<Record<string, string>> {
    return this.parts.settings.reported();
  }

  /** Whether another session with the same settings would see the same data. */
  get isPlain(): boolean {
    return this.parts.transaction.status === 'idle' && this.parts.writes.sources === this.services.sources;
  }

  setting(name: string): string | undefined {
    return this.parts.settings.get(name);
  }

  /** As SET does. With no value, as RESET does. */
  set(name: string, value: string | undefined): void {
    this.parts.transaction.set(name, value, false);
  }

  /** Fails the transaction, for an error that the protocol raises itself. */
  fail(): void {
    this.parts.transaction.fail();
    if (this.parts.transaction.status === 'idle') void this.parts.writes.rollBack();
  }

  /**
   * Starts an implicit transaction, which lasts until `endImplicit`: an error undoes the SETs and writes before it.
   * `block` is for several statements in one message, and also allows SET LOCAL and cursors.
   */
  beginImplicit(block = false): void {
    this.parts.transaction.beginImplicit(block);
  }

  /**
   * Says that the next statement is the whole implicit transaction. A write then commits before it is answered, as in
   * PostgreSQL.
   */
  expectLoneStatement(): void {
    this.parts.transaction.expectLoneStatement();
  }

  async endImplicit(): Promise<void> {
    if (!this.parts.transaction.endImplicit()) return;
    if (this.parts.writes.isOpen)
      await this.security.attempt('COMMIT', () => this.tracked(() => endTransaction(this.parts, true)));
    else await this.parts.cursors.endTransaction(true);
  }

  parse(sql: string): Promise<Statement[]> {
    const { dialect } = this;
    return this.attempt(sql, async () => {
      checkText(sql, dialect, this.limits);
      const text = statementText(sql);
      return dialect.isNative && this.services.plans.knows(text)
        ? [new KnownQuery(sql, text)]
        : parse(sql, dialect);
    });
  }

  /** Every table of every source, or of the sources named. What cannot be listed is reported in a notice. */
  describeSources({
    sources,
    signal,
  }: { readonly sources?: readonly string[]; readonly signal?: AbortSignal } = {}): Promise<
    SourceDescription[]
  > {
    return this.tracked(() => this.parts.runner.describeSources(sources, signal));
  }

  /** The types of a statement's parameters and columns, without running it. */
  describe(
    statement: Statement,
    given: readonly (SqlType | undefined)[] = [],
    signal?: AbortSignal,
  ): Promise<Description> {
    return this.attempt(statement.text, async () => {
      if (statementKind(statement) !== 'transaction control') this.parts.transaction.checkUsable();
      return describeStatement({ ...this.parts, statement, given, signal });
    });
  }

  execute(statement: Statement, options: ExecuteOptions = {}): Promise<Result> {
    const kind = statementKind(statement);
    if (kind === 'query') return this.query(statement, options, false) as Promise<Result>;
    return this.follow(statement.text, async () => {
      if (kind !== 'transaction control') this.checkUsable();
      return runStatement({ ...this.parts, statement, options });
    });
  }

  /** Runs statements that give no rows. */
  async perform(sql: string): Promise<void> {
    for (const statement of await parse(sql, POSTGRES)) await (await this.execute(statement)).close();
  }

  /** Throws if uncommitted writes remain. For a caller that will send no more statements. */
  checkCommitted(): void {
    if (!this.parts.writes.isOpen) return;
    throw new NirvError(
      SqlState.activeTransaction,
      'the transaction was left open, so its changes are rolled back',
      { hint: 'End it with COMMIT.' },
    );
  }

  /**
   * As `execute`, for a client that wants all rows in PostgreSQL's text format. Rows may then be relayed from the
   * source undecoded.
   */
  executeRelaying(statement: Statement, options: ExecuteOptions): Promise<Result<Chunk>> {
    return statementKind(statement) === 'query'
      ? this.query(statement, options, true)
      : this.execute(statement, options);
  }

  /** Puts rows from outside the engine in a table, whole or not at all. */
  load(load: TableLoad, options: ExecuteOptions = {}): Promise<Result> {
    return this.tracked(async () => {
      this.checkUsable();
      return this.parts.writer.load(present((await parse('SELECT', POSTGRES))[0]), load, options);
    });
  }

  /** Cancels what is running, rolls back what is open, and waits until it has let go of everything. */
  async close(): Promise<void> {
    this.parts.runner.cancel();
    await Promise.allSettled(this.starting);
    await this.parts.runner.closeResults();
    await this.parts.writes.rollBack();
    await this.buffers.close();
    this.security.close();
    this.onClosed();
  }

  /** Resolves once the statements that are running now, and the transaction that is open now, have ended. */
  async settled(): Promise<void> {
    for (const { freshStarts } = this; !this.isQuiet && freshStarts === this.freshStarts;)
      await sleep(SETTLE_POLL_MS);
  }

  private get dialect(): ClientDialect {
    return CLIENT_DIALECTS[this.options.dialect ?? 'postgres'];
  }

  private get isQuiet(): boolean {
    return this.starting.size === 0 && !this.parts.runner.hasOpenResults && !this.parts.writes.isOpen;
  }

  private get services(): EngineServices {
    const shared = this.shared();
    if (this.known?.[0] !== shared) {
      const showsQueries = shared.activity.isWatched && !shared.sources.find(DATABASE_NAME);
      const own = {
        ...(showsQueries && { [DATABASE_NAME]: new QueriesConnector(() => this.security.statements()) }),
        ...this.options.connectors,
      };
      this.known = [shared, { ...shared, sources: shared.sources.extendedBy(own) }];
    }
    return this.known[1];
  }

  private attempt<T>(sql: string, step: () => Promise<T>): Promise<T> {
    return this.security.attempt(sql, () => this.tracked(step));
  }

  private follow<C extends Chunk>(sql: string, run: () => Promise<Result<C>>): Promise<Result<C>> {
    return this.security.follow(sql, () => this.tracked(run));
  }

  private query(statement: Statement, options: ExecuteOptions, relays: boolean): Promise<Result<Chunk>> {
    return this.follow(statement.text, async () => {
      this.checkUsable();
      return this.parts.runner.query(statement, options, relays);
    });
  }

  private checkUsable(): void {
    this.parts.transaction.checkUsable();
    this.parts.writes.checkUsable();
  }

  /** Every error leaves as a NirvError, and fails the transaction block. */
  private async tracked<T>(work: () => Promise<T>): Promise<T> {
    this.parts.runner.checkOpen();
    this.parts.writes.wake();
    if (this.isQuiet) this.freshStarts++;
    const running = this.checked(work);
    this.starting.add(running);
    try {
      return await running;
    } catch (error) {
      throw this.failed(asNirvError(error));
    } finally {
      this.starting.delete(running);
      if (this.starting.size === 0 && this.parts.writes.isOpen) {
        const limits = [
          this.parts.settings.idleSeconds,
          this.services.config.dispatcher.idle_transaction_timeout,
        ].filter(Boolean);
        this.parts.writes.rest(limits.length > 0 ? Math.min(...limits) : 0);
      }
    }
  }

  private async checked<T>(work: () => Promise<T>): Promise<T> {
    this.security.check();
    return work();
  }

  private failed(error: NirvError): NirvError {
    this.fail();
    if (error.code === SqlState.internalError)
      this.services.logger.error({ err: error.cause ?? error }, 'internal error');
    else this.services.logger.debug({ code: error.code }, 'statement failed');
    return error;
  }
}
