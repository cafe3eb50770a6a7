import type { Protocol } from './contract.js';

export interface ProtocolEntry {
  /** The value of `protocol_type`. */
  readonly name: 'PostgreSQL' | 'MySQL' | 'FlightSQL' | 'Trino' | 'Snowflake' | 'Admin';
  readonly defaultPort: number;
  /** A listener loads only when a config uses it. */
  load(): Promise<Protocol>;
}

export const PROTOCOL_REGISTRY: readonly ProtocolEntry[] = [
  { name: 'PostgreSQL', defaultPort: 5432, load: () => import('./postgres/index.js') },
  { name: 'MySQL', defaultPort: 3306, load: () => import('./mysql/index.js') },
  { name: 'FlightSQL', defaultPort: 32010, load: () => import('./flight/index.js') },
  { name: 'Trino', defaultPort: 8080, load: () => import('./trino/index.js') },
  { name: 'Snowflake', defaultPort: 8443, load: () => import('./snowflake/index.js') },
  { name: 'Admin', defaultPort: 8090, load: () => import('./admin/index.js') },
];
