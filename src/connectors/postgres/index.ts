import { z } from 'zod';
import type { ConnectorType } from '../contract.js';
import { SqlConnector } from '../sql/sql-connector.js';
import { connectionString } from './connection-string.js';
import { PostgresDriver } from './driver.js';
import { sourceOf } from './source.js';

export const connectorType: ConnectorType = {
  parameters: z.strictObject({}),
  connectionString,
  writes: true,
  create: (config, host) => new SqlConnector(host.name, new PostgresDriver(sourceOf(config, host))),
};
