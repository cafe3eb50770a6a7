import { Er, ProtocolViolation } from './errors.js';

const LENGTH_BYTES: Readonly<Record<number, number>> = { 0xfc: 2, 0xfd: 3, 0xfe: 8 };

export function malformed(problem: string): ProtocolViolation {
  return new ProtocolViolation(Er.malformedPacket, `malformed packet: ${problem}`);
}

/** Reads the protocol's little-endian fields from a message, and never past its end. */
export class PayloadReader {
  constructor(private rest: Buffer) {}

  get isAtEnd(): boolean {
    return this.rest.length === 0;
  }

  /** All that is left, unless a length is given. */
  bytes(length = this.rest.length): Buffer {
    if (length > this.rest.length) throw malformed('it is shorter than its contents');
    const taken = this.rest.subarray(0, length);
    this.rest = this.rest.subarray(length);
    return taken;
  }

  /** Unsigned, of up to six bytes. */
  integer(size: number): number {
    return this.bytes(size).readUIntLE(0, size);
  }

  /** Bytes after their length-encoded count. */
  counted(): Buffer {
    const first = this.integer(1);
    if (first < 0xfb) return this.bytes(first);
    const size = LENGTH_BYTES[first];
    if (size === undefined) throw malformed('a length is not valid');
    return this.bytes(size === 8 ? Number(this.bytes(8).readBigUInt64LE()) : this.integer(size));
  }

  /** Bytes up to a zero byte. */
  terminated(): Buffer {
    const end = this.rest.indexOf(0);
    if (end < 0) throw malformed('a string has no end');
    return this.bytes(end + 1).subarray(0, end);
  }

  finish(): void {
    if (!this.isAtEnd) throw malformed('it is longer than its contents');
  }
}
