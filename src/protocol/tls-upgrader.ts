import type { Socket } from 'node:net';
import { createServer, type Server, type TlsOptions, type TLSSocket } from 'node:tls';

const keyOf = ({ remoteAddress, remotePort, localAddress }: Socket): string =>
  [remoteAddress, remotePort, localAddress].join();

/** Starts TLS on a connection that is already open. Only a server checks a client's certificate, so this has one that never listens. */
export class TlsUpgrader {
  private readonly waiting = new Map<string, (socket: TLSSocket) => void>();
  private readonly server: Server;

  constructor(options: TlsOptions) {
    this.server = createServer(options, (socket) => this.waiting.get(keyOf(socket))?.(socket));
    this.server.on('tlsClientError', (_, socket) => socket.destroy());
  }

  /** Undefined when the handshake fails. */
  upgrade(socket: Socket): Promise<TLSSocket | undefined> {
    if (socket.destroyed) return Promise.resolve(undefined);
    const key = keyOf(socket);
    return new Promise<TLSSocket | undefined>((resolve) => {
      this.waiting.set(key, resolve);
      socket.once('close', () => resolve(undefined));
      this.server.emit('connection', socket);
    }).finally(() => this.waiting.delete(key));
  }
}
