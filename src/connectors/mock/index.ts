import type { ConnectorType } from '../contract.js';
import { MockConnector } from './mock-connector.js';
import { mockParameters, type MockParameters } from './parameters.js';

export const connectorType: ConnectorType<MockParameters> = {
  parameters: mockParameters,
  create: (config, host) => new MockConnector(host.name, config.parameters),
};
