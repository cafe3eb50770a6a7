/** A loopback relay that behaves as the wire between two hosts does. */
import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import type { Stage } from '../stage.js';

/** What may be on its way to one socket, as a TCP window would bound it. */
const WINDOW_BYTES = 512 * 1024;

/** All connections share the rate, in each direction. */
export class SlowLink {
  bytes = 0;
  /** When each direction will have sent all that it has been given. */
  private readonly freeAt = [0, 0];

  constructor(
    private readonly roundTripMs: number,
    private readonly megabits: number,
  ) {}

  /** The same server, by way of the link. */
  async to(stage: Stage, serverUrl: string): Promise<string> {
    const url = new URL(serverUrl);
    const target = { host: url.hostname, port: Number(url.port), noDelay: true };
    const sockets: Socket[] = [];
    const listener = createServer({ noDelay: true }, (client) => {
      const server = connect(target);
      sockets.push(client, server);
      this.carry(client, server, 0);
      this.carry(server, client, 1);
    }).listen(0, '127.0.0.1');
    await once(listener, 'listening');
    stage.defer(() => {
      for (const socket of sockets) socket.destroy();
      return once(listener.close(), 'close');
    });
    url.port = String((listener.address() as AddressInfo).port);
    return url.href;
  }

  private carry(from: Socket, to: Socket, direction: number): void {
    const queue: { chunk?: Buffer; due: number }[] = [];
    let held = 0;
    const flow = () => (held > WINDOW_BYTES || to.writableNeedDrain ? from.pause() : from.resume());
    const deliver = () => {
      while (queue.length > 0 && queue[0].due <= performance.now()) {
        const { chunk } = queue.shift();
        held -= chunk?.length ?? 0;
        if (!chunk) to.destroySoon();
        else if (to.writable) to.write(chunk);
      }
      if (queue.length > 0) setTimeout(deliver, queue[0].due - performance.now());
      flow();
    };
    const send = (chunk?: Buffer) => {
      const size = chunk?.length ?? 0;
      const sent = Math.max(performance.now(), this.freeAt[direction]) + (size * 8) / (this.megabits * 1000);
      this.freeAt[direction] = sent;
      this.bytes += size;
      held += size;
      if (queue.push({ chunk, due: sent + this.roundTripMs / 2 }) === 1) deliver();
      else flow();
    };
    from.on('data', send).on('close', () => send());
    from.on('error', () => to.destroy());
    to.on('drain', flow);
  }
}
