/** A real Trino on loopback: a coordinator and a worker. It needs Maven, and Java 24 or later in TRINO_JAVA_HOME or on PATH. */
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, openSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { cached } from '../support/cached.js';
import { copyArtifact } from '../clients/java.js';
import { freePort } from '../support/postgres-server.js';

const ARTIFACT = 'io.trino:trino-server:476:tar.gz';
/** The first needs the types of the last. */
const PLUGINS = ['postgresql', 'mariadb', 'geospatial'];
const JAVA = process.env.TRINO_JAVA_HOME ? join(process.env.TRINO_JAVA_HOME, 'bin', 'java') : 'java';

function installation() {
  return cached('trino', ARTIFACT, async (cwd) => {
    await copyArtifact(ARTIFACT, cwd);
    await promisify(execFile)('tar', ['xzf', 'trino-server-476.tar.gz', '--strip-components=1'], { cwd });
    rmSync(join(cwd, 'trino-server-476.tar.gz'));
  });
}

export function catalogOf(connector, address) {
  const { host, pathname, username, password } = new URL(address);
  const path = connector === 'mariadb' ? '' : pathname;
  return {
    'connector.name': connector,
    'connection-url': `jdbc:${connector}://${host}${path}`,
    'connection-user': username,
    ...(password && { 'connection-password': password }),
  };
}

export async function startTrino(catalogs) {
  const [home, root, port] = [
    await installation(),
    mkdtempSync(join(tmpdir(), 'nirv-trino-')),
    await freePort(),
  ];
  const origin = `http://127.0.0.1:${port}`;
  const nodes = [];
  for (const [name, ownPort] of [
    ['coordinator', port],
    ['worker', await freePort()],
  ]) {
    const cwd = join(root, name);
    const write = (path, properties) => {
      mkdirSync(dirname(join(cwd, path)), { recursive: true });
      writeFileSync(
        join(cwd, path),
        Object.entries(properties)
          .map((pair) => pair.join('='))
          .join('\n'),
      );
    };
    write('etc/config.properties', {
      coordinator: name === 'coordinator',
      ...(name === 'coordinator' && { 'node-scheduler.include-coordinator': false, 'web-ui.enabled': false }),
      'node.environment': 'test',
      'node.id': name,
      'node.bind-ip': '127.0.0.1',
      'node.internal-address': '127.0.0.1',
      'http-server.http.port': ownPort,
      'http-server.log.enabled': false,
      'discovery.uri': origin,
    });
    for (const [catalog, properties] of Object.entries(catalogs))
      write(`etc/catalog/${catalog}.properties`, properties);
    mkdirSync(join(cwd, 'plugin'));
    for (const plugin of PLUGINS) symlinkSync(join(home, 'plugin', plugin), join(cwd, 'plugin', plugin));
    const log = openSync(join(cwd, 'log'), 'w');
    const flags = [
      '-Xmx3G',
      '-XX:+UseG1GC',
      '-XX:TieredStopAtLevel=1',
      '-Duser.timezone=UTC',
      '-Djdk.attach.allowAttachSelf=true',
      '-Dconfig=etc/config.properties',
      '--add-modules=jdk.incubator.vector',
    ];
    const child = spawn(JAVA, [...flags, '-cp', join(home, 'lib', '*'), 'io.trino.server.TrinoServer'], {
      cwd,
      stdio: ['ignore', log, log],
    });
    nodes.push({ child, ended: once(child, 'exit'), log: () => readFileSync(join(cwd, 'log'), 'utf8') });
  }
  async function stop() {
    await Promise.all(nodes.map(({ child, ended }) => (child.kill('SIGKILL'), ended)));
    rmSync(root, { recursive: true, force: true });
  }
  while (!nodes.every(({ log }) => log().includes('SERVER STARTED'))) {
    const failure = nodes.find(({ child }) => child.exitCode !== null)?.log();
    if (failure !== undefined)
      throw (await stop(), new Error(`Trino did not start:\n${failure.slice(-3000)}`));
    await sleep(500);
  }
  return { origin, stop };
}
