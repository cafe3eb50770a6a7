/** What protocols and the CLI see of the engine. */
import type { RecordBatch } from 'apache-arrow';
import type { Logger } from 'pino';
import type { Batches, Connector, ConnectorConfig, PoolFigures } from '../connectors/contract.js';
import type { RegistryEntry } from '../connectors/registry.js';
import type { Identity, Peer, SecuritySettings } from '../security/settings.js';
import type { CopyOptions } from '../sql/cells/copy-lines.js';
import type { Table } from '../sql/plan/table.js';
import type { Field, SqlType } from '../sql/types/sql-type.js';
import type { Value } from '../sql/values/value.js';
import type { DialectName } from './parser/client-dialects.js';

/** The part of a checked config that the engine reads. Times are seconds. */
export interface EngineConfig {
  readonly baseDirectory: string;
  readonly connectors: Readonly<Record<string, ConnectorConfig>>;
  readonly views: Readonly<Record<string, { readonly sql: string }>>;
  readonly dispatcher: {
    readonly max_concurrent_queries: number;
    readonly enable_cross_connector_joins: boolean;
    /** 0 is no limit. */
    readonly default_timeout: number;
    /** How long a transaction that has written may wait for its next statement. 0 is no limit. */
    readonly idle_transaction_timeout: number;
    /** Such as `2GB`. */
    readonly memory_limit: string;
    /** The most that may spill. Nine tenths of the free disk when absent. */
    readonly temp_limit?: string;
    /** How long a server that is told to stop waits for its statements. */
    readonly shutdown_timeout: number;
    /** Megabytes of results, for the connectors that have a `cache_ttl`. */
    readonly query_cache_size: number;
    /** Where joins spill. The system's temporary directory when absent. */
    readonly temp_directory?: string;
  };
  readonly routing: {
    /** For each cluster's connector, the catalog under which it reaches each other connector. */
    readonly clusters: Readonly<Record<string, Readonly<Record<string, string>>>>;
    readonly rules: readonly RoutingRule[];
  };
  readonly limits: Limits;
  readonly security: SecuritySettings;
}

export interface RoutingRule {
  readonly cluster: string;
  readonly protocol?: string;
  readonly user?: string;
  readonly tag?: string;
  readonly pattern?: string;
  readonly min_rows?: number;
}

/** docs/security.md says what each one bounds. */
export type Limits = Readonly<
  Record<
    `max_${'statement_bytes' | 'tokens' | 'nesting' | 'plan_nodes' | 'parameters' | 'login_bytes' | 'message_bytes' | 'prepared_statements' | 'cursors' | 'queue_length' | 'result_bytes' | 'results' | 'result_seconds'}`,
    number
  >
>;

/** Someone who has logged in. */
export interface Client {
  readonly identity: Identity;
  readonly peer: Peer;
}

export interface EngineOptions {
  readonly logger?: Logger;
  /** The connector types to choose from, when not the built-in ones. */
  readonly registry?: readonly RegistryEntry[];
}

export interface Notice {
  readonly message: string;
  readonly hint?: string;
}

export interface SessionOptions {
  /** The SQL that its client speaks. PostgreSQL's when absent. */
  readonly dialect?: DialectName;
  /** Schemas that only this session sees, such as a protocol's own catalog. They hide connectors of the same name. */
  readonly connectors?: Readonly<Record<string, Connector>>;
  /** The value of `@@name`, `@name` or `name()`, all in lower case, where the protocol keeps it. */
  readonly variable?: (name: string) => Parameter | undefined;
  /** Drops one of the protocol's own prepared statements, or all. Says whether there was one. */
  readonly deallocate?: (name: string | undefined) => boolean;
  /** What `pg_backend_pid()` gives. */
  readonly processId?: number;
  /** Who logged in. Permissions and the audit log apply only to a session that has a client. */
  readonly client?: Client;
  /** Values that RESET returns to, such as a client's startup parameters. A bad one throws. */
  readonly settings?: Readonly<Record<string, string>>;
  readonly onNotice?: (notice: Notice) => void;
}

/** What the sources have sent so far. */
export interface Progress {
  readonly rows: number;
  readonly bytes: number;
  readonly fragments: number;
  readonly finishedFragments: number;
}

/** The value of `$n`. Without a type it is text, read as whatever type its place calls for. */
export type Parameter =
  | { readonly type: SqlType; readonly value: Value }
  | { readonly type?: undefined; readonly value: string | null };

export interface GivenRows {
  readonly fields: readonly Field[];
  readonly batches: Batches;
}

export interface ExecuteOptions {
  /** Asks the client for the rows of COPY FROM STDIN, in any types that the columns can read. */
  readonly copyIn?: (columns: readonly Field[], options: CopyOptions, signal: AbortSignal) => GivenRows;
  readonly parameters?: readonly Parameter[];
  /** Aborting cancels the statement, at its sources too. It fails with the reason, if that is a NirvError. */
  readonly signal?: AbortSignal;
  readonly onProgress?: (progress: Progress) => void;
}

export interface Description {
  readonly parameters: readonly SqlType[];
  /** Absent when the statement returns no rows. */
  readonly columns?: readonly Field[];
}

/** A running statement. Read `batches` once, to its end, or call `close`. */
export interface Result<Chunk = RecordBatch> {
  /** PostgreSQL's command tag, without a row count: `SELECT`, `EXPLAIN`, `SET`, `BEGIN`. */
  readonly command: string;
  /** Absent when the statement returns no rows. */
  readonly columns?: readonly Field[];
  /** The count for the command tag, when it is not that of the rows returned. */
  readonly rowCount?: number;
  /** The auto-increment key that the source generated for an inserted row. */
  readonly generatedKey?: bigint;
  readonly copy?: CopyOptions;
  /** The rows come from a BINARY cursor. */
  readonly binary?: boolean;
  /** Throws a NirvError unless it has given every row. */
  readonly batches: AsyncIterable<Chunk>;
  close(): Promise<void>;
}

/** The tables of one source, as a catalog lists them: `schema` is absent for its default one. */
export interface SourceDescription {
  readonly name: string;
  readonly tables: readonly Table[];
}

/** What the engine is doing now. */
export interface Load {
  readonly sessions: number;
  readonly queued: number;
  readonly cache: { readonly hits: number; readonly misses: number; readonly bytes: number };
  readonly sources: readonly (SourceSummary & {
    readonly pool?: PoolFigures;
    readonly replicas?: readonly {
      readonly label: string;
      readonly isUp?: boolean;
      readonly running: number;
    }[];
  })[];
}

export interface SourceSummary {
  readonly name: string;
  /** Its `connector_type`. */
  readonly type: string;
  readonly writable: boolean;
}
