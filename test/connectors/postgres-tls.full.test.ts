import { chmodSync, chownSync } from 'node:fs';
import { afterAll, afterEach, beforeAll, expect, it, onTestFinished, vi } from 'vitest';
import { makeCertificates } from '../support/certificates.js';
import { openDriver, read, statement } from '../support/postgres-driver.js';
import { startPostgres } from '../support/postgres-server.js';
import { createDatabase } from '../support/shared-postgres.js';

const ENCRYPTED = statement('select ssl from pg_stat_ssl where pid = pg_backend_pid()', { ssl: 'bool' });

let certificates, server, plain;

beforeAll(async () => {
  certificates = makeCertificates();
  const { cert_file, key_file } = certificates.server;
  // Under root, the server runs as nobody.
  chmodSync(certificates.directory, 0o755);
  if (process.getuid() === 0) chownSync(key_file, 65534, 65534);
  server = await startPostgres({ ssl: 'on', ssl_cert_file: cert_file, ssl_key_file: key_file });
  plain = await createDatabase();
});
afterAll(async () => {
  await server?.stop();
  certificates.remove();
});
afterEach(() => {
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
});

/** What two connections say, and the warnings in nirv's log. Node may give none. */
async function connect(url) {
  const [warnings, fromNode] = [[], vi.spyOn(process, 'emitWarning')];
  const logger = { warn: (_, message) => warnings.push(message), debug() {} };
  const driver = openDriver(url, { pool: { max_connections: 2 }, logger });
  onTestFinished(() => driver.close());
  const answers = await Promise.all([read(driver, ENCRYPTED), read(driver, ENCRYPTED)]);
  expect(fromNode).not.toHaveBeenCalled();
  return [answers.join(), ...warnings];
}

it.each(['prefer', 'allow'])('sslmode=%s connects to a server with no TLS, and warns once', async (mode) => {
  expect(await connect(`${plain}?sslmode=${mode}`)).toEqual([
    'f,f',
    expect.stringContaining('not encrypted'),
  ]);
});

it('PGSSLMODE=prefer does the same', async () => {
  vi.stubEnv('PGSSLMODE', 'prefer');
  expect(await connect(plain)).toEqual(['f,f', expect.stringContaining('not encrypted')]);
});

it.each([
  'sslmode=require',
  'sslmode=no-verify',
  'sslmode=prefer&sslmode=require',
  'sslmode=prefer&ssl=true',
  'sslmode=prefer&channel_binding=require',
])('%s refuses a server with no TLS', (options) =>
  expect(connect(`${plain}?${options}`)).rejects.toThrow(/does not support SSL/),
);

it.each(['allow', 'prefer', 'require', 'verify-ca'])(
  'sslmode=%s verifies a certificate that is offered',
  async (mode) => {
    const url = `${server.url()}?sslmode=${mode}`;
    expect(await connect(`${url}&sslrootcert=${certificates.ca}`)).toEqual(['t,t']);
    await expect(connect(url)).rejects.toThrow(/certificate/);
  },
);
