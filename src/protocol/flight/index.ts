/** Arrow Flight SQL, over gRPC. nirv accepts the sockets and ends TLS itself, as on every other listener. */
import { once } from 'node:events';
import { createServer, type Socket } from 'node:net';
import { Readable } from 'node:stream';
import { createServer as createSecureServer, Server as SecureServer } from 'node:tls';
import { Metadata, Server, ServerCredentials, type ServerDuplexStream } from '@grpc/grpc-js';
import type { Logger } from 'pino';
import { afterSeconds, settlesWithin } from '../../connectors/sql/deadline.js';
import type { Engine } from '../../engine/engine.js';
import type { Peer } from '../../security/settings.js';
import { SERVICE } from '../../sql/arrow/flight-messages.js';
import { asNirvError, NirvError, present, SqlState } from '../../sql/errors.js';
import { bind, warnIfOpen } from '../bind.js';
import type { Listener, ListenerConfig } from '../contract.js';
import { claimIn, logIn } from '../logins.js';
import { Desk } from '../results/desk.js';
import { checkListener, checkTransport, peerOf } from '../tls.js';
import { statusFor, type Call, type Method } from './call.js';
import { FlightMethods, LOGGED_IN, TOKEN_PREFIX } from './methods.js';

const NAME = 'FlightSQL';
const same = (bytes: Buffer): Buffer => bytes;

type Stream = ServerDuplexStream<Buffer, Buffer>;

interface Link {
  readonly socket: Socket;
  readonly peer: Peer;
  /** It ends a connection on which nobody has logged in. */
  readonly timer?: NodeJS.Timeout;
}

async function callOf(
  stream: Stream,
  link: Link,
  desk: Desk,
  config: ListenerConfig,
  signal: AbortSignal,
): Promise<Call> {
  checkTransport(link.peer, config.tls_config);
  const header = (name: string): string | undefined => stream.metadata.get(name)[0]?.toString();
  const claim = claimIn(header('authorization'));
  const token =
    claim.user === undefined && claim.secret?.startsWith(TOKEN_PREFIX)
      ? claim.secret.slice(TOKEN_PREFIX.length)
      : undefined;
  const held = token === undefined ? undefined : desk.held(token);
  if (token !== undefined && !(held && LOGGED_IN.has(held)))
    throw new NirvError(SqlState.invalidAuthorization, 'the session has ended, or another server holds it', {
      hint: 'Log in again.',
    });
  const client = held?.client ?? (await logIn(desk.engine, claim, link.peer));
  clearTimeout(link.timer);
  const respondWith = (name: string, value: string): void => {
    const metadata = new Metadata();
    metadata.set(name, value);
    stream.sendMetadata(metadata);
  };
  return {
    client,
    held,
    signal,
    header,
    respondWith,
    requests: stream instanceof Readable ? stream.iterator({ destroyOnReturn: false }) : Readable.from([]),
  };
}

export async function listen(engine: Engine, config: ListenerConfig, logger: Logger): Promise<Listener> {
  const tls = await checkListener(config, engine.config.security);
  const desk = new Desk(engine, config, () => ({}));
  const links = new Map<string, Link>();
  const serve = async (stream: Stream & { request?: Buffer }, method: Method): Promise<void> => {
    const gone = new AbortController();
    stream.on('cancelled', () =>
      gone.abort(new NirvError(SqlState.queryCanceled, 'the client has cancelled the call')),
    );
    try {
      const answers = method(
        await callOf(stream, present(links.get(stream.getPeer()), 'a connection'), desk, config, gone.signal),
        stream.request ?? Buffer.alloc(0),
      );
      for await (const answer of answers instanceof Promise ? [await answers] : answers)
        if (!stream.write(answer)) await once(stream, 'drain', { signal: gone.signal });
      stream.end();
    } catch (thrown) {
      if (gone.signal.aborted) return;
      const error = asNirvError(thrown);
      if (error.code === SqlState.internalError) logger.error({ err: thrown }, 'internal error');
      stream.emit('error', statusFor(error));
    }
  };

  const grpc = new Server({
    'grpc.max_receive_message_length': engine.config.limits.max_message_bytes,
    'grpc.max_concurrent_streams': 256,
    'grpc.enable_channelz': 0,
  });
  // On the wire, a call with one answer is a stream of one.
  for (const [name, [takesStream, method]] of Object.entries(new FlightMethods(desk).all))
    grpc.register(
      `/${SERVICE}/${name}`,
      (stream: Stream) => void serve(stream, method),
      same,
      same,
      takesStream ? 'bidi' : 'serverStream',
    );
  const injector = grpc.createConnectionInjector(ServerCredentials.createInsecure());
  const accept = (socket: Socket): void => {
    const key = `${socket.remoteAddress ?? ''}:${socket.remotePort ?? ''}`;
    const link = {
      socket,
      peer: peerOf(NAME, socket),
      timer: afterSeconds(config.connection_timeout, () => socket.destroy()),
    };
    links.set(key, link);
    socket
      .on('error', () => undefined)
      .once('close', () => (clearTimeout(link.timer), links.get(key) === link && links.delete(key)));
    injector.injectConnection(socket.setNoDelay());
  };
  const server = tls
    ? createSecureServer(
        { ...tls, ALPNProtocols: ['h2'], handshakeTimeout: config.connection_timeout * 1000 || undefined },
        accept,
      )
    : createServer(accept);
  server.maxConnections = config.max_connections;
  const close = async (drainSeconds = 0): Promise<void> => {
    await desk.drain(drainSeconds);
    server.close();
    await desk.close();
    await settlesWithin(new Promise((resolve) => grpc.tryShutdown(resolve)), 0.2);
    for (const { socket } of links.values()) socket.destroy();
  };
  const binding = await bind(server, NAME, config).catch(
    async (error: unknown) => (await close(), Promise.reject(error as Error)),
  );
  server.on('error', (error) => logger.error({ err: error }, `could not accept a ${NAME} client`));
  warnIfOpen(binding, config, engine.config.security, logger);
  const host = binding.host.includes(':') ? `[${binding.host}]` : binding.host;
  return {
    port: binding.port,
    connectLine: `adbc_driver_flightsql.dbapi.connect("grpc${tls ? '+tls' : ''}://${host}:${binding.port}")`,
    useTls(next) {
      if (server instanceof SecureServer) server.setSecureContext(next);
    },
    close,
  };
}
