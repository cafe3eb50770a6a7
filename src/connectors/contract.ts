/** What the engine asks of a source. A connector is correct with only listTables, describe and scan. */
import type { Logger } from 'pino';
import type { ZodType } from 'zod';
import type { Table } from '../sql/plan/table.js';
import type { Field } from '../sql/types/sql-type.js';
import type { Batches, Reader } from './reading.js';
import type { Writer } from './writing.js';

export type * from './reading.js';

export interface Connector<T extends Table = Table> extends Reader<T> {
  /** Present when the config makes it `writable`. */
  readonly writer?: Writer;
}

export interface ReplicaRouting {
  readonly strategy: 'round_robin' | 'least_loaded' | 'weighted' | 'failover';
  readonly primary_weight: number;
  readonly health_interval: number;
  readonly max_running: number;
  readonly max_queued: number;
}

/** A `[connectors.NAME]` section, with defaults filled in. Times are seconds. */
export interface ConnectorConfig<Parameters = unknown, Tables = unknown> {
  /** The name that the registry gives the type. */
  readonly connector_type: string;
  readonly connection_string?: string;
  /** More servers with the same data. The engine makes a connector for each. */
  readonly replicas?: readonly { readonly connection_string: string; readonly weight: number }[];
  readonly routing?: ReplicaRouting;
  readonly writable: boolean;
  /** How long a result that read it may be given again. 0 is not at all. */
  readonly cache_ttl: number;
  readonly parameters: Parameters;
  /** The `[connectors.NAME.tables.X]` sections, if the type takes them. */
  readonly tables?: Tables;
  readonly pool_config: {
    readonly min_connections: number;
    readonly max_connections: number;
    readonly connection_timeout: number;
  };
  readonly timeout_config: { readonly connect_timeout: number; readonly query_timeout: number };
}

/** What the engine lends a connector. */
export interface ConnectorHost {
  /** The connector's name in the config. */
  readonly name: string;
  /** What relative paths in the config start from. */
  readonly baseDirectory: string;
  readonly logger: Logger;
  /** A private directory that DuckDB may read. It is removed when the engine closes. */
  scratchDirectory(): Promise<string>;
  /** Runs a query in the engine's DuckDB. Its columns must have the `duckdbType` of `fields`. */
  queryLocal(sql: string, fields: readonly Field[], signal: AbortSignal): Batches;
  /** Has DuckDB write the rows as a Parquet file, in one of the connector's directories. Gives their number. */
  exportLocal(file: ParquetExport, rows: Batches, signal: AbortSignal): Promise<number>;
}

export interface ParquetExport {
  readonly path: string;
  readonly fields: readonly Field[];
  /** The file's columns, as SQL over `fields`, which are called c0, c1 and so on. */
  readonly items: readonly string[];
}

/** What a connector's folder exports. */
export interface ConnectorType<Parameters = unknown, Tables = unknown> {
  /** Checks `parameters` and fills in its defaults. */
  readonly parameters: ZodType<Parameters>;
  /** Checks `tables`, which is `{}` when the config has none. Without it, the type takes none. */
  readonly tables?: ZodType<Tables>;
  /** Checks `connection_string`. Without it, the type takes none. */
  readonly connectionString?: ZodType<string>;
  /** Whether its config may say `writable = true`. */
  readonly writes?: boolean;
  /** The directories that DuckDB must be allowed to read for this connector. */
  directories?(config: ConnectorConfig<Parameters, Tables>, baseDirectory: string): readonly string[];
  /** Must not contact the source: one that is down fails only the queries that need it. */
  create(config: ConnectorConfig<Parameters, Tables>, host: ConnectorHost): Connector;
}
