/**
 * A cursor that rests in the middle of its rows holds a pooler's server connection, for which other clients and
 * its own session's next statement may be waiting. So while it rests, the rows to come are read into a file.
 */
import { randomUUID } from 'node:crypto';
import { open, rm, type FileHandle } from 'node:fs/promises';
import { join } from 'node:path';
import { NirvError, SqlState } from '../../sql/errors.js';
import { SLACK } from './binary/cells.js';
import { AS_MESSAGES, rowsIn, type RowForm } from './row-forms.js';
import type { Source } from './source.js';

const REST_MS = 1000;
/** Beyond this, the rows wait at the server. */
const MOST_BYTES = 2 ** 30;

/** Rows that are at hand, or in the file. */
interface Chunk<T> {
  readonly numRows: number;
  readonly saved?: Promise<unknown>;
  load(): T | Promise<T>;
}

class RowFile {
  size = 0;
  private opened?: Promise<{ path: string; handle: FileHandle }>;

  constructor(private readonly source: Source) {}

  /** Gives where they start. */
  async append(bytes: Buffer): Promise<number> {
    const position = (this.size += bytes.length) - bytes.length;
    const { handle } = await (this.opened ??= this.open());
    const { bytesWritten } = await handle.write(bytes, 0, bytes.length, position);
    if (bytesWritten < bytes.length) throw new Error('the disk is full');
    return position;
  }

  async read(position: number, length: number): Promise<Buffer> {
    const bytes = Buffer.alloc(length + SLACK);
    const read = await (await this.opened)?.handle.read(bytes, 0, length, position);
    if (read?.bytesRead !== length) throw new Error('the file is cut short');
    return bytes;
  }

  async remove(): Promise<void> {
    const file = await this.opened?.catch(() => undefined);
    if (file) await file.handle.close().finally(() => rm(file.path, { force: true }));
  }

  private async open(): Promise<{ path: string; handle: FileHandle }> {
    const path = join(await this.source.scratchDirectory(), randomUUID());
    return { path, handle: await open(path, 'wx+', 0o600) };
  }
}

/** `read` starts the statement. */
export async function* readAhead<T>(
  read: (form: RowForm<Chunk<T>>, signal: AbortSignal) => AsyncIterable<Chunk<T>>,
  { binary, make }: RowForm<T>,
  source: Source,
  signal: AbortSignal,
): AsyncIterable<T> {
  const file = new RowFile(source);
  const left = new AbortController();
  const leave = (): void => left.abort(signal.reason);
  const ahead: Promise<IteratorResult<Chunk<T>>>[] = [];
  let isResting = false;

  const failed = (cause: unknown): never => {
    const message = `could not keep a cursor's rows of source "${source.name}" in a temporary file`;
    throw new NirvError(SqlState.ioError, message, { detail: String(cause), cause });
  };
  const keep: RowForm<Chunk<T>>['make'] = (rows) => {
    if (!isResting) {
      const made = make(rows);
      return { numRows: rows.cursors.length, load: () => made };
    }
    const { numRows, messages } = AS_MESSAGES.make(rows);
    const { length } = messages;
    const saved = file.append(messages);
    const stored = (): Promise<Buffer> => saved.then((position) => file.read(position, length)).catch(failed);
    return { numRows, saved, load: async () => make(rowsIn(await stored(), numRows)) };
  };
  const chunks = read({ binary, make: keep }, left.signal)[Symbol.asyncIterator]();

  /** An error waits in `ahead` for its turn. */
  async function rest(): Promise<void> {
    while (isResting && file.size < MOST_BYTES) {
      const step = chunks.next();
      ahead.push(step);
      const next = await step;
      if (next.done) return;
      await next.value.saved;
    }
  }

  let timer: NodeJS.Timeout | undefined;
  let resting: Promise<unknown> = Promise.resolve();
  const startResting = (): void => {
    isResting = true;
    resting = Promise.allSettled([resting, rest()]);
  };
  signal.throwIfAborted();
  signal.addEventListener('abort', leave);
  try {
    for (let next = await chunks.next(); !next.done; next = await (ahead.shift() ?? chunks.next())) {
      const rows = await next.value.load();
      timer = setTimeout(startResting, REST_MS).unref();
      yield rows;
      clearTimeout(timer);
      isResting = false;
      signal.throwIfAborted();
    }
  } finally {
    clearTimeout(timer);
    isResting = false;
    signal.removeEventListener('abort', leave);
    left.abort();
    await resting;
    await chunks.return?.();
    await file.remove();
  }
}
