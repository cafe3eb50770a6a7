import type { Socket } from 'node:net';

/** Reading goes on while a query runs, so that a client's leaving is seen, but no further ahead than this. */
const READ_AHEAD = 256 * 1024;

/** A socket's bytes, in pieces of the sizes asked for. It holds only what has arrived, whatever is asked. */
export class SocketReader {
  private chunks: Buffer[] = [];
  private size = 0;
  private wanted = 0;
  private ended = false;
  private wake?: () => void;

  private readonly onData = (chunk: Buffer): void => this.receive(chunk);

  constructor(private socket: Socket) {
    this.attach(socket);
  }

  attach(socket: Socket): void {
    const end = (): void => {
      this.ended = true;
      this.wake?.();
    };
    this.socket = socket.on('data', this.onData).on('end', end).on('close', end);
  }

  /** Gives the socket back `head`, and all that has not been read. */
  detach(head?: Buffer): void {
    const unread = Buffer.concat([...(head ? [head] : []), ...this.chunks.splice(0)]);
    this.size = 0;
    this.socket.off('data', this.onData).pause();
    if (unread.length > 0 && !this.socket.readableEnded) this.socket.unshift(unread);
  }

  /** The bytes that have arrived and not been read. */
  get unread(): number {
    return this.size;
  }

  /** Undefined if the input ends first. */
  async read(length: number): Promise<Buffer | undefined> {
    while (this.size < length) {
      if (this.ended) return undefined;
      this.wanted = length;
      this.socket.resume();
      await new Promise<void>((resolve) => (this.wake = resolve));
    }
    this.wanted = 0;
    if ((this.chunks[0]?.length ?? 0) < length) this.chunks = [Buffer.concat(this.chunks)];
    const [first = Buffer.alloc(0)] = this.chunks;
    if (first.length > length) this.chunks[0] = first.subarray(length);
    else this.chunks.shift();
    this.size -= length;
    if (this.size < READ_AHEAD) this.socket.resume();
    return first.subarray(0, length);
  }

  /** Ends the input here. What comes later is dropped: closing on unread bytes would reset the connection, and lose our last words. */
  stop(): void {
    this.ended = true;
    this.chunks = [];
    this.size = 0;
    this.socket.resume();
    this.wake?.();
  }

  private receive(chunk: Buffer): void {
    if (this.ended) return;
    this.chunks.push(chunk);
    this.size += chunk.length;
    if (this.size < this.wanted) return;
    if (this.size >= READ_AHEAD) this.socket.pause();
    this.wake?.();
  }
}
