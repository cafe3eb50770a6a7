import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import TOML from '@iarna/toml';
import type { Stage } from '../stage.js';
import { connect, type Peer, type Places } from './client.js';

export const NIRV = fileURLToPath(new URL('../../bin/nirv.cjs', import.meta.url));

export interface NirvServer extends Peer {
  readonly pid: number;
  readonly url: string;
  readonly mysqlPort: number;
  readonly flightPort?: number;
}

export function connectorsFor({ postgres, mariadb, files, writable = false }: Places) {
  return {
    ...(postgres && { postgres: { connector_type: 'PostgreSQL', connection_string: postgres, writable } }),
    ...(mariadb && { mariadb: { connector_type: 'MySQL', connection_string: mariadb } }),
    ...(files && { files: { connector_type: 'File', parameters: { base_path: files } } }),
  };
}

/** `nirv server` as it was built, in a process of its own, with default settings but for `dispatcher`. */
export async function startNirv(
  stage: Stage,
  places: Places,
  dispatcher = {},
  protocols: string[] = [],
): Promise<NirvServer> {
  const file = join(await stage.directory(), 'nirv.toml');
  const config = {
    protocol_adapters: ['PostgreSQL', 'MySQL', ...protocols].map((protocol_type) => ({
      protocol_type,
      port: 0,
    })),
    connectors: connectorsFor(places),
    dispatcher,
    logging: { level: 'warn' },
  };
  await writeFile(file, TOML.stringify(config));
  const server = spawn(process.execPath, [NIRV, 'server', '-c', file], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const exited = once(server, 'exit');
  stage.defer(() => (server.kill(), exited));

  const ports = [];
  for await (const line of createInterface(server.stdout)) {
    if (ports.push(Number(/(?:-p |1:)(\d+)/i.exec(line)[1])) === config.protocol_adapters.length) break;
  }
  if (ports.length === 0) throw new Error('nirv server did not start');
  const url = `postgresql://nirv@127.0.0.1:${ports[0]}/nirv`;
  return {
    ...(await connect(stage, 'nirv', url)),
    pid: server.pid,
    url,
    mysqlPort: ports[1],
    flightPort: ports[2],
  };
}
