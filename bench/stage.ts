import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startPostgres, type PostgresServer } from '../test/support/postgres-server.js';

/** The servers and files of one workload. Each starts on first use, and all go when it ends. */
export class Stage {
  private readonly cleanups: (() => unknown)[] = [];
  private server?: Promise<PostgresServer>;

  /** Large enough in memory that no run reads from disk. */
  postgres(): Promise<PostgresServer> {
    return (this.server ??= startPostgres({ shared_buffers: '1GB', autovacuum: 'off' }).then((server) => {
      this.defer(() => server.stop());
      return server;
    }));
  }

  async directory(): Promise<string> {
    const directory = await mkdtemp(join(tmpdir(), 'nirv-bench-'));
    this.defer(() => rm(directory, { recursive: true, force: true }));
    return directory;
  }

  defer(cleanup: () => unknown): void {
    this.cleanups.unshift(cleanup);
  }

  async close(): Promise<void> {
    for (const cleanup of this.cleanups.splice(0)) await cleanup();
  }
}
