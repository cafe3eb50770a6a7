import type { Logger } from 'pino';
import { present } from '../../sql/errors.js';
import type { ConnectorConfig, ConnectorHost } from '../contract.js';
import { optionsPassedOver, resolveFiles } from './connection-string.js';
import { ServerZones } from './server-zones.js';

/** One configured server. Times are seconds, and 0 is no limit. */
export interface Source {
  readonly name: string;
  readonly url: string;
  readonly writable: boolean;
  readonly logger: Logger;
  readonly pool: ConnectorConfig['pool_config'];
  readonly timeouts: ConnectorConfig['timeout_config'];
  readonly zones: ServerZones;
  scratchDirectory(): Promise<string>;
}

export function sourceOf(config: ConnectorConfig, host: ConnectorHost): Source {
  const url = resolveFiles(present(config.connection_string, 'connection_string'), host.baseDirectory);
  for (const [option] of optionsPassedOver(url))
    host.logger.warn({ source: host.name, option }, 'a security option of the URL is not applied');
  return {
    name: host.name,
    url,
    writable: config.writable,
    logger: host.logger,
    pool: config.pool_config,
    timeouts: config.timeout_config,
    zones: new ServerZones(host.name),
    scratchDirectory: () => host.scratchDirectory(),
  };
}
