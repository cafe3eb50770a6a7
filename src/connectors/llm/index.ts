import type { ConnectorType } from '../contract.js';
import { LlmConnector } from './llm-connector.js';
import { llmParameters, llmTables, type LlmParameters, type LlmTables } from './parameters.js';

export const connectorType: ConnectorType<LlmParameters, LlmTables> = {
  parameters: llmParameters,
  tables: llmTables,
  create: ({ parameters, tables }, { name }) => new LlmConnector(name, parameters, tables),
};
