/** Each way to log in, on each wire, by real clients. */
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { formatHash, hashPassword } from '../../src/security/password-hash.js';
import { runProgram } from '../clients/program.js';
import { startAuthorities } from './authorities.js';
import { NODE_CLIENTS, OTHER_CLIENTS } from './login-clients.js';
import { startService } from './service.js';

const PASSWORD = `pä$$ "w'\\rd`;
const REFUSED = /authentication failed/;

let certificates, ldap, issuer, stop;
beforeAll(async () => {
  ({ certificates, ldap, issuer, stop } = await startAuthorities(PASSWORD));
});
afterAll(() => stop?.());

/** ann has her role through a group, where the method has groups. */
function serve(authentication, ann = {}, tls = {}) {
  const roles = { reader: { grants: { '*': ['Connect', 'Read'] } } };
  const hasGroups = authentication.ldap ?? authentication.oauth2;
  const security = {
    authentication,
    roles,
    users: { ann: { ...ann, roles: hasGroups ? [] : ['reader'] } },
    authorization: { group_roles: { analysts: ['reader'] } },
  };
  return startService({
    security,
    listener: { tls_config: { ...certificates.server, ca_file: certificates.ca, ...tls } },
  });
}

const people = { base_dn: 'ou=people,dc=test', group_base_dn: 'dc=test' };
const byPassword = { right: { password: PASSWORD }, wrong: { password: 'wrong' } };
const METHODS = {
  'a password hash': async () => ({
    ...byPassword,
    nirv: await serve({}, { password_hash: formatHash(hashPassword(PASSWORD)) }),
  }),
  'a salted hash alone': async () => ({
    ...byPassword,
    nirv: await serve({}, { password_hash: formatHash({ ...hashPassword(PASSWORD), twice: undefined }) }),
  }),
  LDAP: async () => ({ ...byPassword, nirv: await serve({ ldap: { url: ldap.plain, ...people } }) }),
  OAuth2: async () => ({
    nirv: await serve({ oauth2: issuer.settings }),
    right: { password: await issuer.sign({ groups: ['analysts'] }) },
    wrong: { password: await issuer.sign({ groups: ['analysts'], aud: 'other' }) },
  }),
  'a certificate': async () => ({
    nirv: await serve({ auth_method: 'certificate' }),
    right: certificates.ann,
    wrong: certificates.bob,
  }),
};

/** Without TLS, Connector/J sends no secret in clear, and the RSA exchange needs a library that these others are built without. */
function needsTls(method, client) {
  if (method === 'a salted hash alone') return /mariadb|PyMySQL/.test(client);
  return method === 'a certificate' || (client === 'Connector/J' && method !== 'a password hash');
}

describe.each(Object.keys(METHODS))('%s', (method) => {
  test.each(Object.entries({ ...NODE_CLIENTS, ...OTHER_CLIENTS }))(
    'lets %s in, and refuses a wrong proof',
    async (client, logIn) => {
      const { nirv, right, wrong } = await METHODS[method]();
      for (const transport of [{ ca: certificates.ca }, ...(needsTls(method, client) ? [] : [{}])]) {
        const as = (proof) => logIn(nirv, { user: 'ann', password: '', ...transport, ...proof });
        await Promise.all([
          as(right).then((name) => expect(name).toMatch(/^ann(@%)?$/)),
          expect(as(wrong)).rejects.toThrow(REFUSED),
        ]);
      }
    },
  );
});

describe.each(Object.entries(NODE_CLIENTS))('%s', (_, logIn) => {
  const as = (nirv, login) => logIn(nirv, { user: 'ann', password: PASSWORD, ca: certificates.ca, ...login });

  test('is refused with every kind of bad token', async () => {
    const { nirv } = await METHODS.OAuth2();
    await expect(as(nirv, { password: await issuer.sign({}) })).rejects.toThrow('no role with Connect');
    await Promise.all(
      Object.entries(await issuer.badTokens()).map(([kind, password]) =>
        expect(as(nirv, { password }), kind).rejects.toThrow(REFUSED),
      ),
    );
  });

  test('finds its entry by a search or by name, over verified TLS, and under no other spelling', async () => {
    const routes = [
      { url: ldap.secure, ca_file: certificates.ca, ...people },
      {
        url: ldap.plain,
        start_tls: true,
        ca_file: certificates.ca,
        ...people,
        base_dn: 'dc=test',
        bind_dn: 'cn=reader,dc=test',
        bind_password: 'reader-secret',
      },
    ];
    for (const route of routes) {
      const nirv = await serve({ ldap: route });
      expect(await as(nirv, {})).toMatch(/^ann/);
      await expect(as(nirv, { user: 'bob' })).rejects.toThrow('no role with Connect');
      for (const user of ['ANN', 'ann ', 'a*', '*)(uid=ann', 'ann,ou=people', 'nobody'])
        await expect(as(nirv, { user }), user).rejects.toThrow(REFUSED);
      expect(nirv.logs.join()).not.toMatch(/reader-secret|pä\$/);

      const untrusting = await serve({ ldap: { ...route, ca_file: certificates.stranger.cert_file } });
      await expect(as(untrusting, {})).rejects.toThrow('could not be asked');
    }
  });

  test("needs a certificate that the listener's authority has signed", async () => {
    const { nirv } = await METHODS['a certificate']();
    for (const proof of [certificates.stranger, {}, { ca: undefined }])
      await expect(as(nirv, proof)).rejects.toThrow(REFUSED);
    const both = await serve({}, { password: PASSWORD }, { require_client_cert: true });
    expect(await as(both, certificates.bob)).toMatch(/^ann/);
    await expect(as(both, certificates.stranger)).rejects.toThrow('needs a client certificate');
    await expect(as(both, { ca: undefined })).rejects.toThrow('only TLS');
  });
});

test('an empty password is no anonymous bind', async () => {
  const { nirv } = await METHODS.LDAP();
  await expect(NODE_CLIENTS.mysql2(nirv, { user: 'ann', password: '' })).rejects.toThrow(REFUSED);
});

test('psql can insist on channel binding', async () => {
  const { nirv } = await METHODS['a password hash']();
  const address = `host=127.0.0.1 port=${nirv.ports.PostgreSQL} user=ann dbname=nirv sslmode=require channel_binding=require`;
  expect(
    await runProgram('psql', ['-XAtw', '-c', 'select 1', address], { PGPASSWORD: PASSWORD }),
  ).toMatchObject({ stdout: '1\n' });
});
