import { z } from 'zod';
import { isLoopback } from '../../security/settings.js';
import type { ConnectorType } from '../contract.js';
import { SqlConnector } from '../sql/sql-connector.js';
import { TrinoDriver } from './driver.js';
import { parameters, type TrinoParameters } from './parameters.js';

export const connectorType: ConnectorType<TrinoParameters> = {
  parameters,
  connectionString: z
    .string()
    .describe('Such as https://user:password@host:8443/catalog/schema')
    .refine((text) => URL.canParse(text) && /^https?:\/\/[^/]+\/[^/?]+(\/[^/?]+)?$/.test(text), {
      error: 'must be a URL such as https://user:password@host:8443/catalog/schema.',
      abort: true,
    })
    .refine(
      (text) =>
        ((url) => url.password === '' || url.protocol === 'https:' || isLoopback(url.hostname))(
          new URL(text),
        ),
      { error: 'would send its password in clear. Use https.' },
    ),
  create: (config, host) => new SqlConnector(host.name, new TrinoDriver(config, host)),
};
