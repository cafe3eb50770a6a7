import { z } from 'zod';
import { isLoopback } from '../../security/settings.js';
import type { ConnectorType } from '../contract.js';
import { FlightDriver } from './driver.js';
import { FlightConnector } from './flight-connector.js';
import { parameters, type FlightParameters } from './parameters.js';

export const connectorType: ConnectorType<FlightParameters> = {
  parameters,
  connectionString: z
    .string()
    .describe('Such as grpc+tls://user:password@host:32010')
    .refine((text) => URL.canParse(text) && /^grpc(\+tcp|\+tls)?:\/\/[^/]+:\d+\/?$/.test(text), {
      error: 'must be a URL such as grpc+tls://user:password@host:32010.',
      abort: true,
    })
    .refine(
      (text) =>
        ((url) => url.password === '' || url.protocol === 'grpc+tls:' || isLoopback(url.hostname))(
          new URL(text),
        ),
      { error: 'would send its password in clear. Use grpc+tls.' },
    ),
  create: (config, host) => new FlightConnector(host.name, new FlightDriver(config, host)),
};
