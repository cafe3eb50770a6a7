/** What every protocol with a socket for each client needs: numbered connections, their limit, and shutting down. */
import { createServer } from 'node:net';
import type { TlsOptions } from 'node:tls';
import type { Logger } from 'pino';
import type { Engine } from '../engine/index.js';
import { NirvError, SqlState } from '../sql/errors.js';
import { settlesWithin } from '../sql/runtime/deadline.js';
import { bind, warnIfOpen, type Binding } from './bind.js';
import { ClientSocket } from './client-socket.js';
import type { Listener, ListenerConfig } from './contract.js';
import { checkListener } from './tls.js';
import { TlsUpgrader } from './tls-upgrader.js';

/** Sockets allowed beyond `max_connections`: a full server must still hear cancel requests, and say that it is full. */
export const SPARE_SOCKETS = 256;
const MAX_CONNECTION_ID = 2 ** 31 - 1;
const SOCKET_OPTIONS = { noDelay: true, allowHalfOpen: true, keepAlive: true, keepAliveInitialDelay: 60_000 };

export interface ClientConnection {
  readonly isLoggedIn: boolean;
  /** Resolves once all that the connection held is freed. Never rejects. */
  readonly finished: Promise<void>;
  /** Stops the statement that is running, tells the client why, and closes. */
  terminate(reason: NirvError): void;
  /** Terminates it once it has no statement running and no transaction open. */
  dismiss(reason: NirvError): void;
}

export interface TcpProtocol<C extends ClientConnection> {
  readonly name: string;
  /** What a client that starts with TLS must find agreed. */
  readonly alpn?: string;
  /** The listener keeps this up to date. */
  readonly connections: Map<number, C>;
  accept(socket: ClientSocket, id: number, logger: Logger): C;
  connectLine(binding: Binding): string;
}

/** Throws when there is no room for another client to log in. */
export function checkRoom(
  connections: ReadonlyMap<unknown, Pick<ClientConnection, 'isLoggedIn'>>,
  config: ListenerConfig,
): void {
  if ([...connections.values()].filter(({ isLoggedIn }) => isLoggedIn).length < config.max_connections)
    return;
  throw new NirvError(SqlState.tooManyConnections, 'sorry, too many clients already', {
    hint: `This listener takes ${config.max_connections}. Raise max_connections in [[protocol_adapters]].`,
  });
}

/** Ends the connection unless `logIn` is done within `seconds`. 0 is no limit. */
export async function withinLoginTime<T>(
  connection: ClientConnection,
  seconds: number,
  logIn: () => Promise<T>,
): Promise<T> {
  const expire = (): void =>
    connection.terminate(new NirvError(SqlState.queryCanceled, `login took longer than ${seconds} s`));
  const timer = seconds > 0 ? setTimeout(expire, Math.min(seconds * 1000, 2 ** 31 - 1)) : undefined;
  try {
    return await logIn();
  } finally {
    clearTimeout(timer);
  }
}

export async function listenOnTcp<C extends ClientConnection>(
  protocol: TcpProtocol<C>,
  engine: Engine,
  config: ListenerConfig,
  logger: Logger,
): Promise<Listener> {
  const { name, connections } = protocol;
  const tls = await checkListener(config, engine.config.security);
  const upgraderFor = (options: TlsOptions): TlsUpgrader =>
    new TlsUpgrader({ ...options, ALPNProtocols: protocol.alpn ? [protocol.alpn] : undefined });
  let upgrader = tls && upgraderFor(tls);
  let lastId = 0;
  const server = createServer(SOCKET_OPTIONS, (socket) => {
    do lastId = (lastId % MAX_CONNECTION_ID) + 1;
    while (connections.has(lastId));
    const id = lastId;
    const ownLogger = logger.child({ connection: id, client: socket.remoteAddress });
    const connection = protocol.accept(new ClientSocket(socket, name, upgrader, ownLogger), id, ownLogger);
    connections.set(id, connection);
    void connection.finished.then(() => connections.delete(id));
  });
  server.maxConnections = config.max_connections + SPARE_SOCKETS;

  const binding = await bind(server, name, config);
  server.on('error', (error) => logger.error({ err: error }, `could not accept a ${name} client`));
  warnIfOpen(binding, config, engine.config.security, logger);

  return {
    port: binding.port,
    connectLine: protocol.connectLine(binding),
    useTls: (options) => void (upgrader = upgraderFor(options)),
    async close(drainSeconds = 0) {
      const closed = new Promise((resolve) => server.close(resolve));
      const reason = new NirvError(
        SqlState.adminShutdown,
        'terminating connection because nirv is shutting down',
      );
      const ended = Promise.all([closed, ...[...connections.values()].map(({ finished }) => finished)]);
      if (drainSeconds > 0) {
        for (const connection of connections.values())
          connection[connection.isLoggedIn ? 'dismiss' : 'terminate'](reason);
        await settlesWithin(ended, drainSeconds);
      }
      for (const connection of connections.values()) connection.terminate(reason);
      await ended;
    },
  };
}
