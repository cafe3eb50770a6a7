/** The three connectors in an engine, against nirv's own listeners. */
import { createHash, generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { jwtVerify } from 'jose';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { makeCertificates } from '../support/certificates.js';
import { openEngine, query } from '../support/engine.js';
import { startIssuer } from '../support/token-issuer.js';
import { temporaryDirectory } from '../writes/places.js';
import { addressOf, startWorld } from './world.js';

const SOON = { timeout: 20_000 };

let certificates, issuer;
beforeAll(async () => void ([certificates, issuer] = [makeCertificates(), await startIssuer()]));
afterAll(() => (certificates.remove(), issuer.stop()));

async function reach(type, port, options) {
  const engine = await openEngine({
    far: { connector_type: type, ...addressOf(type, port, options) },
    mock: { connector_type: 'Mock' },
  });
  onTestFinished(() => engine.close());
  return engine;
}

describe.each(['FlightSQL', 'Trino', 'Snowflake'])('%s', (type) => {
  test('pushes work down, ships keys, and fails rather than come short', async () => {
    const engine = await reach(type, (await startWorld(type, { security: {} })).port);
    const grouped =
      'select person, count(*), max(total) from far.orders where id > 1 group by person order by 1';
    expect((await query(engine, grouped)).rows).toEqual([
      ['1', '1', '20.25'],
      ['2', '2', '70.00'],
    ]);
    expect((await query(engine, `explain ${grouped}`)).rows.join('\n')).toMatch(
      /far: SELECT.*WHERE.*GROUP BY/,
    );
    const joined =
      'select m.label from mock.users u join far.million m on m.n = u.id where u.id < 3 order by 1';
    expect((await query(engine, joined)).rows).toEqual([['row 1'], ['row 2']]);
    expect((await query(engine, `explain analyze ${joined}`)).rows.join('\n')).not.toMatch('1000000 rows');
    await expect(query(engine, 'select * from far.missing')).rejects.toMatchObject({ code: '42P01' });
  });

  test('cancels at the far end, and fails when that goes away', async () => {
    const world = await startWorld(type, { security: {} });
    const engine = await reach(type, world.port, type === 'FlightSQL' ? {} : { max_retries: 0 });
    for (const stop of [(controller) => controller.abort(), () => world.service.stop(false)]) {
      const controller = new AbortController();
      const failure = query(engine, 'select * from far.slow', { signal: controller.signal }).catch(
        (error) => error,
      );
      await expect.poll(world.sleepers, SOON).toBe(1);
      await stop(controller);
      expect((await failure).code).toMatch(controller.signal.aborted ? '57014' : /^(08|HV)/);
      await expect.poll(world.sleepers, SOON).toBe(0);
    }
  });

  test('logs in with a token over verified TLS', async () => {
    const security = { authentication: { oauth2: issuer.settings } };
    const { port } = await startWorld(type, { security, listener: { tls_config: certificates.server } });
    const count = async (options) =>
      query(
        await reach(type, port, {
          scheme: type === 'FlightSQL' ? 'grpc+tls' : 'https',
          ca_file: certificates.ca,
          ...options,
        }),
        'select count(*) from far.orders',
      );
    const [token, wrong] = [await issuer.sign({}), await issuer.sign({ aud: 'other' })];
    expect((await count({ token })).rows).toEqual([['4']]);
    const { message } = await count({ token: wrong }).catch((error) => error);
    expect(message).toMatch(/authentication failed|401/);
    expect(message).not.toContain(wrong);
    await expect(count({ token, ca_file: certificates.stranger.cert_file })).rejects.toThrow(/certificate/);
  });
});

test.each(['FlightSQL', 'Trino'])("%s logs in with a password, and gets that user's rows", async (type) => {
  const engine = await reach(type, (await startWorld(type)).port, { login: 'bob:se%3Acret@' });
  expect((await query(engine, 'select id from far.orders order by 1')).rows).toEqual([['3'], ['4']]);
});

test("Snowflake's key-pair token has the claims that its reference asks for", async () => {
  const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const private_key_file = join(temporaryDirectory(), 'key.p8');
  writeFileSync(
    private_key_file,
    privateKey.export({ type: 'pkcs8', format: 'pem', cipher: 'aes-256-cbc', passphrase: 'words' }),
  );
  let headers;
  const server = createServer(
    (request, response) => (({ headers } = request), response.writeHead(401).end()),
  ).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  const engine = await reach('Snowflake', server.address().port, {
    account: 'xy12.eu',
    user: 'ann',
    private_key_file,
    private_key_passphrase: 'words',
  });
  await expect(engine.checkSource('far')).rejects.toThrow('401');
  const fingerprint = createHash('sha256')
    .update(publicKey.export({ type: 'spki', format: 'der' }))
    .digest('base64');
  expect((await jwtVerify(headers.authorization.slice(7), publicKey)).payload).toMatchObject({
    sub: 'XY12.ANN',
    iss: `XY12.ANN.SHA256:${fingerprint}`,
  });
  expect(headers['x-snowflake-authorization-token-type']).toBe('KEYPAIR_JWT');
});
