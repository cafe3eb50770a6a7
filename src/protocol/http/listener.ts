/** What every HTTP listener needs: TLS, the guard, routes, and shutting down. */
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { createServer as createSecureServer, Server as SecureServer } from 'node:https';
import type { Logger } from 'pino';
import type { Engine } from '../../engine/index.js';
import { asNirvError, NirvError, SqlState } from '../../sql/errors.js';
import { settlesWithin } from '../../sql/runtime/deadline.js';
import { bind, warnIfOpen } from '../bind.js';
import type { Listener, ListenerConfig } from '../contract.js';
import { audited } from '../logins.js';
import type { Desk } from '../results/desk.js';
import { checkListener, checkTransport, peerOf } from '../tls.js';
import { Exchange, type Reply, type Route } from './exchange.js';
import { checkOrigin } from './guard.js';

/** A client keeps several sockets, for polls and downloads. */
const SOCKETS_FOR_EACH_CONNECTION = 10;
const KEEP_ALIVE_MS = 120_000;
const ALWAYS = {
  'cache-control': 'no-store',
  'x-content-type-options': 'nosniff',
};

export interface HttpProtocol {
  readonly name: string;
  readonly desk?: Desk;
  readonly routes: readonly Route[];
  /** For an error that a route throws. */
  refusal(error: NirvError, request: IncomingMessage): Reply;
  connectLine(url: URL): string;
}

function dispatch(routes: readonly Route[], exchange: Exchange): ReturnType<Route[1]> {
  const { request, url } = exchange;
  const given = `${request.method ?? ''} ${url.pathname}`.split('/');
  for (const [pattern, answer] of routes) {
    const parts = pattern.split('/');
    if (parts.length === given.length && parts.every((part, index) => part === '*' || part === given[index]))
      return answer(exchange, ...given.filter((_, index) => parts[index] === '*'));
  }
  throw new NirvError(SqlState.invalidCursorName, `there is nothing at ${given.join('/').slice(0, 200)}`);
}

export async function listenOnHttp(
  protocol: HttpProtocol,
  engine: Engine,
  config: ListenerConfig,
  logger: Logger,
): Promise<Listener> {
  const { name, desk, routes } = protocol;
  const serve = async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
    let reply: Reply | undefined;
    for (const [header, value] of Object.entries(ALWAYS)) response.setHeader(header, value);
    try {
      const peer = peerOf(name, request.socket);
      const url = checkOrigin(request, peer.isEncrypted, config);
      audited(engine, peer, () => checkTransport(peer, config.tls_config));
      reply = await dispatch(routes, new Exchange(request, response, url, peer, engine, config));
    } catch (thrown) {
      const error = asNirvError(thrown);
      if (error.code === SqlState.internalError && !request.socket.destroyed)
        logger.error({ err: thrown }, 'internal error');
      reply = protocol.refusal(error, request);
    }
    if (!reply) return;
    const { status = 200, headers, body = '' } = reply;
    const unread = request.complete || request.method === 'GET' ? {} : { connection: 'close' };
    response
      .writeHead(status, {
        'content-type': 'application/json; charset=utf-8',
        ...unread,
        ...(status === 204 ? {} : { 'content-length': Buffer.byteLength(body) }),
        ...headers,
      })
      .end(body);
  };

  try {
    const tls = await checkListener(config, engine.config.security);
    const timeout = Math.min(Math.ceil(config.connection_timeout * 1000), 300_000);
    // Trino's clients carry their prepared statements in headers.
    const options = {
      maxHeaderSize: 1 << 20,
      headersTimeout: timeout,
      connectionsCheckingInterval: 1000,
      keepAliveTimeout: KEEP_ALIVE_MS,
    };
    const server = tls
      ? createSecureServer({ ...options, ...tls, handshakeTimeout: timeout || undefined })
      : createServer(options);
    server.on(
      'request',
      (request, response) =>
        void serve(request, response).catch(
          (error: unknown) => (logger.error({ err: error }, 'could not answer'), response.destroy()),
        ),
    );
    server.maxConnections = config.max_connections * SOCKETS_FOR_EACH_CONNECTION;
    const binding = await bind(server, name, config);
    server.on('error', (error) => logger.error({ err: error }, `could not accept a ${name} client`));
    warnIfOpen(binding, config, engine.config.security, logger);
    const host = binding.host.includes(':') ? `[${binding.host}]` : binding.host;
    return {
      port: binding.port,
      connectLine: protocol.connectLine(new URL(`${tls ? 'https' : 'http'}://${host}:${binding.port}`)),
      useTls(next) {
        if (server instanceof SecureServer) server.setSecureContext(next);
      },
      async close(drainSeconds = 0) {
        await desk?.drain(drainSeconds);
        const closed = new Promise((resolve) => server.close(resolve));
        await desk?.close();
        server.closeIdleConnections();
        await settlesWithin(closed, desk ? 0.2 : drainSeconds + 0.2);
        server.closeAllConnections();
      },
    };
  } catch (error) {
    await desk?.close();
    throw error;
  }
}
