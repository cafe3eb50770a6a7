/**
 * One PostgreSQL for a whole test run. This file is vitest's globalSetup; tests call `createDatabase`.
 * `POSTGRES_VERSION` chooses its release, and `POSTGRES_STANDBY=1` gives it a hot standby for nirv to read.
 */
import {
  createDatabaseAt,
  JUDGE_VERSION,
  POSTGRES_VERSION,
  REPLICATING,
  startPostgres,
  type DatabaseOptions,
} from './postgres-server.js';

/** Test workers start after the global setup, and inherit its environment. */
const [SOURCE, JUDGE, STANDBY] = ['SHARED_POSTGRES_URL', 'SHARED_JUDGE_URL', 'SHARED_STANDBY_URL'];

export async function setup(): Promise<() => Promise<unknown>> {
  const replicating = process.env.POSTGRES_STANDBY ? REPLICATING : undefined;
  // Autovacuum would keep visiting the hundreds of databases that tests have finished with.
  const settings = { autovacuum: 'off', ...replicating };
  const [source, judge] = await Promise.all([
    startPostgres(settings),
    POSTGRES_VERSION === JUDGE_VERSION ? undefined : startPostgres({}, { version: JUDGE_VERSION }),
  ]);
  const standby = replicating && (await startPostgres(settings, { standbyOf: source.url() }));
  process.env[SOURCE] = source.url();
  process.env[JUDGE] = (judge ?? source).url();
  if (standby) process.env[STANDBY] = standby.url();
  return () => Promise.all([source.stop(), judge?.stop(), standby?.stop()]);
}

/** The URL of a new, empty database. One for a `judge` is of the judge's release, whatever the sources' is. */
export function createDatabase(options?: DatabaseOptions & { readonly judge?: boolean }): Promise<string> {
  const url = process.env[options?.judge ? JUDGE : SOURCE];
  if (!url) throw new Error('test/support/shared-postgres.ts is not listed as a globalSetup of this run');
  return createDatabaseAt(url, options);
}

/** Where nirv reads a database of the shared server: at its standby, if this run has one. */
export function readingUrl(url: string): string {
  const [source, standby] = [process.env[SOURCE], process.env[STANDBY]];
  return source && standby ? url.replace(new URL(source).host, new URL(standby).host) : url;
}
