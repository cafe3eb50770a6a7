import type { ClientSocket } from '../client-socket.js';
import type { SocketReader } from '../socket-reader.js';
import type { SocketWriter } from '../socket-writer.js';
import { Er, ProtocolViolation } from './errors.js';
import { integer } from './payload-fields.js';

export const HEADER_BYTES = 4;
/** A packet of this size says that its message goes on in the next. */
const FULL_PACKET = 0xff_ffff;

/** Messages side by side, each after a gap of `HEADER_BYTES`. */
export interface MessageRun {
  readonly bytes: Buffer;
  readonly sizes: Uint32Array;
}

/** Whole messages over a socket: cut into packets, and numbered within each exchange. */
export class PacketStream {
  private readonly input: SocketReader;
  private readonly output: SocketWriter;
  private sequence = 0;

  constructor({ input, output }: ClientSocket) {
    [this.input, this.output] = [input, output];
  }

  /** Each command counts its packets from 0. */
  startExchange(): void {
    this.sequence = 0;
  }

  /** Sends what is pending, then waits for a message. Undefined when the client has left without starting one. */
  async read(mostBytes: number): Promise<Buffer | undefined> {
    this.output.flush();
    const parts: Buffer[] = [];
    for (let total = 0; ;) {
      const header = await this.input.read(HEADER_BYTES);
      if (!header && total === 0 && this.input.unread === 0) return undefined;
      if (!header) throw truncated();
      const [size, sequence, expected] = [header.readUIntLE(0, 3), header.readUInt8(3), this.sequence];
      this.sequence = (sequence + 1) & 0xff;
      if (sequence !== expected)
        throw new ProtocolViolation(
          Er.packetsOutOfOrder,
          `got packet ${sequence} in place of packet ${expected}`,
        );
      if ((total += size) > mostBytes)
        throw new ProtocolViolation(Er.packetTooLarge, `got a message of more than ${mostBytes} bytes`);
      const part = await this.input.read(size);
      if (!part) throw truncated();
      parts.push(part);
      if (size < FULL_PACKET) return parts.length === 1 ? part : Buffer.concat(parts);
    }
  }

  send(message: Buffer): void {
    for (let at = 0; at <= message.length; at += FULL_PACKET) {
      const part = message.subarray(at, at + FULL_PACKET);
      this.output.send(integer(HEADER_BYTES, this.header(part.length)));
      this.output.send(part);
    }
  }

  /** Fills the gaps with headers, so that nothing is copied. */
  sendRun({ bytes, sizes }: MessageRun): void {
    let [sent, at] = [0, 0];
    for (const size of sizes) {
      const end = at + HEADER_BYTES + size;
      if (size < FULL_PACKET) {
        bytes.writeUInt32LE(this.header(size), at);
      } else {
        this.output.send(bytes.subarray(sent, at));
        this.send(bytes.subarray(at + HEADER_BYTES, end));
        sent = end;
      }
      at = end;
    }
    this.output.send(bytes.subarray(sent));
  }

  /** Resolves when more may be sent, or the client has left. */
  ready(): Promise<void> {
    return this.output.ready();
  }

  private header(size: number): number {
    const header = size + this.sequence * 0x100_0000;
    this.sequence = (this.sequence + 1) & 0xff;
    return header;
  }
}

function truncated(): ProtocolViolation {
  return new ProtocolViolation(Er.readFailed, 'the connection ended in the middle of a message');
}
