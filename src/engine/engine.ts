import { setMaxListeners } from 'node:events';
import type { CallContext, ConnectorHost } from '../connectors/contract.js';
import { CONNECTOR_REGISTRY } from '../connectors/registry.js';
import { asNirvError, NirvError, SqlState } from '../sql/errors.js';
import type { Table, TableName } from '../sql/table.js';
import { PlanCache } from './cache/plan-cache.js';
import { ResultCache } from './cache/result-cache.js';
import { PostgresCatalog } from './catalog/postgres-catalog.js';
import { resolveTable } from './catalog/resolve-table.js';
import { SourceCatalog } from './catalog/source-catalog.js';
import { ViewConnector } from './catalog/views.js';
import { Admission } from './dispatcher/admission.js';
import { ownSource, Sources } from './dispatcher/sources.js';
import { TimeLimit } from './dispatcher/time-limit.js';
import type { LocalDatabase } from './executor/local-database.js';
import type { EngineConfig, EngineOptions, Notice, SessionOptions, SourceSummary } from './interface.js';
import type { ResolvedTable } from './planner/binder/environment.js';
import { parseSourceName } from './planner/table-references.js';
import { VIEW_SCHEMA } from './server-identity.js';
import { Session } from './session.js';
import { SILENT } from './silent-logger.js';
import type { SessionHost } from './statements/query-runner.js';

interface CallOptions {
  readonly signal?: AbortSignal;
  readonly onNotice?: (notice: Notice) => void;
}

/** The connectors and the local database, which all sessions share. */
export class Engine {
  private readonly sessions = new Set<Session>();
  private readonly host: SessionHost;
  private readonly ended = new AbortController();
  private closing?: Promise<void>;

  private constructor(
    parts: Pick<SessionHost, 'config' | 'sources' | 'database' | 'logger'>,
    private readonly closeDatabase: () => Promise<void>,
  ) {
    setMaxListeners(0, this.ended.signal);
    const catalog = new SourceCatalog(parts.sources, this.ended.signal);
    const results = new ResultCache(parts.config.dispatcher.query_cache_size);
    this.host = {
      ...parts,
      catalog,
      changed(source) {
        results.dropAfterWrite(source);
        catalog.forget(source.name);
      },
      postgresCatalog: new PostgresCatalog(),
      plans: new PlanCache(),
      results,
      admission: new Admission(parts.config.dispatcher.max_concurrent_queries),
    };
  }

  /** Contacts no source, and starts DuckDB only when a query needs it. */
  static async open(
    config: EngineConfig,
    { logger = SILENT, registry = CONNECTOR_REGISTRY }: EngineOptions = {},
  ): Promise<Engine> {
    const { baseDirectory, dispatcher } = config;
    const configured = await Promise.all(
      Object.entries(config.connectors).map(async ([name, section]) => {
        const entry = registry.find((each) => each.name === section.connector_type);
        if (!entry)
          throw new NirvError(
            SqlState.configFileError,
            `connector "${name}" has the unknown type "${section.connector_type}"`,
          );
        return { name, section, words: entry.words, type: (await entry.load()).connectorType };
      }),
    );

    let opening: Promise<LocalDatabase> | undefined;
    const database = (): Promise<LocalDatabase> =>
      (opening ??= import('./executor/local-database.js').then(({ LocalDatabase }) =>
        LocalDatabase.open({
          memoryLimit: dispatcher.memory_limit,
          tempDirectory: dispatcher.temp_directory,
          directories: configured.flatMap(
            ({ type, section }) => type.directories?.(section, baseDirectory) ?? [],
          ),
        }),
      ));
    const hostFor = (name: string): ConnectorHost => ({
      name,
      baseDirectory,
      logger: logger.child({ connector: name }),
      scratchDirectory: async () => (await database()).scratchDirectory,
      async *queryLocal(sql, fields, signal) {
        yield* (await database()).query(sql, fields, signal);
      },
      exportLocal: async (...given) => (await database()).export(...given),
    });
    const views = new ViewConnector(config.views, () => sources);
    const sources: Sources = new Sources([
      ...configured.map(({ name, words, section, type }) => ({
        name,
        words,
        type: section.connector_type,
        querySeconds: section.timeout_config.query_timeout,
        cacheSeconds: section.cache_ttl,
        descriptions: new Map<string, Table>(),
        connector: type.create(section, hostFor(name)),
      })),
      ...(Object.keys(config.views).length > 0 ? [ownSource(VIEW_SCHEMA, 'Views', views)] : []),
    ]);
    return new Engine({ config, sources, database, logger }, async () =>
      (await opening?.catch(() => undefined))?.close(),
    );
  }

  get config(): EngineConfig {
    return this.host.config;
  }

  get sources(): SourceSummary[] {
    return this.host.sources.all.map(({ name, type, connector }) => ({
      name,
      type,
      writable: connector.writer !== undefined,
    }));
  }

  session(options: SessionOptions = {}): Session {
    this.ended.signal.throwIfAborted();
    const session: Session = new Session(this.host, options, () => void this.sessions.delete(session));
    this.sessions.add(session);
    return session;
  }

  listTables(source: string, options: CallOptions = {}): Promise<readonly TableName[]> {
    return this.call(options, (context) => this.host.sources.get(source).connector.listTables(context));
  }

  /** Takes a name as `source()` does. */
  describeTable(
    name: string,
    options: CallOptions = {},
    tableOptions: Readonly<Record<string, string>> = {},
  ): Promise<ResolvedTable> {
    return this.call(options, (context) =>
      resolveTable(parseSourceName(name, tableOptions), this.host.sources, [], context),
    );
  }

  /** Reaches a source and says what answered. */
  checkSource(source: string, options: CallOptions = {}): Promise<string> {
    return this.call(options, async (context) => {
      const { connector } = this.host.sources.get(source);
      return connector.check?.(context) ?? `${(await connector.listTables(context)).length} tables`;
    });
  }

  /** Cancels what is running, then closes every connection and removes every temporary file. */
  close(): Promise<void> {
    return (this.closing ??= this.shutDown());
  }

  private async shutDown(): Promise<void> {
    this.ended.abort(new NirvError(SqlState.adminShutdown, 'the engine has been closed'));
    await Promise.all([...this.sessions].map((session) => session.close()));
    await Promise.all([this.host.catalog.settled(), this.host.postgresCatalog.close()]);
    await Promise.allSettled(this.host.sources.all.map(async ({ connector }) => connector.close?.()));
    await this.closeDatabase();
  }

  private async call<T>(
    { signal, onNotice }: CallOptions,
    work: (context: CallContext) => Promise<T>,
  ): Promise<T> {
    const seconds = this.host.config.dispatcher.default_timeout;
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
