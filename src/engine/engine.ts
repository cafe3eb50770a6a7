import { setMaxListeners } from 'node:events';
import type { Logger } from 'pino';
import type { CallContext } from '../connectors/contract.js';
import { CONNECTOR_REGISTRY, type RegistryEntry } from '../connectors/registry.js';
import { Throttle } from '../security/throttle.js';
import { asNirvError, NirvError, SqlState } from '../sql/errors.js';
import type { TableName } from '../sql/plan/table.js';
import { SILENT } from '../sql/runtime/silent-logger.js';
import { Activity } from './activity/activity.js';
import { PlanCache } from './cache/plan-cache.js';
import { ResultCache } from './cache/result-cache.js';
import { PostgresCatalog } from './catalog/postgres-catalog.js';
import { resolveTable } from './catalog/resolve-table.js';
import { SourceCatalog } from './catalog/source-catalog.js';
import { Admission } from './dispatcher/admission.js';
import { TimeLimit } from './dispatcher/time-limit.js';
import type {
  EngineConfig,
  EngineOptions,
  Load,
  Notice,
  SessionOptions,
  SourceSummary,
} from './interface.js';
import type { ResolvedTable } from './planner/binder/environment.js';
import { parseSourceName } from './planner/table-references.js';
import type { EngineServices } from './services.js';
import { Gate } from './session/gate.js';
import { Session } from './session/session.js';
import { openSources, type OpenSources } from './sources/open-sources.js';

interface CallOptions {
  readonly signal?: AbortSignal;
  readonly onNotice?: (notice: Notice) => void;
}

/**
 * The connectors and the local database, which all sessions share. Its own methods check no permissions; sessions do.
 */
export class Engine {
  /** The open sessions, each with a promise that resolves when it closes. */
  private readonly sessions = new Map<Session, Promise<void>>();
  private readonly ended = new AbortController();
  private readonly throttle = new Throttle();
  private readonly lasting: Pick<EngineServices, 'admission' | 'postgresCatalog' | 'activity'>;
  private readonly retiring = new Set<Promise<unknown>>();
  private services: EngineServices & OpenSources;
  private closing?: Promise<void>;

  private constructor(
    opened: OpenSources,
    private readonly registry: readonly RegistryEntry[],
    private readonly logger: Logger,
  ) {
    setMaxListeners(0, this.ended.signal);
    this.lasting = {
      admission: new Admission(opened.config),
      postgresCatalog: new PostgresCatalog(),
      activity: new Activity((record) => this.gate.noteStatement(record)),
    };
    this.services = this.servicesFor(opened);
  }

  /** Contacts no source, and starts DuckDB only when a query needs it. */
  static async open(
    config: EngineConfig,
    { logger = SILENT, registry = CONNECTOR_REGISTRY }: EngineOptions = {},
  ): Promise<Engine> {
    return new Engine(await openSources(config, registry, logger), registry, logger);
  }

  get config(): EngineConfig {
    return this.services.config;
  }

  get gate(): Gate {
    return this.services.gate;
  }

  get sources(): SourceSummary[] {
    return this.services.sources.summaries();
  }

  get activity(): Activity {
    return this.lasting.activity;
  }

  load(): Load {
    const { sources, admission, results } = this.services;
    const figures = this.sources.map((summary) => {
      const { connector, replicas } = sources.get(summary.name);
      return { ...summary, pool: connector.poolFigures?.(), replicas: replicas?.all };
    });
    return {
      sessions: this.sessions.size,
      queued: admission.queueLength,
      cache: results.figures,
      sources: figures,
    };
  }

  session(options: SessionOptions = {}): Session {
    this.ended.signal.throwIfAborted();
    let markClosed: () => void;
    const closed = new Promise<void>((resolve) => (markClosed = resolve));
    const session: Session = new Session(
      () => this.services,
      options,
      () => {
        this.sessions.delete(session);
        markClosed();
      },
    );
    this.sessions.set(session, closed);
    return session;
  }

  /** The next statement of every session follows the new config. If this throws, the old one stays. */
  async reload(config: EngineConfig): Promise<void> {
    const old = this.services;
    const next = this.servicesFor(await openSources(config, this.registry, this.logger, old));
    this.ended.signal.throwIfAborted();
    next.gate.audit?.write('reload');
    this.services = next;
    this.lasting.admission.reconfigure(config);
    old.gate.close();
    const retired: Promise<unknown> = this.retire(old, next).finally(() => this.retiring.delete(retired));
    this.retiring.add(retired);
  }

  /** Forgets the cached results, plans and lists of tables. */
  flush(): void {
    for (const source of this.services.sources.all) this.services.changed(source);
    this.services = { ...this.services, plans: new PlanCache() };
  }

  listTables(source: string, options: CallOptions = {}): Promise<readonly TableName[]> {
    return this.call(options, (context) => this.services.sources.get(source).connector.listTables(context));
  }

  /** Describes one table. `name` is written as in `source()`. */
  describeTable(
    name: string,
    options: CallOptions = {},
    tableOptions: Readonly<Record<string, string>> = {},
  ): Promise<ResolvedTable> {
    return this.call(options, (context) =>
      resolveTable(parseSourceName(name, tableOptions), this.services.sources, [], context),
    );
  }

  /** Connects to a source, and returns a description of what answered. */
  checkSource(source: string, options: CallOptions = {}): Promise<string> {
    return this.call(options, async (context) => {
      const { connector } = this.services.sources.get(source);
      return connector.check?.(context) ?? `${(await connector.listTables(context)).length} tables`;
    });
  }

  /** Cancels what is running, then closes every connection and removes every temporary file. */
  close(): Promise<void> {
    return (this.closing ??= this.shutDown());
  }

  private servicesFor(opened: OpenSources): EngineServices & OpenSources {
    const { config, sources, local } = opened;
    return {
      ...opened,
      ...this.lasting,
      logger: this.logger,
      database: local.get,
      gate: new Gate(config.security, this.throttle, this.logger),
      catalog: new SourceCatalog(sources, this.ended.signal),
      plans: new PlanCache(),
      results: new ResultCache(config.dispatcher.query_cache_size),
      changed: (source) => {
        this.services.results.dropAfterWrite(source);
        this.services.catalog.forget(source.name);
      },
    };
  }

  /**
   * Closes what a reload has replaced. A connector waits for the statements and transactions that began with it. The
   * old database waits for its sessions, whose temporary tables it may hold.
   */
  private async retire(old: EngineServices & OpenSources, next: OpenSources): Promise<void> {
    const sessions = [...this.sessions];
    const dropped = old.sources.all.filter((source) => !next.sources.all.includes(source));
    await Promise.all([old.catalog.settled(), ...sessions.map(([session]) => session.settled())]);
    await Promise.allSettled(dropped.map(async ({ connector }) => connector.close?.()));
    if (old.local === next.local) return;
    await Promise.all(sessions.map(([, closed]) => closed));
    await old.local
      .close()
      .catch((error: unknown) => this.logger.error({ err: error }, 'could not close a local database'));
  }

  private async shutDown(): Promise<void> {
    this.ended.abort(new NirvError(SqlState.adminShutdown, 'the engine has been closed'));
    await Promise.all([...this.sessions.keys()].map((session) => session.close()));
    const { catalog, postgresCatalog, sources, local, gate } = this.services;
    await Promise.all([catalog.settled(), postgresCatalog.close(), ...this.retiring]);
    await Promise.allSettled(sources.all.map(async ({ connector }) => connector.close?.()));
    await local.close();
    gate.close();
  }

  private async call<T>(
    { signal, onNotice }: CallOptions,
    work: (context: CallContext) => Promise<T>,
  ): Promise<T> {
    const seconds = this.services.config.dispatcher.default_timeout;
    const limit = new TimeLimit(
      [signal, this.ended.signal],
      seconds,
      () => new NirvError(SqlState.queryCanceled, `the source did not answer within ${seconds} s`),
    );
    try {
      return await limit.spend(() =>
        work({ signal: limit.signal, notice: (message, hint) => onNotice?.({ message, hint }) }),
      );
    } catch (error) {
      throw asNirvError(error);
    } finally {
      limit.dispose();
    }
  }
}
