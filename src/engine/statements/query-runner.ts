/** Runs one session's queries, each under its time limit, and keeps track of those that are still open. */
import { setMaxListeners } from 'node:events';
import type { SelectStmt } from 'libpg-query';
import { NirvError, SqlState, unsupported } from '../../sql/errors.js';
import { outputColumns } from '../../sql/plan/plan.js';
import { SpareControllers } from '../../sql/runtime/spare-controllers.js';
import { TEXT, type SqlType } from '../../sql/types/sql-type.js';
import type { CachedPlan } from '../cache/plan-cache.js';
import { isCatalogQuery } from '../catalog/catalog-queries.js';
import { pathName } from '../catalog/guard.js';
import { TimeLimit } from '../dispatcher/time-limit.js';
import type { Description, ExecuteOptions, Result, SourceDescription } from '../interface.js';
import { bodyOf, describeSyntax, findAll, type Statement } from '../parser/statement.js';
import { overLimit } from '../parser/text-limits.js';
import type { EngineServices } from '../services.js';
import { ReplicaLost } from '../sources/replicas.js';
import { sourceTimeout, type Source } from '../sources/sources.js';
import { askCatalog } from './catalog-query.js';
import {
  noticeOnce,
  statementContext,
  type GivenParameters,
  type SessionState,
  type StatementContext,
} from './context.js';
import { bindSelect, fieldsOf } from './query.js';
import { finished } from './results.js';
import { matchingRule } from './route-to-cluster.js';
import { RunningQuery } from './running-query.js';
import {
  counted,
  isOutdated,
  rowsOfCachedPlan,
  rowsOfSelect,
  type Chunk,
  type Rows,
  type Shortcuts,
} from './select.js';

const PLAN_ATTEMPTS = 3;
const MOST_LOST_REPLICAS = 32;

function selectOf({ syntax }: Statement): SelectStmt {
  const select = bodyOf(syntax, 'SelectStmt');
  if (select) return select;
  throw unsupported(describeSyntax(syntax));
}

function asksCatalog({ dialect, syntax }: Statement): boolean {
  return dialect.isNative === true && 'SelectStmt' in syntax && isCatalogQuery(syntax);
}

/** A table that was altered between being described and being read is described again. */
async function planningAgain<T>(start: () => Promise<T>): Promise<T> {
  for (let attempts = 1, losses = 0; ;) {
    try {
      return await start();
    } catch (error) {
      if (error instanceof ReplicaLost && losses++ < MOST_LOST_REPLICAS) continue;
      if (
        attempts++ === PLAN_ATTEMPTS ||
        !(error instanceof NirvError && error.code === SqlState.schemaChanged)
      )
        throw error;
    }
  }
}

export class QueryRunner {
  private readonly ended = new AbortController();
  private readonly open = new Set<RunningQuery<Chunk>>();
  /** Reusable abort controllers. Only cached plans use them, since their signal reaches nothing but their connection. */
  private readonly spares = new SpareControllers();
  /**
   * The notices already given for catalog queries. A tool sends many such queries, and should hear only once that a
   * source is down.
   */
  private readonly catalogNotices = new Set<string>();

  constructor(
    private readonly currentServices: () => EngineServices,
    private readonly state: SessionState,
  ) {
    setMaxListeners(0, this.ended.signal);
  }

  get hasOpenResults(): boolean {
    return this.open.size > 0;
  }

  private get services(): EngineServices {
    return this.currentServices();
  }

  checkOpen(): void {
    this.ended.signal.throwIfAborted();
  }

  describe(
    statement: Statement,
    given: readonly (SqlType | undefined)[],
    signal?: AbortSignal,
  ): Promise<Description> {
    if (asksCatalog(statement))
      return this.limited(signal, (limit) =>
        this.askCatalog(this.context(statement, limit, { parameterTypes: [...given] })),
      );
    return this.describing(statement, given, signal, async (context) =>
      fieldsOf(outputColumns(await bindSelect(selectOf(statement), context))),
    );
  }

  /** `bind` gives the statement's columns, and finds the types of its parameters on the way. */
  describing(
    statement: Statement,
    given: readonly (SqlType | undefined)[],
    signal: AbortSignal | undefined,
    bind: (context: StatementContext) => Promise<Description['columns']>,
  ): Promise<Description> {
    return this.limited(signal, async (limit) => {
      const parameterTypes = [...given];
      const columns = await bind(this.context(statement, limit, { parameterTypes }));
      const count = findAll(statement.syntax, 'ParamRef').reduce(
        (most, { number = 0 }) => Math.max(most, number),
        parameterTypes.length,
      );
      const { limits } = this.services.config;
      if (count > limits.max_parameters)
        throw overLimit('the number of parameters', 'max_parameters', limits);
      return {
        parameters: Array.from({ length: count }, (_, index) => parameterTypes[index] ?? TEXT),
        columns,
      };
    });
  }

  /**
   * Runs a statement that is not a query, once there is a free slot. If it is `timed`, the statement timeout applies.
   */
  async running(
    statement: Statement,
    { signal, parameters = [], onProgress }: ExecuteOptions,
    timed: boolean,
    work: (context: StatementContext) => Promise<Result>,
  ): Promise<Result> {
    const limit = this.limitFor(signal, timed);
    const context = { ...this.context(statement, limit, { parameters, parameterTypes: [] }), onProgress };
    // A timeout or a cancel must not replace the error that says a commit's outcome is unknown.
    let failure: { error: unknown } | undefined;
    const started = (): Promise<Result> =>
      work(context).catch((error: unknown) => Promise.reject((failure = { error }).error as Error));
    try {
      return await limit.spend(() => this.services.admission.admit(started, limit.signal));
    } catch (error) {
      throw failure?.error instanceof NirvError &&
        failure.error.code === SqlState.transactionResolutionUnknown
        ? failure.error
        : error;
    } finally {
      limit.dispose();
    }
  }

  /** Runs a query that is part of another statement, such as a cursor's. */
  execute(statement: Statement, options: ExecuteOptions): Promise<Result> {
    return this.planned(statement, options, { relays: false }) as Promise<Result>;
  }

  /**
   * Runs a client's SELECT, by a cached plan if there is one. With `relays`, its chunks may be a source's wire rows
   * instead of batches.
   */
  async query(statement: Statement, options: ExecuteOptions, relays: boolean): Promise<Result<Chunk>> {
    const { settings, user, security } = this.state;
    const { parameters = [], signal, onProgress } = options;
    if (!settings.pushdown || !statement.dialect.isNative || onProgress || this.state.isApart())
      return this.planned(statement, options, { relays: relays && settings.pushdown });
    const run = {
      scope: `${settings.nameScope}\0${user}\0${security.access?.roleNames.join('\0') ?? '*'}\0`,
      zone: settings.timeZone,
      parameters,
    };
    // A cached plan has a single timer for the statement and its source. So it is used only when the query need not
    // queue, as that wait must not count against the source.
    let cached = this.services.admission.hasRoom ? this.services.plans.find(statement.text, run) : undefined;
    if (cached && this.services.config.routing.rules.length > 0) {
      const context = statementContext(this.services, this.state, statement, this.ended.signal, {
        parameterTypes: [],
      });
      if (await matchingRule(cached.rows, context)) cached = undefined;
    }
    try {
      for (const table of cached?.tables ?? [])
        security.trace.add(cached?.source.name ?? '', pathName(table));
      if (cached) return await this.runCached(cached, signal, relays);
    } catch (error) {
      if (!isOutdated(error)) throw error;
      cached?.drop();
    }
    return this.planned(statement, options, { relays, run });
  }

  describeSources(
    names: readonly string[] | undefined,
    signal: AbortSignal | undefined,
  ): Promise<SourceDescription[]> {
    return this.limited(signal, (limit) =>
      this.services.catalog.describe(
        { signal: limit.signal, notice: noticeOnce(this.state), access: this.state.security.access },
        names,
      ),
    );
  }

  cancel(): void {
    this.ended.abort(new NirvError(SqlState.adminShutdown, 'the session has been closed'));
  }

  async closeResults(): Promise<void> {
    await Promise.allSettled([...this.open].map((query) => query.close()));
  }

  private async askCatalog(given: StatementContext): ReturnType<typeof askCatalog> {
    const context = { ...given, notice: noticeOnce(this.state, this.catalogNotices) };
    return askCatalog(this.services.postgresCatalog, await this.services.catalog.describe(context), context);
  }

  /** Runs work that plans a query, under the statement's time limit. The work is repeated if a table changes under it. */
  planning<T>(
    statement: Statement,
    options: ExecuteOptions,
    work: (context: StatementContext, limit: TimeLimit) => Promise<T>,
  ): Promise<T> {
    const { signal, parameters = [], onProgress } = options;
    return this.limited(signal, (limit) => {
      const context = { ...this.context(statement, limit, { parameters, parameterTypes: [] }), onProgress };
      const start = (): Promise<T> => work(context, limit);
      // A catalog query runs in a worker of its own, and does not count toward `max_concurrent_queries`.
      return asksCatalog(statement)
        ? start()
        : this.services.admission.admit(() => planningAgain(start), limit.signal);
    });
  }

  private planned(
    statement: Statement,
    options: ExecuteOptions,
    shortcuts: Omit<Shortcuts, 'cachesResults'>,
  ): Promise<Result<Chunk>> {
    return this.planning(statement, options, async (context, limit) => {
      if (asksCatalog(statement)) {
        const { columns, rows } = await this.askCatalog(context);
        return finished('SELECT', columns, rows);
      }
      const { cachesResults } = this.state.settings;
      return this.start(
        await rowsOfSelect(selectOf(statement), context, { ...shortcuts, cachesResults }),
        limit,
      );
    });
  }

  private runCached(
    plan: CachedPlan,
    given: AbortSignal | undefined,
    relays: boolean,
  ): Promise<Result<Chunk>> {
    const work = (limit: TimeLimit): Promise<Result<Chunk>> => {
      const { signal } = limit;
      const [counts, { trace }] = [{ rows: 0, bytes: 0 }, this.state.security];
      trace.reads.push({ source: plan.source.name, counts });
      const context = {
        signal,
        notice: this.state.notice,
        timeZone: this.state.settings.timeZone,
        usage: {},
        countBytes: (bytes: number) => void (counts.bytes += bytes),
      };
      const rows = rowsOfCachedPlan(plan, context, relays, this.state.settings.timeZone);
      return this.services.admission.admit(
        () => this.start(trace.stop ? counted(rows, counts) : rows, limit),
        signal,
      );
    };
    return this.limited(given, work, plan.source);
  }

  private async start({ columns, chunks }: Rows, limit: TimeLimit): Promise<Result<Chunk>> {
    const started = performance.now();
    const rest = chunks[Symbol.asyncIterator]();
    const query: RunningQuery<Chunk> = new RunningQuery(
      columns,
      await rest.next(),
      rest,
      limit,
      this.services.admission.slicer,
      (error) => {
        this.open.delete(query);
        if (error) this.state.failed(error);
        else
          this.services.logger.debug(
            { milliseconds: Math.round(performance.now() - started) },
            'query finished',
          );
      },
    );
    this.open.add(query);
    return query;
  }

  /**
   * Runs work under the statement timeout, which stays armed until the result stream closes. With a `source`, that
   * source's timeout applies too.
   */
  private async limited<T>(
    signal: AbortSignal | undefined,
    work: (limit: TimeLimit) => Promise<T>,
    source?: Source,
  ): Promise<T> {
    const limit = this.limitFor(signal, true, source);
    let result: T | undefined;
    try {
      return (result = await limit.spend(() => work(limit)));
    } finally {
      if (!(result instanceof RunningQuery)) limit.dispose();
    }
  }

  private limitFor(signal: AbortSignal | undefined, timed: boolean, source?: Source): TimeLimit {
    const own = this.state.settings.statementSeconds || Infinity;
    const configured = this.services.config.dispatcher.default_timeout || Infinity;
    const seconds = Math.min(own, configured, source?.querySeconds || Infinity);
    const timedOut = (): NirvError => {
      if (source && seconds < Math.min(own, configured)) return sourceTimeout(source);
      const hint =
        own <= configured ? undefined : `Raise dispatcher.default_timeout, which is ${configured} s.`;
      return new NirvError(SqlState.queryCanceled, 'canceling statement due to statement timeout', { hint });
    };
    return new TimeLimit(
      [signal, this.ended.signal, this.state.security.trace.stop?.signal],
      timed ? seconds : 0,
      timedOut,
      source && this.spares,
    );
  }

  private context(
    statement: Statement,
    { signal }: TimeLimit,
    parameters: GivenParameters,
  ): StatementContext {
    return statementContext(this.services, this.state, statement, signal, parameters);
  }
}
