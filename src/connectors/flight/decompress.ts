/** The buffers of an Arrow message, which a server may have compressed one by one. */
import { CompressionType } from 'apache-arrow';
import type { RecordBatch } from 'apache-arrow/ipc/metadata/message';

const MAX_BATCH_BYTES = 2 ** 31;
/** Each buffer starts with its size when unpacked, or with -1 if it was left as it is. */
const [SIZE_BYTES, AS_IT_IS] = [8, -1];
const LZ4_BLOCK_CHECKSUMS = 0x10;

type Codec = (packed: Uint8Array, size: number) => Uint8Array;

async function codecFor(type: CompressionType): Promise<Codec> {
  if (type === CompressionType.ZSTD) {
    const { decompress } = await import('fzstd');
    // Its result may start at any byte of a larger buffer.
    return (packed) => decompress(packed).slice();
  }
  const { decompressFrame } = await import('lz4js');
  return (packed, size) => {
    // lz4js looks for these on the wrong side of each block. Arrow's own writers add none.
    if ((packed[4] ?? 0) & LZ4_BLOCK_CHECKSUMS) throw new Error('its LZ4 blocks have checksums');
    const bytes = new Uint8Array(size);
    return decompressFrame(packed, bytes) === size ? bytes : new Uint8Array();
  };
}

/** Each buffer is aligned for its values. */
export async function buffersOf(
  { buffers, compression }: RecordBatch,
  body: Uint8Array,
): Promise<Uint8Array[]> {
  const aligned = new Uint8Array(body);
  const parts = buffers.map(({ offset, length }) => {
    if (offset + length > aligned.length) throw new Error('it is cut short');
    return aligned.subarray(offset, offset + length);
  });
  if (!compression) return parts;
  const codec = await codecFor(compression.type);
  let total = 0;
  return parts.map((part) => {
    if (part.length === 0) return part;
    const size = Number(new DataView(part.buffer, part.byteOffset).getBigInt64(0, true));
    const packed = part.subarray(SIZE_BYTES);
    if (size === AS_IT_IS) return packed;
    if ((total += size) > MAX_BATCH_BYTES) throw new Error('it unpacks to more than 2 GiB');
    const bytes = size === 0 ? new Uint8Array() : codec(packed, size);
    if (bytes.length !== size) throw new Error('a buffer does not unpack to its stated size');
    return bytes;
  });
}
