import { pipeline } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { createGunzip } from 'node:zlib';
import type { DataFile } from './data-file.js';

/** Small enough that parsing one chunk does not hold the event loop. */
const CHUNK_BYTES = 128 * 1024;

export async function isGzipped(file: DataFile): Promise<boolean> {
  return (await buffer(file.storage.read(file, 0, 2))).toString('hex') === '1f8b';
}

/** The file's content, unpacked if it is gzipped, whatever its name says. */
export async function* readBytes(file: DataFile, signal: AbortSignal): AsyncGenerator<Buffer> {
  const gzipped = await isGzipped(file);
  const raw = file.storage.read(file);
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
