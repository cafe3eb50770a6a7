/** Many clients on one `nirv server`, while its sources fail. It reads /proc, so it needs Linux. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import TOML from '@iarna/toml';
import { seeded } from '../differential/random.js';
import { built } from '../support/build.js';
import { runClient } from './clients.js';
import { FAULTS, ROWS, startSources } from './faults.js';

const POOL = 10;
const here = (name) => fileURLToPath(new URL(name, import.meta.url));

async function startServer(directory, sources, clients) {
  const connectors = { files: { connector_type: 'File' } };
  for (const [name, { connector_type, server, relay }] of Object.entries(sources))
    connectors[name] = {
      connector_type,
      connection_string: relay.url(server.url()),
      pool_config: { max_connections: POOL },
      timeout_config: { connect_timeout: 3, query_timeout: 5 },
    };
  const protocol_adapters = ['PostgreSQL', 'MySQL'].map((protocol_type) => ({
    protocol_type,
    port: 0,
    max_connections: clients,
  }));
  const dispatcher = { default_timeout: 20, temp_directory: 'tmp' };
  mkdirSync(join(directory, 'tmp'));
  writeFileSync(
    join(directory, 'ids.csv'),
    `id\n${Array.from({ length: ROWS }, (_, index) => index + 1).join('\n')}\n`,
  );
  writeFileSync(
    join(directory, 'nirv.toml'),
    TOML.stringify({ protocol_adapters, connectors, dispatcher, logging: { level: 'warn' } }),
  );
  const flags = ['--expose-gc', '--import', here('memory-probe.js'), built('cli/main.js')];
  const env = { ...process.env, UV_THREADPOOL_SIZE: '64' };
  const child = spawn(process.execPath, [...flags, 'server', '-c', join(directory, 'nirv.toml')], {
    env,
    stdio: ['ignore', 'pipe', 'inherit', 'ipc'],
  });
  const ports = [];
  for await (const line of createInterface(child.stdout))
    if (ports.push(Number(/-p (\d+)/i.exec(line)[1])) === 2) break;
  return { child, ports };
}

/** Pools keep idle connections for a minute, so those are counted apart from the other handles. */
async function holdings({ child }, directory, sources) {
  child.send('measure');
  const [liveMegabytes] = await once(child, 'message');
  const handles = readdirSync(`/proc/${child.pid}/fd`).map((name) =>
    readlinkSync(`/proc/${child.pid}/fd/${name}`),
  );
  const connections = Object.values(sources).reduce((sum, { relay }) => sum + relay.openConnections, 0);
  return {
    connections,
    otherHandles: handles.length - connections,
    temporaryFiles: readdirSync(join(directory, 'tmp'), { recursive: true, withFileTypes: true }).filter(
      (each) => each.isFile(),
    ).length,
    liveMegabytes,
    residentMegabytes: Math.round(
      /VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))[1] / 1024,
    ),
  };
}

const newTally = () => ({
  right: 0,
  error: 0,
  left: 0,
  wrong: 0,
  hung: 0,
  dropped: 0,
  internal: 0,
  examples: [],
});

/** A calm spell comes before the faults, to give the figures to return to, and another after. */
export async function runChaos({ clients, seconds, calmSeconds, restSeconds, seed }) {
  const directory = mkdtempSync(join(tmpdir(), 'nirv-chaos-'));
  const sources = await startSources();
  const nirv = await startServer(directory, sources, clients);
  async function spell(length, meanwhile = async () => undefined) {
    const [tally, end] = [newTally(), performance.now() + length * 1000];
    const isOver = () => performance.now() > end;
    await Promise.all([
      meanwhile(isOver),
      ...Array.from({ length: clients }, (_, number) =>
        runClient(number, nirv.ports, seeded(seed, number, length), tally, isOver),
      ),
    ]);
    return tally;
  }
  const atRest = () => sleep(restSeconds * 1000).then(() => holdings(nirv, directory, sources));
  try {
    await spell(calmSeconds);
    const before = await atRest();
    const [random, faults] = [seeded(seed), {}];
    const during = await spell(seconds, async (isOver) => {
      for (let turn = 0; !isOver(); turn++) {
        const [name, cause] = Object.entries(FAULTS)[(turn >> 1) % 4];
        await cause(Object.values(sources)[turn % 2], random);
        faults[name] = (faults[name] ?? 0) + 1;
        await sleep(random.between(0, 3000));
      }
    });
    await sleep(4000);
    const recovered = await spell(calmSeconds);
    return { faults, during, recovered, before, after: await atRest() };
  } finally {
    nirv.child.kill('SIGKILL');
    await Promise.all(Object.values(sources).flatMap(({ server, relay }) => [server.stop(), relay.stop()]));
    rmSync(directory, { recursive: true, force: true });
  }
}

/** What went wrong. Until idle connections have expired, a full pool is no fault. */
export function complaintsAbout({ during, recovered, before, after }, poolsHaveExpired) {
  const checks = {
    'a query was answered wrongly, hung, failed inside nirv or lost its connection':
      during.examples.length + recovered.examples.length === 0,
    'the faults were not felt, or nothing got through': during.error > 0 && during.right > 0,
    'queries still failed after the faults': recovered.error === 0 && recovered.right > 0,
    'connections to sources were left':
      after.connections <= (poolsHaveExpired ? before.connections : 2 * POOL),
    'file handles were left': after.otherHandles <= before.otherHandles,
    'temporary files were left': after.temporaryFiles <= before.temporaryFiles,
    'live memory grew': after.liveMegabytes <= before.liveMegabytes * 1.25,
    'resident memory grew': after.residentMegabytes <= before.residentMegabytes * 1.5,
  };
  return Object.keys(checks).filter((complaint) => !checks[complaint]);
}
