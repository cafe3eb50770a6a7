/** Each way to log in, on the listeners whose requests carry their own proof. */
import { readFileSync } from 'node:fs';
import { request } from 'node:https';
import { text } from 'node:stream/consumers';
import { Client, credentials, Metadata } from '@grpc/grpc-js';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { SERVICE } from '../../src/sql/arrow/flight-messages.js';
import { basic, PASSWORD } from '../warehouses/world.js';
import { startAuthorities } from './authorities.js';
import { startService } from './service.js';

let certificates, ldap, issuer, stop;
beforeAll(async () => {
  ({ certificates, ldap, issuer, stop } = await startAuthorities(PASSWORD));
});
afterAll(() => stop?.());

const byPassword = [{ authorization: basic('ann') }, { authorization: basic('ann', 'wrong') }];
const bearer = async (claims) => ({ authorization: `Bearer ${await issuer.sign(claims)}` });
const pair = ({ cert_file, key_file }) => ({ cert: readFileSync(cert_file), key: readFileSync(key_file) });

/** The settings, a right proof and a wrong one. */
const METHODS = {
  Password: async () => [{ users: { ann: { password: PASSWORD } } }, ...byPassword],
  LDAP: async () => [
    { authentication: { ldap: { url: ldap.plain, base_dn: 'ou=people,dc=test' } } },
    ...byPassword,
  ],
  OAuth2: async () => [
    { authentication: { oauth2: issuer.settings } },
    await bearer({}),
    await bearer({ aud: 'other' }),
  ],
  Certificate: async () => [
    { authentication: { auth_method: 'certificate' } },
    pair(certificates.ann),
    pair(certificates.stranger),
  ],
};

const overHttp =
  (path, body) =>
  (port, { authorization, ...identity }) =>
    new Promise((resolve, reject) => {
      const options = {
        host: '127.0.0.1',
        port,
        path,
        method: 'POST',
        ca: readFileSync(certificates.ca),
        agent: false,
        headers: authorization ? { authorization } : {},
        ...identity,
      };
      request(options, (response) =>
        text(response).then(() => resolve({ 200: 'in', 401: 'refused' }[response.statusCode])),
      )
        .on('error', reject)
        .end(body);
    });

async function overFlight(port, { authorization, key, cert }) {
  const client = new Client(
    `127.0.0.1:${port}`,
    credentials.createSsl(readFileSync(certificates.ca), key, cert),
    { 'grpc.enable_http_proxy': 0 },
  );
  const metadata = new Metadata();
  if (authorization) metadata.set('authorization', authorization);
  const same = (bytes) => bytes;
  const answers = client
    .makeServerStreamRequest(`/${SERVICE}/Handshake`, same, same, Buffer.alloc(0), metadata)
    .toArray();
  return answers
    .then(
      () => 'in',
      (error) => (error.code === 16 ? 'refused' : error),
    )
    .finally(() => client.close());
}

const DOORS = {
  FlightSQL: overFlight,
  Trino: overHttp('/v1/statement', 'select 1'),
  Snowflake: overHttp('/api/v2/statements', '{"statement": "select 1"}'),
  Admin: overHttp('/admin/sql', '{"sql": "select 1"}'),
};

describe.each(Object.entries(METHODS))('%s', (_, method) => {
  test.each(Object.entries(DOORS))('opens %s to a right proof alone', async (protocol, knock) => {
    const [security, right, wrong] = await method();
    const { ports } = await startService({
      protocols: [protocol],
      security,
      listener: { tls_config: { ...certificates.server, ca_file: certificates.ca } },
    });
    const outcomes = [];
    for (const proof of [right, wrong, {}]) outcomes.push(await knock(ports[protocol], proof));
    expect(outcomes).toEqual(['in', 'refused', 'refused']);
  });
});
