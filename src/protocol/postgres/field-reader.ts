import { isUtf8 } from 'node:buffer';
import { NirvError, SqlState } from '../../sql/errors.js';

/** Text from a client. Bytes that are not UTF-8 are refused, never replaced. */
export function decodeText(bytes: Buffer): string {
  if (isUtf8(bytes) && !bytes.includes(0)) return bytes.toString();
  throw new NirvError(SqlState.characterNotInRepertoire, 'invalid byte sequence for encoding "UTF8"', {
    hint: 'Send text as UTF-8, with no zero bytes.',
  });
}

/** Reads the protocol's big-endian fields from a message or a binary value, and never past its end. */
export class FieldReader {
  private at = 0;

  constructor(
    private readonly source: Buffer,
    readonly malformed: (problem: string) => Error,
  ) {}

  get remaining(): number {
    return this.source.length - this.at;
  }

  uint8(): number {
    return this.source.readUInt8(this.advance(1));
  }

  int16(): number {
    return this.source.readInt16BE(this.advance(2));
  }

  uint16(): number {
    return this.source.readUInt16BE(this.advance(2));
  }

  int32(): number {
    return this.source.readInt32BE(this.advance(4));
  }

  uint32(): number {
    return this.source.readUInt32BE(this.advance(4));
  }

  int64(): bigint {
    return this.source.readBigInt64BE(this.advance(8));
  }

  bytes(length = this.remaining): Buffer {
    return this.source.subarray(this.advance(length), this.at);
  }

  /** Bytes after their length, which is -1 for NULL. */
  nullableBytes(): Buffer | null {
    const length = this.int32();
    return length === -1 ? null : this.bytes(length);
  }

  /** Text that ends with a zero byte. */
  string(): string {
    const end = this.source.indexOf(0, this.at);
    if (end < 0) throw this.malformed('a string has no end');
    return decodeText(this.bytes(end + 1 - this.at).subarray(0, -1));
  }

  /** Items after their 16-bit count. */
  list<T>(item: () => T): T[] {
    return Array.from({ length: this.uint16() }, item);
  }

  /** Passes on what was read, once it is known that nothing is left over. */
  finish<T>(result: T): T {
    if (this.remaining > 0) throw this.malformed('it is longer than its contents');
    return result;
  }

  private advance(length: number): number {
    if (length < 0 || length > this.remaining) throw this.malformed('it is shorter than its contents');
    this.at += length;
    return this.at - length;
  }
}
