/** Arrow Flight SQL, over gRPC. nirv accepts the sockets and ends TLS itself, as on every other listener. */
import { once } from 'node:events';
import { createServer, type Socket } from 'node:net';
import type { TlsOptions } from 'node:tls';
import {
  Metadata,
  Server,
  ServerCredentials,
  type ConnectionInjector,
  type ServerDuplexStream,
} from '@grpc/grpc-js';
import type { Logger } from 'pino';
import { overLimit, type Engine } from '../../engine/index.js';
import type { Claim } from '../../security/authenticator.js';
import type { Peer } from '../../security/settings.js';
import { SERVICE } from '../../sql/arrow/flight-messages.js';
import { asNirvError, NirvError, present, SqlState } from '../../sql/errors.js';
import { afterSeconds, settlesWithin } from '../../sql/runtime/deadline.js';
import { bind, warnIfOpen } from '../bind.js';
import type { Listener, ListenerConfig } from '../contract.js';
import { audited, claimIn, logIn } from '../logins.js';
import { Desk } from '../results/desk.js';
import type { HeldSession } from '../results/held-session.js';
import { checkRoom, SPARE_SOCKETS } from '../tcp-listener.js';
import { checkListener, checkTransport, peerOf } from '../tls.js';
import { TlsUpgrader } from '../tls-upgrader.js';
import { statusFor, type Call, type Method } from './call.js';
import { FlightMethods, LOGGED_IN, TOKEN_PREFIX } from './methods.js';

const NAME = 'FlightSQL';
const same = (bytes: Buffer): Buffer => bytes;

type Stream = ServerDuplexStream<Buffer, Buffer>;

interface Link {
  readonly socket: Socket;
  /** It ends a connection on which nobody has logged in. */
  readonly timer?: NodeJS.Timeout;
  peer: Peer;
  isLoggedIn: boolean;
}

/** The session that a handshake's token stands for. Undefined when the claim is no such token. */
function sessionOf({ user, secret }: Claim, desk: Desk): HeldSession | undefined {
  if (user !== undefined || !secret?.startsWith(TOKEN_PREFIX)) return undefined;
  const held = desk.held(secret.slice(TOKEN_PREFIX.length));
  if (held && LOGGED_IN.has(held)) return held;
  throw new NirvError(SqlState.invalidAuthorization, 'the session has ended, or another server holds it', {
    hint: 'Log in again.',
  });
}

/** gRPC bounds these too, but by the limit as it was when the connection opened. */
async function* requestsOf(stream: Stream, engine: Engine): AsyncIterable<Buffer> {
  for await (const request of stream.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
    const { limits } = engine.config;
    if (request.length > limits.max_message_bytes)
      throw overLimit("the message's size in bytes", 'max_message_bytes', limits);
    yield request;
  }
}

async function onlyRequest({ requests }: Call): Promise<Buffer> {
  for await (const request of requests) return request;
  throw new NirvError(SqlState.protocolViolation, 'the call has no request');
}

async function callOf(
  stream: Stream,
  links: ReadonlyMap<string, Link>,
  desk: Desk,
  config: ListenerConfig,
  signal: AbortSignal,
): Promise<Call> {
  const [{ engine }, link] = [desk, present(links.get(stream.getPeer()), 'a connection')];
  const header = (name: string): string | undefined => stream.metadata.get(name)[0]?.toString();
  const claim = claimIn(header('authorization'));
  const held = audited(engine, link.peer, () => {
    checkTransport(link.peer, config.tls_config);
    return sessionOf(claim, desk);
  });
  const client = held?.client ?? (await logIn(engine, claim, link.peer));
  if (!link.isLoggedIn) audited(engine, link.peer, () => checkRoom(links, config));
  link.isLoggedIn = true;
  clearTimeout(link.timer);
  const respondWith = (name: string, value: string): void => {
    const metadata = new Metadata();
    metadata.set(name, value);
    stream.sendMetadata(metadata);
  };
  return { client, held, signal, header, respondWith, requests: requestsOf(stream, engine) };
}

const upgraderFor = (options: TlsOptions): TlsUpgrader =>
  new TlsUpgrader({ ...options, ALPNProtocols: ['h2'] });

export async function listen(engine: Engine, config: ListenerConfig, logger: Logger): Promise<Listener> {
  const tls = await checkListener(config, engine.config.security);
  const desk = new Desk(engine, config, () => ({}));
  const links = new Map<string, Link>();
  const serve = async (stream: Stream, takesStream: boolean, method: Method): Promise<void> => {
    const gone = new AbortController();
    stream.on('cancelled', () =>
      gone.abort(new NirvError(SqlState.queryCanceled, 'the client has cancelled the call')),
    );
    try {
      const call = await callOf(stream, links, desk, config, gone.signal);
      const answers = method(call, takesStream ? Buffer.alloc(0) : await onlyRequest(call));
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

  const methods = Object.entries(new FlightMethods(desk).all);
  /** By their limit on a message, which is fixed when one is made. */
  const servers = new Map<number, { grpc: Server; injector: ConnectionInjector }>();
  const injectorFor = (mostBytes: number): ConnectionInjector => {
    const made = servers.get(mostBytes);
    if (made) return made.injector;
    const grpc = new Server({
      'grpc.max_receive_message_length': mostBytes,
      'grpc.max_concurrent_streams': 256,
      'grpc.enable_channelz': 0,
    });
    // On the wire, one message is a stream of one. gRPC reads a stream only when asked, so not before the login.
    for (const [name, [takesStream, method]] of methods)
      grpc.register(
        `/${SERVICE}/${name}`,
        (stream: Stream) => void serve(stream, takesStream, method),
        same,
        same,
        'bidi',
      );
    const injector = grpc.createConnectionInjector(ServerCredentials.createInsecure());
    servers.set(mostBytes, { grpc, injector });
    return injector;
  };

  let upgrader = tls && upgraderFor(tls);
  const accept = async (socket: Socket): Promise<void> => {
    const key = `${socket.remoteAddress ?? ''}:${socket.remotePort ?? ''}`;
    const timer = afterSeconds(config.connection_timeout, () => socket.destroy());
    const link: Link = { socket, timer, peer: peerOf(NAME, socket), isLoggedIn: false };
    links.set(key, link);
    socket
      .on('error', () => undefined)
      .once('close', () => (clearTimeout(timer), links.get(key) === link && links.delete(key)));
    const ready = upgrader ? await upgrader.upgrade(socket) : socket;
    if (!ready) return;
    link.peer = peerOf(
      NAME,
      ready.on('error', () => undefined),
    );
    injectorFor(engine.config.limits.max_message_bytes).injectConnection(ready);
  };
  const onAcceptError = (error: unknown): void =>
    logger.error({ err: error }, `could not accept a ${NAME} client`);
  const server = createServer(
    { noDelay: true, keepAlive: true, keepAliveInitialDelay: 60_000 },
    (socket) => void accept(socket).catch((error: unknown) => (onAcceptError(error), socket.destroy())),
  );
  server.maxConnections = config.max_connections + SPARE_SOCKETS;
  const close = async (drainSeconds = 0): Promise<void> => {
    await desk.drain(drainSeconds);
    server.close();
    await desk.close();
    const shutdowns = [...servers.values()].map(
      ({ grpc }) => new Promise((resolve) => grpc.tryShutdown(resolve)),
    );
    await settlesWithin(Promise.all(shutdowns), 0.2);
    for (const { socket } of links.values()) socket.destroy();
  };
  const binding = await bind(server, NAME, config).catch(
    async (error: unknown) => (await close(), Promise.reject(error as Error)),
  );
  server.on('error', onAcceptError);
  warnIfOpen(binding, config, engine.config.security, logger);
  const host = binding.host.includes(':') ? `[${binding.host}]` : binding.host;
  return {
    port: binding.port,
    connectLine: `adbc_driver_flightsql.dbapi.connect("grpc${tls ? '+tls' : ''}://${host}:${binding.port}")`,
    useTls: (next) => void (upgrader = upgraderFor(next)),
    close,
  };
}
