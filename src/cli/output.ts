/** Standard output, no faster than it is read. */
import { NirvError, SqlState } from '../sql/errors.js';

/** The reader has seen enough, as in `nirv query … | head`. That is no failure. */
export class OutputClosed extends Error {}

// Unheard, these would end the process before it has cleaned up. `write` learns of them by its callback.
process.stdout.on('error', () => undefined);
process.stderr.on('error', () => undefined);

/** Resolves once the system has taken the text, or rejects when `signal` aborts the wait. */
export function write(text: string, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const abort = (): void => reject(signal?.reason as Error);
    signal?.addEventListener('abort', abort);
    process.stdout.write(text, (error?: NodeJS.ErrnoException | null) => {
      signal?.removeEventListener('abort', abort);
      if (!error) resolve();
      else if (error.code === 'EPIPE' || error.code === 'ECONNRESET') reject(new OutputClosed());
      else reject(new NirvError(SqlState.ioError, `could not write to standard output: ${error.message}`));
    });
  });
}
