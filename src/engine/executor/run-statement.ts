import duckdb from '@duckdb/node-bindings';
import pLimit from 'p-limit';

/** A running statement holds a thread of libuv's pool. One is left for files, DNS and fetching results. */
const statementThreads = pLimit(Math.max(1, (Number(process.env.UV_THREADPOOL_SIZE) || 4) - 1));
const INTERRUPT_EVERY_MS = 20;

/** Runs SQL on a connection. Even when aborted, it settles only after DuckDB has stopped using the connection. */
export function runStatement(
  connection: duckdb.Connection,
  sql: string,
  signal: AbortSignal,
): Promise<duckdb.Result> {
  signal.throwIfAborted();
  return new Promise((resolve, reject) => {
    let started = false;
    let interrupts: NodeJS.Timeout | undefined;
    const abort = (): void => {
      if (!started) {
        reject(signal.reason as Error);
        return;
      }
      // An interrupt is lost if it comes before the statement has begun, so it is repeated.
      duckdb.interrupt(connection);
      interrupts = setInterval(() => duckdb.interrupt(connection), INTERRUPT_EVERY_MS);
    };
    signal.addEventListener('abort', abort, { once: true });
    void statementThreads(async () => {
      if (signal.aborted) return;
      started = true;
      try {
        resolve(await duckdb.query(connection, sql));
      } catch (error) {
        reject((signal.reason ?? error) as Error);
      } finally {
        clearInterval(interrupts);
        signal.removeEventListener('abort', abort);
      }
    });
  });
}
