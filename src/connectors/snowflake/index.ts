import { isLoopback } from '../../security/settings.js';
import type { ConnectorType } from '../contract.js';
import { httpUrl } from '../http/settings.js';
import { SqlConnector } from '../sql/sql-connector.js';
import { SnowflakeDriver } from './driver.js';
import { parameters, type SnowflakeParameters } from './parameters.js';

export const connectorType: ConnectorType<SnowflakeParameters> = {
  parameters,
  connectionString: httpUrl.refine((text) => /^https/i.test(text) || isLoopback(new URL(text).hostname), {
    error: 'would send its token in clear. Use https.',
  }),
  create: (config, host) => new SqlConnector(host.name, new SnowflakeDriver(config, host)),
};
