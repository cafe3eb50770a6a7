import { createReadStream } from 'node:fs';
import { open } from 'node:fs/promises';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import type { DataFile } from './data-file.js';

/** Small enough that parsing one does not hold the event loop. */
const CHUNK_BYTES = 128 * 1024;

export async function isGzipped(file: DataFile): Promise<boolean> {
  const handle = await open(file.path);
  try {
    const { buffer } = await handle.read(Buffer.alloc(2), 0, 2, 0);
    return buffer.readUInt16BE() === 0x1f8b;
  } finally {
    await handle.close();
  }
}

/** The file's content, unpacked if it is gzipped, whatever its name says. */
export async function* readBytes(file: DataFile, signal: AbortSignal): AsyncGenerator<Buffer> {
  const gzipped = await isGzipped(file);
  const raw = createReadStream(file.path, { highWaterMark: CHUNK_BYTES });
  // An error of either stream reaches the loop below.
  const chunks: AsyncIterable<Buffer> = gzipped
    ? pipeline(raw, createGunzip({ chunkSize: CHUNK_BYTES }), () => undefined)
    : raw;
  for await (const chunk of chunks) {
    signal.throwIfAborted();
    yield chunk;
  }
}

/** The whole content, or a start of at least `size` bytes. */
export async function readHead(file: DataFile, size: number, signal: AbortSignal): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of readBytes(file, signal)) {
    chunks.push(chunk);
    if ((length += chunk.length) >= size) break;
  }
  return Buffer.concat(chunks);
}
