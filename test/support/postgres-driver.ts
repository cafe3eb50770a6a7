/** The PostgreSQL driver on its own, given statements that are written by hand. */
import { tmpdir } from 'node:os';
import { pino } from 'pino';
import { readContext, readRows } from '../../src/connectors/conformance/reading.js';
import { PostgresDriver } from '../../src/connectors/postgres/driver.js';
import { ServerZones } from '../../src/connectors/postgres/server-zones.js';
import { parseTypeName } from '../../src/sql/types/sql-type.js';
import { readingUrl } from './shared-postgres.js';

export function openDriver(
  url: string,
  { pool = {}, timeouts = {}, logger = pino({ enabled: false }) } = {},
): PostgresDriver {
  return new PostgresDriver({
    name: 'shop',
    url: readingUrl(url),
    logger,
    zones: new ServerZones('shop'),
    scratchDirectory: async () => tmpdir(),
    pool: { min_connections: 0, max_connections: 1, connection_timeout: 60, ...pool },
    timeouts: { connect_timeout: 60, query_timeout: 0, ...timeouts },
  });
}

/** `columns` maps names to types. */
export function statement(text: string, columns: Record<string, string>, parameters = []) {
  const fields = Object.entries(columns).map(([name, type]) => ({
    name,
    type: parseTypeName(type),
    nullable: true,
  }));
  return { text, parameters, columns: fields };
}

/** Runs `work` on a connection from the pool. */
export async function borrowing(driver: PostgresDriver, work) {
  const connection = await driver.connect(readContext());
  try {
    return await work(connection);
  } finally {
    await connection.release();
  }
}

/** The rows as PostgreSQL's text, from a driver or from one of its connections. */
export function read(from, remote, context = {}) {
  if (from instanceof PostgresDriver)
    return borrowing(from, (connection) => read(connection, remote, context));
  return readRows(from.read(remote, readContext(context)), remote.columns);
}
