/**
 * `pg_catalog` and `information_schema`. Real PostgreSQL answers, over empty copies of the sources' tables,
 * so every tool's catalog query works. It takes about 250 MB: it starts on first use and stops when idle.
 */
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import pLimit from 'p-limit';
import { NirvError, SqlState } from '../../sql/errors.js';
import { workerScript } from '../../sql/runtime/own-program.js';
import type { CatalogAnswer, CatalogQuery, CatalogReply, CatalogRequests } from './catalog-messages.js';
import { SavedDirectory } from './saved-directory.js';
import { changesBetween, type Shadows } from './shadow-tables.js';

const IDLE_MS = 10 * 60_000;

export class PostgresCatalog {
  private worker?: Worker;
  private shadows: Shadows = new Map();
  private readonly saved = new SavedDirectory();
  private idle?: NodeJS.Timeout;
  private readonly turns = pLimit(1);

  query(query: CatalogQuery, shadows: Shadows, signal: AbortSignal): Promise<CatalogAnswer> {
    return new Promise((resolve, reject) => {
      let running = false;
      // WebAssembly cannot be interrupted, so a running query is cancelled by ending its thread. Set-up is allowed to
      // finish.
      const abort = (): void => {
        if (running) void this.close();
        reject(signal.reason as Error);
      };
      signal.addEventListener('abort', abort, { once: true });
      const run = async (): Promise<CatalogAnswer> => {
        signal.throwIfAborted();
        await this.prepare(shadows);
        signal.throwIfAborted();
        running = true;
        return this.request('query', query);
      };
      void this.turns(() =>
        run()
          .then(resolve, reject)
          .finally(() => {
            signal.removeEventListener('abort', abort);
            clearTimeout(this.idle);
            this.idle = setTimeout(
              () => void (this.turns.activeCount === 0 && this.close()),
              IDLE_MS,
            ).unref();
          }),
      );
    });
  }

  async close(): Promise<void> {
    const { worker } = this;
    [this.worker, this.shadows] = [undefined, new Map()];
    await worker?.terminate();
  }

  private async prepare(shadows: Shadows): Promise<void> {
    try {
      if (!this.worker) {
        // The listener only prevents a crash. A worker's failure is reported to the request that waits for its reply.
        this.worker = new Worker(workerScript('engine/catalog/catalog-worker'), { eval: true }).on(
          'error',
          () => undefined,
        );
        await this.saved.use((saved) => this.request('start', saved));
      }
      const changes = changesBetween(this.shadows, shadows);
      if (changes.length > 0) await this.request('change', changes);
      this.shadows = shadows;
    } catch (error) {
      await this.close();
      throw error;
    }
  }

  private async request<Name extends keyof CatalogRequests>(
    name: Name,
    argument: Parameters<CatalogRequests[Name]>[0],
  ): Promise<ReturnType<CatalogRequests[Name]>> {
    const { worker } = this;
    const stopped = (): NirvError =>
      new NirvError(SqlState.internalError, 'the catalog stopped unexpectedly');
    if (!worker) throw stopped();
    const answered = new AbortController();
    let reply: CatalogReply | undefined;
    worker.ref();
    worker.postMessage([name, argument]);
    try {
      [reply] = (await Promise.race([
        once(worker, 'message', answered),
        once(worker, 'exit', answered).then(() => []),
      ])) as CatalogReply[];
    } finally {
      answered.abort();
      worker.unref();
      // An error with no SQLSTATE did not come from PostgreSQL, whose state is then unknown.
      if ((!reply || ('failure' in reply && !reply.failure.code)) && this.worker === worker)
        await this.close();
    }
    if (!reply) throw stopped();
    if ('value' in reply) return reply.value as ReturnType<CatalogRequests[Name]>;
    const { code = SqlState.internalError, message, detail, hint, position } = reply.failure;
    throw new NirvError(code, message, { detail, hint, position: position ? Number(position) : undefined });
  }
}
