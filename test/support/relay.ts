/** A loopback TCP relay in front of a test's own server: it counts bytes, and can cut or stall the link. */
import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';

export interface Relay {
  readonly port: number;
  /** The same URL, by way of the relay. */
  url(serverUrl: string): string;
  /** Bytes passed on since the start, or since `resetCounts`. */
  readonly bytesToServer: number;
  readonly bytesToClient: number;
  readonly openConnections: number;
  resetCounts(): void;
  /** Closes every open connection. New ones still work. */
  cut(): void;
  /** Closes the connection that is sending when this many more bytes have reached clients. */
  cutAfter(bytes: number): void;
  /** Passes nothing on, for new connections either, until `resume`. */
  stall(): void;
  resume(): void;
  stop(): Promise<void>;
}

export async function startRelay(serverPort: number): Promise<Relay> {
  const sockets = new Map<Socket, Socket>();
  let bytesToServer = 0;
  let bytesToClient = 0;
  let allowance = Infinity;
  let stalled = false;

  const flow = (from: Socket, to: Socket) => (stalled || to.writableNeedDrain ? from.pause() : from.resume());

  function link(from: Socket, to: Socket, pass: (chunk: Buffer) => void): void {
    sockets.set(from, to);
    from.on('data', (chunk: Buffer) => {
      pass(chunk);
      flow(from, to);
    });
    to.on('drain', () => flow(from, to));
    from.on('error', () => to.destroy());
    from.on('close', () => {
      sockets.delete(from);
      to.destroySoon();
      // A paused socket would never notice its own end.
      to.resume();
    });
    flow(from, to);
  }

  const listener = createServer({ noDelay: true }, (client) => {
    const server = connect({ host: '127.0.0.1', port: serverPort, noDelay: true });
    link(client, server, (chunk) => {
      bytesToServer += chunk.length;
      if (server.writable) server.write(chunk);
    });
    link(server, client, (chunk) => {
      if (!client.writable) return;
      const part = chunk.subarray(0, Math.min(allowance, chunk.length));
      bytesToClient += part.length;
      allowance -= part.length;
      client.write(part);
      if (allowance > 0) return;
      allowance = Infinity;
      server.destroy();
    });
  }).listen(0, '127.0.0.1');
  await once(listener, 'listening');
  const { port } = listener.address() as AddressInfo;

  const cut = () => sockets.forEach((_, socket) => socket.destroy());
  const setStalled = (value: boolean) => {
    stalled = value;
    sockets.forEach((to, from) => flow(from, to));
  };
  return {
    port,
    url: (serverUrl) => Object.assign(new URL(serverUrl), { port: String(port) }).href,
    get bytesToServer() {
      return bytesToServer;
    },
    get bytesToClient() {
      return bytesToClient;
    },
    get openConnections() {
      return Math.ceil(sockets.size / 2);
    },
    resetCounts: () => void (bytesToServer = bytesToClient = 0),
    cut,
    cutAfter: (bytes) => void (allowance = bytes),
    stall: () => setStalled(true),
    resume: () => setStalled(false),
    async stop() {
      const closed = once(listener.close(), 'close');
      cut();
      await closed;
    },
  };
}
