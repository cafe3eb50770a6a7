import { z } from 'zod';
import { present } from '../../sql/errors.js';
import type { ConnectorType } from '../contract.js';
import { SqlConnector } from '../sql/sql-connector.js';
import { connectionString, parseAddress } from './address.js';
import { MysqlDriver } from './driver.js';

export const connectorType: ConnectorType = {
  parameters: z.strictObject({}),
  connectionString,
  writes: true,
  create(config, host) {
    const address = parseAddress(present(config.connection_string, 'connection_string'), host.baseDirectory);
    return new SqlConnector(
      host.name,
      new MysqlDriver({ name: host.name, address, config, logger: host.logger }),
    );
  },
};
