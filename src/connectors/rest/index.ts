import { z } from 'zod';
import type { ConnectorType } from '../contract.js';
import { restParameters, type RestParameters } from './parameters.js';
import { RestConnector } from './rest-connector.js';
import { tableSection, type TableSection } from './table-definition.js';

export const connectorType: ConnectorType<RestParameters, Record<string, TableSection>> = {
  parameters: restParameters,
  tables: z.record(z.string(), tableSection),
  create: ({ parameters, tables = {} }, host) => new RestConnector(parameters, tables, host),
};
