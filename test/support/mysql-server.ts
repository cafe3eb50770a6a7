import { execFile, spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { cp, mkdir, mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { createConnection } from 'mysql2/promise';
import { cached } from './cached.js';
import { condaPrograms } from './conda.js';
import { freePort } from './postgres-server.js';

export interface MysqlServer {
  readonly port: number;
  /** A URL for an account that may do everything. The database `test` exists from the start. */
  url(database?: string): string;
  /** Creates an empty database and gives its URL. */
  createDatabase(): Promise<string>;
  /** Kills it, and keeps its data. */
  crash(): Promise<void>;
  restart(): Promise<void>;
  stop(): Promise<void>;
}

const USER = 'nirv';
const PASSWORD = 'mariadb-test-password';

// Debian keeps mariadbd in /usr/sbin, which only root has on its PATH.
const env = { ...process.env, PATH: `${process.env.PATH}${delimiter}/usr/sbin` };

/** What differs between the two products. */
interface Product {
  readonly server: string;
  readonly flags: readonly string[];
  /** The command that makes a data directory, given the flags. */
  setUp(flags: readonly string[]): [string, string[]];
}

const MARIADB: Product = {
  server: 'mariadbd',
  flags: ['--innodb-log-file-size=32M'],
  setUp: (flags) => [
    'mariadb-install-db',
    [...flags, '--auth-root-authentication-method=normal', '--skip-test-db'],
  ],
};

async function mysqlProduct(version: string): Promise<Product> {
  const server = join(await condaPrograms(`mysql-server=${version}`), 'mysqld');
  return {
    server,
    // The X protocol would listen on every address.
    flags: ['--mysqlx=OFF', '--skip-log-bin', '--performance-schema=OFF', '--local-infile'],
    setUp: (flags) => [server, [...flags, '--initialize-insecure']],
  };
}

interface ServerOptions {
  /** An offset such as `+09:00`. */
  readonly timeZone?: string;
  readonly flags?: readonly string[];
}

/** The version of MySQL that takes MariaDB's place in this run, if any. */
export const MYSQL_VERSION = process.env.MYSQL_VERSION || undefined;

/** What a test says to the server that it runs on. */
export const byProduct = <T>(mariadb: T, mysql: T): T => (MYSQL_VERSION ? mysql : mariadb);

export const DEFAULT_COLLATION = byProduct('utf8mb4_general_ci', 'utf8mb4_0900_ai_ci');
export const BINARY_COLLATION = byProduct('utf8mb4_nopad_bin', 'utf8mb4_0900_bin');

/** A table whose column `seq` counts from 1 to `count`. Its rows are made as they are read. */
export function series(count: number, alias = 's'): string {
  if (!MYSQL_VERSION) return `seq_1_to_${count} ${alias}`;
  const digits = Array.from({ length: 10 }, (_, digit) => `select ${digit} n`).join(' union all ');
  const powers = Array.from(String(count - 1), (_, power) => power).reverse();
  const seq = `1 + ${powers.map((power) => `${10 ** power} * d${power}.n`).join(' + ')}`;
  const from = powers.map((power) => `(${digits}) d${power}`).join(' straight_join ');
  return `(select /*+ NO_BNL() */ ${seq} seq from ${from} where ${seq} <= ${count}) ${alias}`;
}

const placedIn = (directory: string) => [
  '--no-defaults',
  `--datadir=${join(directory, 'data')}`,
  `--tmpdir=${join(directory, 'tmp')}`,
];

/** A new data directory takes seconds to make, so each server starts from a copy of one that is kept in .cache. */
async function emptyData(product: Product, settings: readonly string[]): Promise<string> {
  const { stdout: version } = await promisify(execFile)(product.server, ['--version'], { env });
  const directory = await cached('mysql-data', [version, ...settings].join(' '), async (draft) => {
    await mkdir(join(draft, 'tmp'));
    await promisify(execFile)(...product.setUp([...placedIn(draft), ...settings]), { env });
    // Without this file, each copy of MySQL chooses a server_uuid of its own.
    await rm(join(draft, 'data', 'auto.cnf'), { force: true });
  });
  return join(directory, 'data');
}

/** Starts a throwaway server on a free loopback port: MariaDB, unless `MYSQL_VERSION` asks for MySQL. */
export async function startMysql(options: ServerOptions = {}): Promise<MysqlServer> {
  const product = MYSQL_VERSION ? await mysqlProduct(MYSQL_VERSION) : MARIADB;
  const directory = await mkdtemp(join(tmpdir(), 'nirv-mysql-'));
  const log = join(directory, 'error.log');
  const settings = [
    '--innodb-flush-log-at-trx-commit=0',
    '--innodb-doublewrite=0',
    '--innodb-use-native-aio=0',
    ...product.flags,
    ...(process.getuid?.() === 0 ? ['--user=root'] : []),
    // MySQL fixes this when it makes the data directory.
    ...(options.flags ?? []).filter((flag) => flag.startsWith('--lower-case-table-names')),
  ];
  let server: ChildProcess | undefined;
  const kill = () => void server?.kill('SIGKILL');
  const crash = async () => {
    if (!server || !isRunning(server)) return;
    const exited = once(server, 'exit');
    kill();
    await exited;
  };
  const stop = async () => {
    process.off('exit', kill);
    await crash();
    await rm(directory, { recursive: true, force: true });
  };
  process.on('exit', kill);

  try {
    await mkdir(join(directory, 'tmp'));
    const data = await emptyData(product, settings).catch((cause) => {
      throw new Error(`could not set up ${product.server}; \`npm run test:full\` installs it`, { cause });
    });
    await cp(data, join(directory, 'data'), { recursive: true });

    const port = await freePort();
    const socketPath = join(directory, 'socket');
    const launch = () =>
      spawn(
        product.server,
        [
          ...placedIn(directory),
          ...settings,
          '--bind-address=127.0.0.1',
          `--port=${port}`,
          `--socket=${socketPath}`,
          `--pid-file=${join(directory, 'pid')}`,
          `--log-error=${log}`,
          '--skip-name-resolve',
          '--character-set-server=utf8mb4',
          `--collation-server=${DEFAULT_COLLATION}`,
          ...(options.timeZone ? [`--default-time-zone=${options.timeZone}`] : []),
          ...(options.flags ?? []),
        ],
        { env, stdio: 'ignore' },
      );

    const asRoot = async (sql: string) => {
      const root = await createConnection({ socketPath, user: 'root', multipleStatements: true });
      await root.query(sql).finally(() => root.end());
    };
    const start = async () => {
      server = launch();
      await once(server, 'spawn');
      while (!(await succeeds(asRoot('select 1')))) {
        if (!isRunning(server)) throw new Error(`${product.server} stopped:\n${await readFile(log, 'utf8')}`);
        await sleep(50);
      }
    };
    await start();
    await asRoot(`
      create user ${USER}@'127.0.0.1' identified by '${PASSWORD}';
      grant all on *.* to ${USER}@'127.0.0.1' with grant option;
      create database test`);

    let databases = 0;
    const url = (database = 'test') => `mysql://${USER}:${PASSWORD}@127.0.0.1:${port}/${database}`;
    // MySQL takes a password without TLS only from an account that has logged in since it started.
    const logIn = async () => {
      if (MYSQL_VERSION)
        await (await createConnection({ uri: url(''), ssl: { rejectUnauthorized: false } })).end();
    };
    const restart = () => start().then(logIn);
    await logIn();
    const createDatabase = async () => {
      const name = `test_${++databases}`;
      await asRoot(`create database ${name}`);
      return url(name);
    };
    return { port, url, createDatabase, crash, restart, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

function isRunning(child: ChildProcess): boolean {
  return child.pid !== undefined && child.exitCode === null && child.signalCode === null;
}

function succeeds(attempt: Promise<unknown>): Promise<boolean> {
  return attempt.then(
    () => true,
    () => false,
  );
}
