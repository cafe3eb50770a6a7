import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import type { Logger } from 'pino';
import { unlessAborted } from '../sql/runtime/deadline.js';
import type { Peer } from '../security/settings.js';
import { NirvError, SqlState } from '../sql/errors.js';
import { SocketReader } from './socket-reader.js';
import { SocketWriter } from './socket-writer.js';
import { peerOf } from './tls.js';
import type { TlsUpgrader } from './tls-upgrader.js';

/** A client's connection, which may turn to TLS after its first messages. */
export class ClientSocket {
  readonly input: SocketReader;
  readonly output: SocketWriter;
  secure?: TLSSocket;
  onLeave?: (reason: NirvError) => void;
  private readonly address: string;
  private readonly closed = new AbortController();
  private isShakingHands = false;

  constructor(
    private readonly plain: Socket,
    private readonly protocol: string,
    private readonly upgrader: TlsUpgrader | undefined,
    private readonly logger: Logger,
  ) {
    this.input = new SocketReader(plain);
    this.output = new SocketWriter(plain);
    this.address = plain.remoteAddress ?? '';
    this.watch(plain);
  }

  get canStartTls(): boolean {
    return this.upgrader !== undefined && !this.secure;
  }

  get peer(): Peer {
    return peerOf(this.protocol, this.secure ?? this.plain, this.address);
  }

  /** What was sent early goes to the handshake, with `head`, so that nothing plain can pass for encrypted. */
  async startTls(head?: Buffer): Promise<void> {
    this.output.flush();
    this.input.detach(head);
    this.isShakingHands = true;
    const secure = await this.upgrader?.upgrade(this.plain);
    if (!secure) throw new NirvError(SqlState.protocolViolation, 'the TLS handshake failed');
    [this.secure, this.isShakingHands] = [secure, false];
    this.input.attach(secure);
    this.output.attach(secure);
    this.watch(secure);
  }

  /** A login may be waiting on a directory, or be slowed, when its time runs out or the server stops. */
  unlessClosed<T>(login: Promise<T>): Promise<T> {
    return unlessAborted(login, this.closed.signal);
  }

  close(): void {
    this.closed.abort(new NirvError(SqlState.connectionFailure, 'the login was cut short'));
    if (this.isShakingHands) this.plain.destroy();
    this.input.stop();
    this.output.end();
  }

  private watch(socket: Socket): void {
    const leave = (): void =>
      this.onLeave?.(new NirvError(SqlState.connectionFailure, 'connection to client lost'));
    socket.on('end', leave).on('close', leave);
    socket.on('error', (error) => this.logger.debug({ err: error }, 'client socket failed'));
  }
}
