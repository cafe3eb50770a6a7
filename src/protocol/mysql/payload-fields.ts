/** The protocol's little-endian fields, as bytes. */

/** Unsigned, of up to six bytes. */
export function integer(size: number, value: number): Buffer {
  const bytes = Buffer.allocUnsafe(size);
  bytes.writeUIntLE(value, 0, size);
  return bytes;
}

/** The bytes that a length-encoded integer takes. */
export function lengthSize(length: number): number {
  return length < 0xfb ? 1 : length < 0x1_0000 ? 3 : length < 0x100_0000 ? 4 : 9;
}

/** Returns where it ends. */
export function writeLength(bytes: Buffer, at: number, length: number): number {
  const size = lengthSize(length);
  bytes[at] = size === 1 ? length : size === 3 ? 0xfc : size === 4 ? 0xfd : 0xfe;
  if (size === 9) bytes.writeBigUInt64LE(BigInt(length), at + 1);
  else if (size > 1) bytes.writeUIntLE(length, at + 1, size - 1);
  return at + size;
}

export function lengthEncoded(value: number): Buffer {
  const bytes = Buffer.allocUnsafe(lengthSize(value));
  writeLength(bytes, 0, value);
  return bytes;
}

export function counted(bytes: Buffer): Buffer {
  return Buffer.concat([lengthEncoded(bytes.length), bytes]);
}
