/** A server for the file that imports this, and ways to drive it. */
import { createConnection } from 'mysql2/promise';
import { pino } from 'pino';
import { afterAll, afterEach, beforeAll, expect, vi } from 'vitest';
import { readContext } from '../../src/connectors/conformance/reading.js';
import { parseAddress } from '../../src/connectors/mysql/address.js';
import { MysqlDriver } from '../../src/connectors/mysql/driver.js';
import { series, startMysql } from '../support/mysql-server.js';
import { startRelay } from '../support/relay.js';
import { run, statement } from './driver-statements.js';

export let server, admin;
export const cleanups = [];

beforeAll(async () => {
  server = await startMysql({ timeZone: '+09:00' });
  admin = await createConnection({ uri: server.url(), multipleStatements: true, rowsAsArray: true });
});
afterEach(async () => {
  vi.useRealTimers();
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
});
afterAll(async () => {
  await admin?.end();
  await server?.stop();
});

export function open({
  url = server.url(),
  pool = {},
  timeouts = {},
  logger = pino({ enabled: false }),
} = {}) {
  const driver = new MysqlDriver({
    name: 'shop',
    logger,
    address: parseAddress(url, '.'),
    config: {
      pool_config: { min_connections: 0, max_connections: 1, connection_timeout: 60, ...pool },
      timeout_config: { connect_timeout: 60, query_timeout: 0, ...timeouts },
    },
  });
  cleanups.push(() => driver.close());
  return driver;
}

export async function relayed() {
  const relay = await startRelay(server.port);
  cleanups.push(() => relay.stop());
  return { relay, url: relay.url(server.url()) };
}

export const value = async (driver, sql, type, parameters) =>
  (await run(driver, statement(`select ${sql}`, [type], parameters)))[0][0];
export const ask = async (sql) => (await admin.query(sql))[0];
export const eventually = (check) => expect.poll(check, { timeout: 60_000 });
export const running = async (word) =>
  (
    await ask(
      `select id from information_schema.processlist where info like '%${word}%' and id <> connection_id()`,
    )
  ).flat();
export const status = async (name) => Number((await ask(`show global status like '${name}'`))[0][1]);
export const describeTable = (driver, name, previous) => driver.describe({ name }, readContext(), previous);

export const ENDLESS = statement(`select seq as endless, hex(seq * 1000003) from ${series(1e11)}`, [
  'int8',
  'text',
]);
export const SILENT = statement(`select seq as silent from ${series(1e11)} where seq * 0 = 1`, ['int8']);
