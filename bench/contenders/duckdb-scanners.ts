import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdir } from 'node:fs/promises';
import { join, parse } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { cached } from '../../test/support/cached.js';
import type { Stage } from '../stage.js';
import type { Peer, Places } from './client.js';

const SCRIPT = fileURLToPath(new URL('duckdb-scanners.py', import.meta.url));
const PACKAGES = ['duckdb', 'duckdb-extension-postgres-scanner', 'duckdb-extension-mysql-scanner'].map(
  (name) => `${name}==1.5.5`,
);

const run = promisify(execFile);

/** Its defaults are its fastest settings: binary COPY, parallel scans, and filters sent to both sources. */
export async function startDuckdb(stage: Stage, { postgres, mariadb, files }: Places): Promise<Peer> {
  const environment = await cached('bench-python', PACKAGES.join(), async (draft) => {
    await run('python3', ['-m', 'venv', draft]);
    await run(join(draft, 'bin', 'python'), ['-m', 'pip', 'install', '--quiet', ...PACKAGES]);
  });
  const python = spawn(join(environment, 'bin', 'python'), ['-B', SCRIPT], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const exited = once(python, 'exit');
  stage.defer(() => (python.stdin.end(), exited));
  const lines = createInterface(python.stdout)[Symbol.asyncIterator]();
  const query = async (sql: string) => {
    python.stdin.write(`${JSON.stringify(sql)}\n`);
    const { rows, error } = JSON.parse((await lines.next()).value);
    if (error) throw new Error(error);
    return rows;
  };

  if (postgres) await query(`attach '${postgres}' as postgres (type postgres, read_only)`);
  if (mariadb) {
    const { hostname, port, username, password, pathname } = new URL(mariadb);
    const address = `host=${hostname} port=${port} user=${username} password=${password} database=${pathname.slice(1)} ssl_mode=disabled`;
    await query(`attach '${address}' as mariadb (type mysql, read_only)`);
  }
  await query('create schema files');
  for (const file of files ? await readdir(files) : [])
    await query(`create view files.${parse(file).name} as from '${join(files, file)}'`);
  return { name: "DuckDB's scanners", pid: python.pid, query };
}
