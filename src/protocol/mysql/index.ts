/** MySQL's client/server protocol, as of version 8.0. */
import type { Logger } from 'pino';
import type { Engine } from '../../engine/index.js';
import type { Listener, ListenerConfig } from '../contract.js';
import { listenOnTcp } from '../tcp-listener.js';
import { Connection } from './connection.js';
import { Server } from './server.js';

export async function listen(engine: Engine, config: ListenerConfig, logger: Logger): Promise<Listener> {
  const server = new Server(engine, config);
  const listener = await listenOnTcp(
    {
      name: 'MySQL',
      connections: server.connections,
      accept: (socket, id, ownLogger) => new Connection(socket, id, server, ownLogger),
      connectLine: ({ host, port }) => `mysql -h ${host} -P ${port}`,
    },
    engine,
    config,
    logger,
  );
  server.port = listener.port;
  return listener;
}
