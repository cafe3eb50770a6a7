import { pino } from 'pino';
import { unsupported } from '../../sql/errors.js';
import type { Connector, ConnectorConfig, ConnectorHost, ConnectorType } from '../contract.js';
import { DEFAULT_POOL_SIZE } from './subject.js';

/** A connector with no engine around it, and a small pool. One that uses DuckDB must be lent that in `host`. */
export function createConnector<Parameters>(
  type: ConnectorType<Parameters>,
  config: Partial<ConnectorConfig> = {},
  host: Partial<ConnectorHost> = {},
): Connector {
  const notLent = (what: keyof ConnectorHost) => (): never => {
    throw unsupported(`${what} outside an engine`, { hint: 'Pass your own to createConnector.' });
  };
  return type.create(
    {
      connector_type: 'Custom',
      writable: false,
      cache_ttl: 0,
      pool_config: { min_connections: 0, max_connections: DEFAULT_POOL_SIZE, connection_timeout: 30 },
      timeout_config: { connect_timeout: 30, query_timeout: 300 },
      ...config,
      parameters: type.parameters.parse(config.parameters ?? {}),
    },
    {
      name: 'subject',
      baseDirectory: process.cwd(),
      logger: pino({ enabled: false }),
      scratchDirectory: notLent('scratchDirectory'),
      queryLocal: notLent('queryLocal'),
      exportLocal: notLent('exportLocal'),
      ...host,
    },
  );
}
