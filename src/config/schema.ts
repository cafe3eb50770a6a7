/** The keys of nirv.toml and their defaults. Each connector type checks its own `parameters`. */
import { z } from 'zod';
import { CONNECTOR_REGISTRY } from '../connectors/registry.js';
import { PROTOCOL_REGISTRY, type ProtocolEntry } from '../protocol/registry.js';
import { present } from '../sql/errors.js';
import { replicaRouting, replicas, routing } from './routing.js';
import { count, oneOf, seconds, secondsOrUnlimited, size } from './scalars.js';
import { limits, security, tlsConfig } from './security-schema.js';

/** The registry's entry for a checked `protocol_type`. */
export function protocolNamed(type: string): ProtocolEntry {
  return present(PROTOCOL_REGISTRY.find(({ name }) => name === type));
}

const protocolAdapter = z
  .strictObject({
    protocol_type: oneOf(
      PROTOCOL_REGISTRY.map(({ name }) => name),
      {
        SQLite:
          'has no wire protocol and needs no section here: its adapter is the nirv/sqlite export, which opens this file',
      },
    ).default('PostgreSQL'),
    bind_address: z.string().trim().min(1).default('127.0.0.1'),
    port: z.int().min(0).max(65535).optional(),
    max_connections: count.default(100),
    connection_timeout: seconds.default(30),
    allowed_hosts: z.array(z.string().min(1)).optional(),
    tls_config: tlsConfig.optional(),
  })
  .transform(({ port, ...adapter }) => {
    return { ...adapter, port: port ?? protocolNamed(adapter.protocol_type).defaultPort };
  });

const poolConfig = z
  .strictObject({
    min_connections: z.int().nonnegative().optional(),
    max_connections: count.default(20),
    connection_timeout: seconds.default(30),
  })
  .refine(({ min_connections = 0, max_connections }) => min_connections <= max_connections, {
    path: ['min_connections'],
    error: 'must not be more than max_connections.',
  })
  .transform((pool) => ({
    ...pool,
    min_connections: pool.min_connections ?? Math.min(2, pool.max_connections),
  }));

const connector = z.strictObject({
  connector_type: oneOf(CONNECTOR_REGISTRY.map(({ name }) => name)),
  connection_string: z.string().optional(),
  replicas: replicas.optional(),
  routing: replicaRouting.optional(),
  writable: z.boolean().default(false),
  cache_ttl: secondsOrUnlimited.default(0),
  parameters: z.unknown().default({}),
  tables: z.unknown().optional(),
  pool_config: poolConfig.prefault({}),
  timeout_config: z
    .strictObject({ connect_timeout: seconds.default(30), query_timeout: secondsOrUnlimited.default(300) })
    .prefault({}),
});

const connectorName = z
  .string()
  .regex(/^[^.]+$/, { error: "cannot be a connector's name. Queries split a name at its first dot." })
  .refine((name) => name !== 'pg_catalog' && name !== 'information_schema', {
    error: "cannot be a connector's name. It is the name of a system schema.",
  });

const dispatcher = z.strictObject({
  max_concurrent_queries: count.default(100),
  enable_cross_connector_joins: z.boolean().default(true),
  default_timeout: secondsOrUnlimited.default(300),
  memory_limit: size.default('2GB'),
  temp_limit: size.optional(),
  shutdown_timeout: secondsOrUnlimited.default(30),
  idle_transaction_timeout: secondsOrUnlimited.default(300),
  query_cache_size: z.number().nonnegative().max(1_000_000).default(100),
  temp_directory: z.string().min(1).optional(),
});

const logging = z.strictObject({
  level: oneOf(['trace', 'debug', 'info', 'warn', 'error', 'silent']).default('info'),
});

const history = z.strictObject({
  enabled: z.boolean().optional(),
  file: z.string().min(1).default('nirv-history.db'),
  max_rows: count.default(10_000),
  max_days: z.number().positive().default(30),
});

export const configSchema = z.strictObject({
  protocol_adapters: z.array(protocolAdapter).prefault([{}]),
  connectors: z.record(connectorName, connector).default({}),
  views: z.record(z.string().min(1), z.strictObject({ sql: z.string().trim().min(1) })).default({}),
  dispatcher: dispatcher.prefault({}),
  routing: routing.prefault({}),
  history: history.prefault({}),
  logging: logging.prefault({}),
  security: security.prefault({}),
  limits: limits.prefault({}),
});

export type ProtocolAdapterConfig = z.output<typeof protocolAdapter>;
export type LoggingConfig = z.output<typeof logging>;
