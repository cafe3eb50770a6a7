/** The one door to the engine, for every protocol, the command line and the library. */
import { setMaxListeners } from 'node:events';
import type { Node, SelectStmt } from 'libpg-query';
import type { Logger } from 'pino';
import { asNirvError, NirvError, SqlState, unsupported } from '../sql/errors.js';
import { outputColumns } from '../sql/plan.js';
import { TEXT, type Field, type SqlType } from '../sql/types.js';
import type { TimeZone } from '../sql/values/time-zone.js';
import { TimeLimit } from './dispatcher/time-limit.js';
import type { ExecuteOptions, Result, SessionOptions } from './interface.js';
import { parsePostgres } from './parser/postgres.js';
import { findAll, type Statement } from './parser/statement.js';
import { describeSyntax } from './planner/binder/expressions.js';
import { Settings } from './settings.js';
import { EXPLAIN_COLUMNS, explainedSelect, runExplain } from './statements/explain.js';
import { bindSelect, planSelect, runPlan, type QueryContext, type Services } from './statements/query.js';
import { finished } from './statements/results.js';
import { RunningQuery } from './statements/running-query.js';
import { runSet, runShow, setTransactionModes, showColumns } from './statements/set-and-show.js';
import { currentMicros, Transaction, type TransactionStatus } from './statements/transaction.js';

export type { Statement };

export interface SessionHost extends Services {
  readonly logger: Logger;
  /** Waits for a turn under `max_concurrent_queries`. */
  admit<T>(work: () => Promise<T>, signal: AbortSignal): Promise<T>;
  forget(session: Session): void;
}

export interface Description {
  readonly parameters: readonly SqlType[];
  /** Absent when the statement returns no rows. */
  readonly columns?: readonly Field[];
}

const PLAN_ATTEMPTS = 3;

function fieldsOf(columns: readonly Field[]): Field[] {
  return columns.map(({ name, type, nullable }) => ({ name, type, nullable }));
}

export class Session {
  private readonly user: string;
  private readonly settings: Settings;
  private readonly transaction: Transaction;
  private readonly ended = new AbortController();
  private readonly starting = new Set<Promise<unknown>>();
  private readonly open = new Set<RunningQuery>();

  constructor(
    private readonly host: SessionHost,
    private readonly options: SessionOptions,
  ) {
    this.user = options.user ?? 'nirv';
    this.settings = new Settings(this.user, options.settings);
    this.transaction = new Transaction(this.settings, (message) => this.notice(message));
    setMaxListeners(0, this.ended.signal);
  }

  get timeZone(): TimeZone {
    return this.settings.timeZone;
  }

  get transactionStatus(): TransactionStatus {
    return this.transaction.status;
  }

  /** The settings that PostgreSQL's protocol tells a client of. */
  reportedSettings(): Record<string, string> {
    return this.settings.reported();
  }

  /** For an error that the protocol raises itself, which also fails the transaction block. */
  fail(): void {
    this.transaction.fail();
  }

  parse(sql: string): Promise<Statement[]> {
    return this.tracked(() => parsePostgres(sql));
  }

  /** The types of a statement's parameters and columns, without running it. */
  describe(statement: Statement, given: readonly (SqlType | undefined)[] = []): Promise<Description> {
    return this.tracked(async () => {
      const { syntax } = statement;
      const parameterTypes = [...given];
      let columns: readonly Field[] | undefined;
      if (!('TransactionStmt' in syntax)) this.transaction.checkUsable();
      if ('VariableShowStmt' in syntax) columns = showColumns(syntax.VariableShowStmt, this.settings);
      const select =
        'ExplainStmt' in syntax
          ? explainedSelect(syntax.ExplainStmt)
          : 'SelectStmt' in syntax
            ? syntax.SelectStmt
            : undefined;
      if (select) {
        const limit = this.timeLimit(undefined);
        const context = this.context(statement, limit, { parameterTypes });
        const plan = await limit.spend(() => bindSelect(select, context)).finally(() => limit.dispose());
        columns = 'ExplainStmt' in syntax ? EXPLAIN_COLUMNS : fieldsOf(outputColumns(plan));
      }
      parameterTypes.length = Math.max(
        parameterTypes.length,
        ...findAll(syntax, 'ParamRef').map(({ number = 0 }) => number),
      );
      return { parameters: Array.from(parameterTypes, (type) => type ?? TEXT), columns };
    });
  }

  execute(statement: Statement, options: ExecuteOptions = {}): Promise<Result> {
    return this.tracked(async () => {
      const { syntax } = statement;
      if (!('SelectStmt' in syntax || 'ExplainStmt' in syntax)) return this.command(syntax);
      this.transaction.checkUsable();
      const limit = this.timeLimit(options.signal);
      const context = {
        ...this.context(statement, limit, { parameters: options.parameters ?? [], parameterTypes: [] }),
        onProgress: options.onProgress,
      };
      const start = (): Promise<Result> =>
        'SelectStmt' in syntax
          ? this.select(syntax.SelectStmt, context, limit)
          : runExplain(syntax.ExplainStmt, context);
      let result: Result | undefined;
      try {
        return (result = await limit.spend(() => this.host.admit(() => planningAgain(start), limit.signal)));
      } finally {
        if (!(result instanceof RunningQuery)) limit.dispose();
      }
    });
  }

  /** Cancels what is running, and waits until it has let go of everything. */
  async close(): Promise<void> {
    this.ended.abort(new NirvError(SqlState.adminShutdown, 'the session has been closed'));
    await Promise.allSettled(this.starting);
    await Promise.allSettled([...this.open].map((query) => query.close()));
    this.host.forget(this);
  }

  private async select(select: SelectStmt, context: QueryContext, limit: TimeLimit): Promise<Result> {
    const started = performance.now();
    const bound = await bindSelect(select, context);
    const rest = runPlan(planSelect(bound, context), context).batches[Symbol.asyncIterator]();
    const query: RunningQuery = new RunningQuery(
      fieldsOf(outputColumns(bound)),
      await rest.next(),
      rest,
      limit,
      (error) => {
        this.open.delete(query);
        if (error) this.failed(error);
        else
          this.host.logger.debug({ milliseconds: Math.round(performance.now() - started) }, 'query finished');
      },
    );
    this.open.add(query);
    return query;
  }

  private command(syntax: Node): Result {
    const { settings, transaction } = this;
    if ('TransactionStmt' in syntax) {
      const tag = transaction.run(syntax.TransactionStmt);
      setTransactionModes(syntax.TransactionStmt.options ?? [], transaction);
      return finished(tag);
    }
    transaction.checkUsable();
    if ('VariableSetStmt' in syntax) return runSet(syntax.VariableSetStmt, settings, transaction);
    if ('VariableShowStmt' in syntax) return runShow(syntax.VariableShowStmt, settings);
    if (!('DiscardStmt' in syntax))
      throw unsupported(describeSyntax(syntax), {
        hint: 'nirv runs queries, and does not change its sources.',
      });
    const target = (syntax.DiscardStmt.target ?? 'DISCARD_ALL').replace('_', ' ');
    if (target === 'DISCARD ALL') {
      if (transaction.status !== 'idle')
        throw new NirvError(SqlState.activeTransaction, 'DISCARD ALL cannot run inside a transaction block');
      settings.resetAll();
    }
    return finished(target);
  }

  private context(
    statement: Statement,
    { signal }: TimeLimit,
    parameters: Pick<QueryContext['binding'], 'parameters' | 'parameterTypes'>,
  ): QueryContext {
    const { settings, transaction, user } = this;
    const statementStart = currentMicros();
    const told = new Set<string>();
    return {
      services: this.host,
      signal,
      pushdown: settings.pushdown,
      notice: (message, hint) => void (told.has(message) || (told.add(message), this.notice(message, hint))),
      binding: {
        ...parameters,
        statement,
        user,
        statementStart,
        transactionStart: transaction.status === 'idle' ? statementStart : transaction.start,
        zone: settings.timeZone,
        searchPath: settings.searchPath.filter((entry) =>
          this.host.sources.all.some(({ name }) => name === entry.split('.')[0]),
        ),
        setting: (name) => settings.get(name),
      },
    };
  }

  private timeLimit(signal: AbortSignal | undefined): TimeLimit {
    const own = this.settings.statementSeconds || Infinity;
    const configured = this.host.config.dispatcher.default_timeout || Infinity;
    const hint =
      own <= configured ? undefined : `Raise dispatcher.default_timeout, which is ${configured} s.`;
    const timedOut = (): NirvError =>
      new NirvError(SqlState.queryCanceled, 'canceling statement due to statement timeout', { hint });
    return new TimeLimit([signal, this.ended.signal], Math.min(own, configured), timedOut);
  }

  private notice(message: string, hint?: string): void {
    if (!/^(warning|error)$/.test(this.settings.get('client_min_messages') ?? ''))
      this.options.onNotice?.({ message, hint });
  }

  /** Every error leaves as a NirvError, and fails the transaction block. */
  private async tracked<T>(work: () => Promise<T>): Promise<T> {
    this.ended.signal.throwIfAborted();
    const running = work();
    this.starting.add(running);
    try {
      return await running;
    } catch (error) {
      throw this.failed(asNirvError(error));
    } finally {
      this.starting.delete(running);
    }
  }

  private failed(error: NirvError): NirvError {
    this.transaction.fail();
    if (error.code === SqlState.internalError)
      this.host.logger.error({ err: error.cause ?? error }, 'internal error');
    else this.host.logger.debug({ code: error.code }, 'statement failed');
    return error;
  }
}

/** A table that was altered between being described and being read is described again. */
async function planningAgain(start: () => Promise<Result>): Promise<Result> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await start();
    } catch (error) {
      if (attempt === PLAN_ATTEMPTS || !(error instanceof NirvError && error.code === SqlState.schemaChanged))
        throw error;
    }
  }
}
