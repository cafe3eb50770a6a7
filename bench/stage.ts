import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startMysql, type MysqlServer } from '../test/support/mysql-server.js';
import { startPostgres, type PostgresServer } from '../test/support/postgres-server.js';

/** Large enough in memory that no run reads from disk, with the costs that go with that. */
const POSTGRES = {
  shared_buffers: '3GB',
  effective_cache_size: '8GB',
  work_mem: '128MB',
  maintenance_work_mem: '512MB',
  max_wal_size: '8GB',
  random_page_cost: '1.1',
  autovacuum: 'off',
  jit: 'off',
};

/** Debian's, which has mysql_fdw. */
const WRAPPERS_BINARIES = '/usr/lib/postgresql/15/bin';

type Cleanup = () => unknown;

/** The servers and the data, which workloads share. Each starts on first use. */
export class Stage {
  private readonly shared = new Map<string, Promise<unknown>>();
  private readonly atClose: Cleanup[] = [];
  private readonly afterWorkload: Cleanup[] = [];

  once<T>(name: string, make: () => Promise<T>): Promise<T> {
    if (!this.shared.has(name)) this.shared.set(name, make());
    return this.shared.get(name) as Promise<T>;
  }

  postgres(): Promise<PostgresServer> {
    return this.server('postgres', () => startPostgres(POSTGRES));
  }

  mariadb(): Promise<MysqlServer> {
    const flags = ['--innodb-buffer-pool-size=2G', '--innodb-log-file-size=1G'];
    return this.server('mariadb', () => startMysql({ flags }));
  }

  /** The PostgreSQL that runs the foreign data wrappers. */
  wrappersHost(): Promise<PostgresServer> {
    return this.server('wrappers', () =>
      startPostgres(
        { ...POSTGRES, shared_buffers: '128MB', work_mem: '512MB' },
        { binaries: WRAPPERS_BINARIES },
      ),
    );
  }

  async directory(): Promise<string> {
    const directory = await mkdtemp(join(tmpdir(), 'nirv-bench-'));
    this.defer(() => rm(directory, { recursive: true, force: true }));
    return directory;
  }

  /** Runs when the workload ends, the latest first. */
  defer(cleanup: Cleanup): void {
    this.afterWorkload.unshift(cleanup);
  }

  async endWorkload(): Promise<void> {
    for (const cleanup of this.afterWorkload.splice(0)) await cleanup();
  }

  async close(): Promise<void> {
    await this.endWorkload();
    for (const cleanup of this.atClose.splice(0)) await cleanup();
  }

  private server<T extends { stop(): unknown }>(name: string, start: () => Promise<T>): Promise<T> {
    return this.once(name, async () => {
      const server = await start();
      this.atClose.unshift(() => server.stop());
      return server;
    });
  }
}
