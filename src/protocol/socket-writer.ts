import type { Socket } from 'node:net';
import { setImmediate } from 'node:timers/promises';

const PACKET_BYTES = 16 * 1024;
/** A fast client never pushes back, so other connections are given a turn after this much. */
const TURN_BYTES = 256 * 1024;
/** How long a client has to take its last message. */
const LINGER_MS = 1000;

/** Gathers small messages into one packet, and lets a sender wait for a slow client. */
export class SocketWriter {
  private pending: Buffer[] = [];
  private pendingBytes = 0;
  private bytesThisTurn = 0;
  private wake?: () => void;

  constructor(private socket: Socket) {
    this.attach(socket);
  }

  attach(socket: Socket): void {
    const wake = (): void => this.wake?.();
    this.socket = socket.on('drain', wake).on('end', wake).on('close', wake);
  }

  send(message: Buffer): void {
    this.pending.push(message);
    this.pendingBytes += message.length;
    this.bytesThisTurn += message.length;
    if (this.pendingBytes >= PACKET_BYTES) this.flush();
  }

  flush(): void {
    const { socket, pending, pendingBytes } = this;
    this.pending = [];
    this.pendingBytes = 0;
    if (pendingBytes === 0 || !socket.writable) return;
    if (pendingBytes < PACKET_BYTES) return void socket.write(Buffer.concat(pending, pendingBytes));
    socket.cork();
    for (const bytes of pending) socket.write(bytes);
    socket.uncork();
  }

  /** Resolves when more may be sent, or the client has left. */
  async ready(): Promise<void> {
    const { writableNeedDrain, readableEnded } = this.socket;
    if (writableNeedDrain && !readableEnded) await new Promise<void>((resolve) => (this.wake = resolve));
    if (this.bytesThisTurn < TURN_BYTES) return;
    this.bytesThisTurn = 0;
    await setImmediate();
  }

  /** Sends what is pending and closes. Anything sent later is dropped. */
  end(): void {
    const { socket } = this;
    if (!socket.writable) return;
    this.flush();
    socket.end();
    const timer = setTimeout(() => socket.destroy(), LINGER_MS);
    socket.once('close', () => clearTimeout(timer));
    this.wake?.();
  }
}
