/** The one door to the engine, for every protocol, the command line and the library. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { DiscardStmt, TransactionStmt } from 'libpg-query';
import { asNirvError, NirvError, present, SqlState } from '../../sql/errors.js';
import { TEXT, type SqlType } from '../../sql/types/sql-type.js';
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
import type { SessionHost } from '../statements/context.js';
import { runCopy } from '../statements/copy.js';
import { cursorQuery, Cursors } from '../statements/cursors.js';
import { PreparedStatements, type Prepared } from '../statements/prepared-statements.js';
import { QueryRunner } from '../statements/query-runner.js';
import { finished } from '../statements/results.js';
import type { Chunk } from '../statements/select.js';
import { runSet, runShow, setTransactionModes, showColumns } from '../statements/set-and-show.js';
import type { TableLoad } from '../writes/load-table.js';
import { OpenWrites } from '../writes/open-writes.js';
import { isWrite, WriteRunner } from '../writes/write-runner.js';
import { SessionSecurity } from './session-security.js';
import { Settings } from './settings.js';
import { Transaction, type TransactionStatus } from './transaction.js';

export type { Chunk, Description, Statement };

const SETTLE_POLL_MS = 50;

export function isQuery(statement: Statement): boolean {
  return statement instanceof KnownQuery || ('SelectStmt' in statement.syntax && !isWrite(statement.syntax));
}

export class Session {
  private readonly settings: Settings;
  private readonly transaction: Transaction;
  private readonly runner: QueryRunner;
  private readonly buffers: RowBuffers;
  private readonly writes: OpenWrites;
  private readonly writer: WriteRunner;
  private readonly cursors: Cursors;
  private readonly statements: PreparedStatements;
  private readonly security: SessionSecurity;
  /** The engine's parts as they were last seen, and the same with the session's own connectors. */
  private known?: readonly [SessionHost, SessionHost];
  /** How often it has started a statement with nothing else under way. */
  private freshStarts = 0;
  private readonly starting = new Set<Promise<unknown>>();

  constructor(
    private readonly shared: () => SessionHost,
    private readonly options: SessionOptions,
    private readonly onClosed: () => void,
  ) {
    const user = options.client?.identity.user ?? 'nirv';
    const settings = (this.settings = new Settings(user, options.settings));
    const notice = (message: string, hint?: string): void => {
      if (!/^(warning|error)$/.test(settings.get('client_min_messages') ?? ''))
        options.onNotice?.({ message, hint });
    };
    const transaction = (this.transaction = new Transaction(
      settings,
      notice,
      this.dialect.hasStrictTransactions === true,
    ));
    this.buffers = new RowBuffers(shared().database);
    const writes = (this.writes = new OpenWrites(() => this.host, this.buffers));
    const security = (this.security = new SessionSecurity(shared, options));
    const isApart = (): boolean => writes.sources !== this.host.sources;
    this.runner = new QueryRunner(() => (isApart() ? { ...this.host, sources: writes.sources } : this.host), {
      user,
      options,
      security,
      settings,
      transaction,
      notice,
      isApart,
      failed: (error) => void this.failed(error),
    });
    const limits = (): Limits => this.limits;
    this.writer = new WriteRunner(this.runner, transaction, writes, this.buffers);
    this.cursors = new Cursors(this.runner, transaction, limits);
    const runnerOf = ({ syntax }: Statement): QueryRunner | WriteRunner =>
      isWrite(syntax) ? this.writer : this.runner;
    this.statements = new PreparedStatements(
      {
        describe: (statement, ...rest) => runnerOf(statement).describe(statement, ...rest),
        execute: (statement, given) => runnerOf(statement).execute(statement, given),
      },
      options.deallocate ?? (() => false),
      limits,
    );
  }

  /** Those that its user may connect to. */
  get sources(): SourceSummary[] {
    return this.host.sources.seenBy(this.security.access).summaries();
  }

  get limits(): Limits {
    return this.host.config.limits;
  }

  get timeZone(): TimeZone {
    return this.settings.timeZone;
  }

  get transactionStatus(): TransactionStatus {
    return this.transaction.status;
  }

  /** The statements that PREPARE has made. */
  get prepared(): ReadonlyMap<string, Prepared> {
    return this.statements.byName;
  }

  /** The settings that PostgreSQL's protocol tells a client of. It is the same object until one is set. */
  reportedSettings(): Readonly<Record<string, string>> {
    return this.settings.reported();
  }

  /** Whether another session with the same settings would see the same data. */
  get isPlain(): boolean {
    return this.transaction.status === 'idle' && this.writes.sources === this.host.sources;
  }

  setting(name: string): string | undefined {
    return this.settings.get(name);
  }

  /** As SET does. With no value, as RESET does. */
  set(name: string, value: string | undefined): void {
    this.transaction.set(name, value, false);
  }

  /** For an error that the protocol raises itself. */
  fail(): void {
    this.transaction.fail();
    if (this.transaction.status === 'idle') void this.writes.rollBack();
  }

  /**
   * Until `endImplicit`, an error outside a transaction block undoes the SETs and the writes before it. As a `block`, which
   * several statements in one message make, it also allows SET LOCAL and cursors.
   */
  beginImplicit(block = false): void {
    this.transaction.beginImplicit(block);
  }

  /** A write then commits before it is answered, as it does in PostgreSQL. */
  expectLoneStatement(): void {
    this.transaction.expectLoneStatement();
  }

  async endImplicit(): Promise<void> {
    if (!this.transaction.endImplicit()) return;
    if (this.writes.isOpen) await this.security.attempt('COMMIT', () => this.tracked(() => this.end(true)));
    else await this.cursors.endTransaction(true);
  }

  parse(sql: string): Promise<Statement[]> {
    const { dialect } = this;
    return this.attempt(sql, async () => {
      checkText(sql, dialect, this.limits);
      const text = statementText(sql);
      return dialect.isNative && this.host.plans.knows(text)
        ? [new KnownQuery(sql, text)]
        : parse(sql, dialect);
    });
  }

  /** Every table of every source, or of those named. What cannot be listed is told in a notice. */
  describeSources({
    sources,
    signal,
  }: { readonly sources?: readonly string[]; readonly signal?: AbortSignal } = {}): Promise<
    SourceDescription[]
  > {
    return this.tracked(() => this.runner.describeSources(sources, signal));
  }

  /** The types of a statement's parameters and columns, without running it. */
  describe(
    statement: Statement,
    given: readonly (SqlType | undefined)[] = [],
    signal?: AbortSignal,
  ): Promise<Description> {
    return this.attempt(statement.text, async () => {
      const { syntax } = statement;
      if (!('TransactionStmt' in syntax)) this.transaction.checkUsable();
      if (isWrite(syntax)) return this.writer.describe(statement, given, signal);
      if ('SelectStmt' in syntax || 'ExplainStmt' in syntax)
        return this.runner.describe(statement, given, signal);
      if ('DeclareCursorStmt' in syntax) {
        return {
          parameters: (
            await this.runner.describe(cursorQuery(statement, syntax.DeclareCursorStmt.query), given, signal)
          ).parameters,
        };
      }
      const parameters = given.map((type) => type ?? TEXT);
      if ('VariableShowStmt' in syntax)
        return { parameters, columns: showColumns(syntax.VariableShowStmt, this.settings) };
      if ('FetchStmt' in syntax) return { parameters, columns: this.cursors.columnsOf(syntax.FetchStmt) };
      return {
        parameters,
        columns: 'ExecuteStmt' in syntax ? this.statements.named(syntax.ExecuteStmt.name).columns : undefined,
      };
    });
  }

  execute(statement: Statement, options: ExecuteOptions = {}): Promise<Result> {
    if (isQuery(statement)) return this.query(statement, options, false) as Promise<Result>;
    return this.follow(statement.text, async () => {
      const { syntax } = statement;
      const { settings, transaction, cursors, statements, runner } = this;
      if ('TransactionStmt' in syntax) return this.control(syntax.TransactionStmt);
      this.checkUsable();
      if (isWrite(syntax)) return this.writer.execute(statement, options);
      if ('VariableSetStmt' in syntax) return runSet(syntax.VariableSetStmt, settings, transaction);
      if ('VariableShowStmt' in syntax) return runShow(syntax.VariableShowStmt, settings);
      if ('DiscardStmt' in syntax) return this.discard(syntax.DiscardStmt);
      if ('DeclareCursorStmt' in syntax) return cursors.declare(syntax.DeclareCursorStmt, statement, options);
      if ('FetchStmt' in syntax) return cursors.fetch(syntax.FetchStmt, options.signal);
      if ('ClosePortalStmt' in syntax) return cursors.close(syntax.ClosePortalStmt.portalname);
      if ('PrepareStmt' in syntax) return statements.prepare(syntax.PrepareStmt, statement, options.signal);
      if ('ExecuteStmt' in syntax) return statements.execute(syntax.ExecuteStmt, statement, options);
      if ('DeallocateStmt' in syntax) return statements.deallocate(syntax.DeallocateStmt.name);
      if ('CopyStmt' in syntax) return runCopy(syntax.CopyStmt, statement, runner, options);
      // Pools send it to reset a connection. There is never anything to stop listening to.
      if ('UnlistenStmt' in syntax) return finished('UNLISTEN');
      return runner.execute(statement, options);
    });
  }

  /** Runs statements that give no rows. */
  async perform(sql: string): Promise<void> {
    for (const statement of await parse(sql, POSTGRES)) await (await this.execute(statement)).close();
  }

  /** For a caller that has no later statement to send. */
  checkCommitted(): void {
    if (!this.writes.isOpen) return;
    throw new NirvError(
      SqlState.activeTransaction,
      'the transaction was left open, so its changes are rolled back',
      { hint: 'End it with COMMIT.' },
    );
  }

  /** As `execute`, for a client that wants all rows in PostgreSQL's text format. Some may come so from their source. */
  executeRelaying(statement: Statement, options: ExecuteOptions): Promise<Result<Chunk>> {
    return isQuery(statement) ? this.query(statement, options, true) : this.execute(statement, options);
  }

  /** Puts rows from outside the engine in a table, whole or not at all. */
  load(load: TableLoad, options: ExecuteOptions = {}): Promise<Result> {
    return this.tracked(async () => {
      this.checkUsable();
      return this.writer.load(present((await parse('SELECT', POSTGRES))[0]), load, options);
    });
  }

  /** Cancels what is running, rolls back what is open, and waits until it has let go of everything. */
  async close(): Promise<void> {
    this.runner.cancel();
    await Promise.allSettled(this.starting);
    await this.runner.closeResults();
    await this.writes.rollBack();
    await this.buffers.close();
    this.security.close();
    this.onClosed();
  }

  /** Resolves once nothing is left of what it is running now, and of the transaction that it holds. */
  async settled(): Promise<void> {
    for (const { freshStarts } = this; !this.isQuiet && freshStarts === this.freshStarts;)
      await sleep(SETTLE_POLL_MS);
  }

  private get dialect(): ClientDialect {
    return CLIENT_DIALECTS[this.options.dialect ?? 'postgres'];
  }

  private get isQuiet(): boolean {
    return this.starting.size === 0 && !this.runner.hasOpenResults && !this.writes.isOpen;
  }

  private get host(): SessionHost {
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
      return this.runner.query(statement, options, relays);
    });
  }

  private checkUsable(): void {
    this.transaction.checkUsable();
    this.writes.checkUsable();
  }

  private async control(node: TransactionStmt): Promise<Result> {
    const { transaction, writes } = this;
    const { kind, savepoint_name: name } = node;
    const ends = kind === 'TRANS_STMT_COMMIT' || kind === 'TRANS_STMT_ROLLBACK';
    if (!ends) writes.checkUsable();
    const named = transaction.numberOf(name);
    const tag = transaction.run(node);
    setTransactionModes(node.options ?? [], transaction);
    if (ends) await this.end(tag === 'COMMIT');
    if (kind === 'TRANS_STMT_SAVEPOINT') await writes.savepoint('make', transaction.savepointNumber);
    if (kind === 'TRANS_STMT_RELEASE') await writes.savepoint('release', named);
    if (kind === 'TRANS_STMT_ROLLBACK_TO') {
      await this.cursors.rollBackTo(named);
      await writes.savepoint('undo', named);
    }
    return finished(tag);
  }

  private async end(commits: boolean): Promise<void> {
    let committed = false;
    try {
      await (commits ? this.writes.commit() : this.writes.rollBack());
      committed = commits;
    } finally {
      await this.cursors.endTransaction(committed);
    }
  }

  private async discard({ target = 'DISCARD_ALL' }: DiscardStmt): Promise<Result> {
    if (target === 'DISCARD_ALL' || target === 'DISCARD_TEMP') {
      if (this.writes.isOpen || (target === 'DISCARD_ALL' && this.transaction.status !== 'idle'))
        throw new NirvError(
          SqlState.activeTransaction,
          `${target.replace('_', ' ')} cannot run inside a transaction block`,
        );
      await this.writes.temporary.discard();
    }
    if (target === 'DISCARD_ALL') {
      this.settings.resetAll();
      this.statements.deallocate(undefined);
      await this.cursors.close(undefined);
    }
    return finished(target.replace('_', ' '));
  }

  /** Every error leaves as a NirvError, and fails the transaction block. */
  private async tracked<T>(work: () => Promise<T>): Promise<T> {
    this.runner.checkOpen();
    this.writes.wake();
    if (this.isQuiet) this.freshStarts++;
    const running = this.checked(work);
    this.starting.add(running);
    try {
      return await running;
    } catch (error) {
      throw this.failed(asNirvError(error));
    } finally {
      this.starting.delete(running);
      if (this.starting.size === 0 && this.writes.isOpen) {
        const limits = [
          this.settings.idleSeconds,
          this.host.config.dispatcher.idle_transaction_timeout,
        ].filter(Boolean);
        this.writes.rest(limits.length > 0 ? Math.min(...limits) : 0);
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
      this.host.logger.error({ err: error.cause ?? error }, 'internal error');
    else this.host.logger.debug({ code: error.code }, 'statement failed');
    return error;
  }
}
