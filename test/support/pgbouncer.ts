/** A private PgBouncer in transaction mode, on a free loopback port. All else is as it is shipped. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmod, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { freePort } from './postgres-server.js';

/**
 * `serverUrl` is a superuser's, who looks up the other logins. Each database and login gets `poolSize` connections.
 * `database` is more options for every database, such as a `connect_query` or another `pool_mode`.
 */
export async function startPgbouncer(serverUrl: string, poolSize = 1, database = '') {
  const server = new URL(serverUrl);
  const port = await freePort();
  // PgBouncer refuses to run as root, and root's own TMPDIR may be closed to other users.
  const owner = process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : undefined;
  const directory = await mkdtemp('/tmp/nirv-pgbouncer-');
  await chmod(directory, 0o755);
  await writeFile(join(directory, 'users'), `"${server.username}" "${server.password}"\n`);
  await writeFile(
    join(directory, 'pgbouncer.ini'),
    `[databases]
* = host=${server.hostname} port=${server.port} ${database}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${port}
unix_socket_dir =
auth_type = scram-sha-256
auth_file = users
auth_user = ${server.username}
pool_mode = transaction
default_pool_size = ${poolSize}
`,
  );
  const child = spawn('pgbouncer', ['pgbouncer.ini'], {
    ...owner,
    cwd: directory,
    // Debian keeps it in /usr/sbin, which only root has on its PATH.
    env: { PATH: `${process.env.PATH}${delimiter}/usr/sbin` },
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  const kill = () => child.kill('SIGKILL');
  process.once('exit', kill);
  const exited = once(child, 'close').finally(() => {
    process.off('exit', kill);
    return rm(directory, { recursive: true, force: true });
  });

  let log = '';
  const ready = new Promise<boolean>((resolve) => {
    child.stderr.on('data', (text: Buffer) => {
      log = log.slice(-4000) + text.toString();
      if (log.includes('process up')) resolve(true);
    });
  });
  if (!(await Promise.race([ready, exited]))) throw new Error(`PgBouncer did not start:\n${log}`);
  return {
    port,
    /** The same URL, by way of the pooler. */
    url: (direct: string) => Object.assign(new URL(direct), { port: String(port) }).href,
    stop: () => (kill(), exited),
  };
}
