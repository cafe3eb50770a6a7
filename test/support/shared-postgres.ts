/** One PostgreSQL for a whole test run. This file is vitest's globalSetup; tests call `createDatabase`. */
import { createDatabaseAt, startPostgres, type DatabaseOptions } from './postgres-server.js';

/** Test workers start after the global setup, and inherit its environment. */
const VARIABLE = 'SHARED_POSTGRES_URL';

export async function setup(): Promise<() => Promise<void>> {
  const server = await startPostgres();
  process.env[VARIABLE] = server.url();
  return () => server.stop();
}

/** The URL of a new, empty database. */
export function createDatabase(options?: DatabaseOptions): Promise<string> {
  const url = process.env[VARIABLE];
  if (!url) throw new Error('test/support/shared-postgres.ts is not listed as a globalSetup of this run');
  return createDatabaseAt(url, options);
}
