import type { ConnectorType } from './contract.js';

export interface RegistryEntry {
  /** The value of `connector_type`. */
  readonly name: string;
  /** What `source('word.table')` may call it. */
  readonly words: readonly string[];
  /** Drivers load only when a config uses them. */
  load(): Promise<{ readonly connectorType: ConnectorType }>;
}

export const CONNECTOR_REGISTRY: readonly RegistryEntry[] = [
  { name: 'PostgreSQL', words: ['postgres'], load: () => import('./postgres/index.js') },
  { name: 'MySQL', words: ['mysql'], load: () => import('./mysql/index.js') },
  { name: 'SQLite', words: ['sqlite'], load: () => import('./sqlite/index.js') },
  { name: 'File', words: ['file'], load: () => import('./file/index.js') },
  { name: 'REST', words: ['api', 'rest'], load: () => import('./rest/index.js') },
  { name: 'LLM', words: ['llm'], load: () => import('./llm/index.js') },
  { name: 'Trino', words: ['trino'], load: () => import('./trino/index.js') },
  { name: 'FlightSQL', words: ['flight'], load: () => import('./flight/index.js') },
  { name: 'Snowflake', words: ['snowflake'], load: () => import('./snowflake/index.js') },
  { name: 'Custom', words: [], load: () => import('./custom/index.js') },
  { name: 'Mock', words: ['mock'], load: () => import('./mock/index.js') },
];
