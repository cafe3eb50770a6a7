/** The PostgreSQL wire protocol, version 3.0. */
import { createServer } from 'node:net';
import type { Logger } from 'pino';
import type { Engine } from '../../engine/engine.js';
import { NirvError, SqlState } from '../../sql/errors.js';
import { bind } from '../bind.js';
import type { Listener, ListenerConfig } from '../contract.js';
import { Connection, type ConnectionHost } from './connection.js';
import { DATABASE } from './startup.js';

/** Sockets allowed beyond `max_connections`: a full server must still hear cancel requests, and say that it is full. */
const SPARE_SOCKETS = 256;
const MAX_PROCESS_ID = 2 ** 31 - 1;
const KEEP_ALIVE_MS = 60_000;

export async function listen(engine: Engine, config: ListenerConfig, logger: Logger): Promise<Listener> {
  const connections = new Map<number, Connection>();
  const host: ConnectionHost = {
    engine,
    loginSeconds: config.connection_timeout,
    cancel: ({ processId, secret }) => connections.get(processId)?.cancel(secret),
    checkRoom() {
      if ([...connections.values()].filter(({ isLoggedIn }) => isLoggedIn).length < config.max_connections)
        return;
      throw new NirvError(SqlState.tooManyConnections, 'sorry, too many clients already', {
        hint: `This listener takes ${config.max_connections}. Raise max_connections in [[protocol_adapters]].`,
      });
    },
  };

  let lastId = 0;
  const options = {
    noDelay: true,
    allowHalfOpen: true,
    keepAlive: true,
    keepAliveInitialDelay: KEEP_ALIVE_MS,
  };
  const server = createServer(options, (socket) => {
    do lastId = (lastId % MAX_PROCESS_ID) + 1;
    while (connections.has(lastId));
    const id = lastId;
    const connection = new Connection(
      socket,
      id,
      host,
      logger.child({ connection: id, client: socket.remoteAddress }),
    );
    connections.set(id, connection);
    void connection.finished.then(() => connections.delete(id));
  });
  server.maxConnections = config.max_connections + SPARE_SOCKETS;

  const binding = await bind(server, 'PostgreSQL', config);
  server.on('error', (error) => logger.error({ err: error }, 'could not accept a PostgreSQL client'));
  if (!binding.isLoopback) {
    logger.warn(
      `nirv has no authentication: anyone who can reach ${config.bind_address} port ${binding.port} can read every source`,
    );
  }

  return {
    port: binding.port,
    connectLine: `psql -h ${binding.host} -p ${binding.port} ${DATABASE}`,
    async close() {
      const closed = new Promise((resolve) => server.close(resolve));
      const reason = new NirvError(
        SqlState.adminShutdown,
        'terminating connection because nirv is shutting down',
      );
      for (const connection of connections.values()) connection.terminate(reason);
      await Promise.all([closed, ...[...connections.values()].map(({ finished }) => finished)]);
    },
  };
}
