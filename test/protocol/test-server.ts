import { pino } from 'pino';
import { listen as listenForPostgres } from '../../src/protocol/postgres/index.js';
import { openEngine } from '../support/engine.js';

export const LISTENER = { bind_address: '127.0.0.1', port: 0, max_connections: 100, connection_timeout: 60 };

export const mockSource = (tables) => ({ connector_type: 'Mock', parameters: { tables } });

/** An engine behind a listener on a free port. `logs` gathers its warnings and errors. */
export async function startServer(connectors, config = {}, listen = listenForPostgres) {
  const engine = await openEngine(connectors);
  const logs = [];
  const logger = pino({ level: 'warn' }, { write: (line) => logs.push(JSON.parse(line)) });
  const listener = await listen(engine, { ...LISTENER, ...config }, logger);
  return {
    engine,
    listener,
    logger,
    logs,
    port: listener.port,
    async stop() {
      await listener.close();
      await engine.close();
    },
  };
}
