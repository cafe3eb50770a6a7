import { createConnection } from 'mysql2/promise';
import { afterAll, afterEach, beforeAll, expect } from 'vitest';
import { listen } from '../../../src/protocol/mysql/index.js';
import { startServer } from '../test-server.js';

export const startMysqlServer = (connectors, config = {}) => startServer(connectors, config, listen);

/** With these options, mysql2 changes no value. */
const EXACT = { supportBigNumbers: true, dateStrings: true, jsonStrings: true, rowsAsArray: true };

export const rowsOf = async (client, sql, values = undefined) => (await client.query(sql, values))[0];

/** Call it at the top of a test file. Clients from `connect` last for one test. */
export function useServer(connectors) {
  const clients = [];
  const state = {
    server: undefined,
    async connect(options = {}) {
      const address = { host: '127.0.0.1', port: state.server.port };
      const client = await createConnection({ ...address, user: 'ann', ...EXACT, ...options });
      clients.push(client.on('error', () => undefined));
      return client;
    },
  };
  beforeAll(async () => void (state.server = await startMysqlServer(await connectors())));
  afterEach(() => {
    for (const client of clients.splice(0)) client.destroy();
    expect(state.server.logs.splice(0)).toEqual([]);
  });
  afterAll(() => state.server?.stop());
  return state;
}
