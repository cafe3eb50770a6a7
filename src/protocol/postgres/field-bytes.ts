/** The protocol's big-endian fields, as bytes. */

function fixed<T>(size: number, write: (bytes: Buffer, value: T) => unknown): (value: T) => Buffer {
  return (value) => {
    const bytes = Buffer.allocUnsafe(size);
    write(bytes, value);
    return bytes;
  };
}

/** Signed or unsigned. */
export const int16 = fixed<number>(2, (bytes, value) => bytes.writeUInt16BE(value & 0xffff));
/** Signed or unsigned. */
export const int32 = fixed<number>(4, (bytes, value) => bytes.writeInt32BE(value | 0));
export const int64 = fixed<bigint>(8, (bytes, value) => bytes.writeBigInt64BE(value));
export const float32 = fixed<number>(4, (bytes, value) => bytes.writeFloatBE(value));
export const float64 = fixed<number>(8, (bytes, value) => bytes.writeDoubleBE(value));

/** A zero byte ends the string, so one within it, as in an error that quotes a source's data, is spelt out. */
export function string(text: string): Buffer {
  return Buffer.from(`${text.replaceAll('\0', '\\0')}\0`);
}
