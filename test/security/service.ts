/** `nirv server` inside the test's process, on a config file that the test can rewrite. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import TOML from '@iarna/toml';
import { createConnection } from 'mysql2/promise';
import pg from 'pg';
import { pino } from 'pino';
import { onTestFinished } from 'vitest';
import { Service } from '../../src/cli/service.js';
import { loadConfig } from '../../src/config/load.js';
import { temporaryDirectory } from '../writes/places.js';

export const MOCK = { mock: { connector_type: 'Mock' } };

/** It lasts for one test. `listener` is added to each of `protocols`. */
export async function startService({ listener = {}, protocols = ['PostgreSQL', 'MySQL'], ...sections }) {
  const directory = temporaryDirectory();
  const file = join(directory, 'nirv.toml');
  const protocol_adapters = protocols.map((protocol_type) => ({ protocol_type, port: 0, ...listener }));
  const rewrite = (changes) =>
    writeFileSync(file, TOML.stringify({ protocol_adapters, connectors: MOCK, ...sections, ...changes }));
  rewrite({});
  const logs = [];
  const service = await Service.start(
    await loadConfig(file, {}),
    pino({ level: 'debug' }, { write: (line) => logs.push(line) }),
  );
  onTestFinished(() => service.stop(false));
  const ports = Object.fromEntries(
    service.connectLines.map((line, index) => [
      protocols[index],
      Number(/(?:-p |127\.0\.0\.1:)(\d+)/i.exec(line)[1]),
    ]),
  );
  return {
    service,
    directory,
    logs,
    ports,
    reload: (changes) => (rewrite(changes), service.reload()),
    async postgres(options = {}) {
      const client = new pg.Client({
        host: '127.0.0.1',
        port: ports.PostgreSQL,
        user: 'ann',
        database: 'nirv',
        ...options,
      }).on('error', () => undefined);
      await client.connect();
      return client;
    },
    mysql: async (options = {}) =>
      (await createConnection({ host: '127.0.0.1', port: ports.MySQL, user: 'ann', ...options })).on(
        'error',
        () => undefined,
      ),
  };
}
