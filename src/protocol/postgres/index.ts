/** The PostgreSQL wire protocol, version 3.0. */
import type { Logger } from 'pino';
import type { Engine } from '../../engine/index.js';
import type { Listener, ListenerConfig } from '../contract.js';
import { checkRoom, listenOnTcp } from '../tcp-listener.js';
import { Connection, type ConnectionHost } from './connection.js';
import { DATABASE } from './startup.js';

export function listen(engine: Engine, config: ListenerConfig, logger: Logger): Promise<Listener> {
  const connections = new Map<number, Connection>();
  const host: ConnectionHost = {
    engine,
    config,
    cancel: ({ processId, secret }) => connections.get(processId)?.cancel(secret),
    checkRoom: () => checkRoom(connections, config),
  };
  return listenOnTcp(
    {
      name: 'PostgreSQL',
      alpn: 'postgresql',
      connections,
      accept: (socket, id, ownLogger) => new Connection(socket, id, host, ownLogger),
      connectLine: (binding) => `psql -h ${binding.host} -p ${binding.port} ${DATABASE}`,
    },
    engine,
    config,
    logger,
  );
}
