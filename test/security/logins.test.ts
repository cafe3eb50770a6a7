import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { describe, expect, test, vi } from 'vitest';
import { resolveConfig } from '../../src/config/resolve.js';
import { checkListener, checkTransport } from '../../src/protocol/tls.js';
import { Authenticator } from '../../src/security/authenticator.js';
import { Throttle } from '../../src/security/throttle.js';
import { startNirv } from '../cli/run-nirv.js';
import { temporaryDirectory } from '../writes/places.js';
import { MOCK, startService } from './service.js';

const users = { ann: { password: 'ann-secret', roles: ['reader'] }, bob: { password: 'bob-secret' } };
const security = {
  users,
  roles: { reader: { grants: { '*': ['Connect'], 'mock.users': ['Read'] } } },
  audit_logging: { log_file: 'audit.log' },
};

describe.each(['postgres', 'mysql'])('on the %s wire', (wire) => {
  test('an unknown user is told what a wrong password is', async () => {
    const nirv = await startService({ security });
    const refusal = (user) =>
      nirv[wire]({ user, password: 'wrong' }).catch(({ code, message }) => [
        code,
        message.replace(user, '…'),
      ]);
    expect(await refusal('ann')).toEqual([
      wire === 'mysql' ? 'ER_ACCESS_DENIED_ERROR' : '28P01',
      'password authentication failed for user "…"',
    ]);
    for (const user of ['nobody', '__proto__', 'constructor'])
      expect(await refusal(user)).toEqual(await refusal('bob'));
  });

  test('the audit log has connections, refusals and statements, and no secret', async () => {
    const nirv = await startService({ security });
    await nirv[wire]({ password: 'wrong-secret' }).catch(() => undefined);
    const client = await nirv[wire]({ password: 'ann-secret' });
    const statements = [
      `select id from source('mock.users') where name <> 'in-secret' /* my-secret */`,
      'select * from mock.products',
      `create user x password 'new-secret'`,
      `select 'open-secret`,
    ];
    for (const sql of statements) await client.query(sql).catch(() => undefined);
    await client.end();
    const file = join(nirv.directory, 'audit.log');
    await vi.waitFor(() => expect(readFileSync(file, 'utf8')).toContain('disconnect'), 20_000);
    const text = readFileSync(file, 'utf8');
    const lines = text
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(lines.slice(0, 6)).toMatchObject([
      { event: 'start' },
      { event: 'refusal', user: 'ann', address: '127.0.0.1', code: '28P01' },
      { event: 'connect', user: 'ann', method: 'Password', tls: false },
      {
        event: 'statement',
        sql: `select id from source('mock.users') where name <> '?'`,
        sources: ['mock'],
        tables: ['mock.users'],
        outcome: 'ok',
        rows: 5,
      },
      { event: 'statement', outcome: 'denied', code: '42501' },
      { event: 'statement', outcome: 'error' },
    ]);
    expect(text + nirv.logs.join()).not.toContain('-secret');
    expect(statSync(file).mode & 0o077).toBe(0);
  });
});

test("MySQL's change of user is a new login", async () => {
  const nirv = await startService({
    security: { users: { ann: { password: 'a' }, bob: { password: 'b' } } },
  });
  const client = await nirv.mysql({ password: 'a' });
  await client.changeUser({ user: 'bob', password: 'b' });
  expect((await client.query('select current_user() u'))[0]).toEqual([{ u: 'bob@%' }]);
  await expect(client.changeUser({ user: 'ann', password: 'b' })).rejects.toMatchObject({ errno: 1045 });
  await expect(client.query('select 1')).rejects.toThrow();
});

test('hash-password gives what the config takes', async () => {
  const { child, finished } = startNirv(temporaryDirectory(), ['hash-password']);
  child.stdin.end('s3cret é\n');
  const nirv = await startService({
    security: { users: { ann: { password_hash: (await finished).stdout } } },
  });
  for (const wire of ['postgres', 'mysql'])
    await expect(nirv[wire]({ password: 's3cret é' })).resolves.toBeDefined();
});

test('repeated failures are slowed, and so is the success that follows them', () => {
  const throttle = new Throttle();
  const attempt = (user, succeeded = false, address = 'a') => throttle.after(address, user, succeeded);
  expect(Array.from({ length: 10 }, () => attempt('ann'))).toEqual([
    0, 0, 0, 250, 500, 1000, 2000, 4000, 8000, 8000,
  ]);
  expect([attempt('ann', true, 'b'), attempt('ann', true), attempt('ann', true)]).toEqual([0, 8000, 0]);
  expect(Array.from({ length: 21 }, (_, n) => attempt(`guess${n}`)).slice(-2)).toEqual([0, 250]);
});

describe('off loopback', () => {
  const far = { protocol: 'test', address: '192.0.2.1', isEncrypted: false };
  const settings = async (given) => (await resolveConfig({ security: given }, '.')).security;

  test('a listener needs authentication, or leave to do without', async () => {
    const listener = { bind_address: '0.0.0.0' };
    for (const given of [
      {},
      { authentication: { enabled: true, auth_method: 'None' } },
      { users: { a: { password: 'x' } }, authentication: { enabled: false } },
    ])
      await expect(checkListener(listener, await settings(given))).rejects.toThrow('would let anyone');
    for (const given of [
      { authentication: { allow_unauthenticated: true } },
      { users: { a: { password: 'x' } } },
    ])
      await expect(checkListener(listener, await settings(given))).resolves.toBeUndefined();
  });

  test('no secret is taken in clear, and a listener with TLS takes nothing else', async () => {
    const authenticator = new Authenticator(
      await settings({ users: { a: { password: 'x' } } }),
      new Throttle(),
      pino({ enabled: false }),
    );
    await expect(authenticator.identify({ user: 'a', secret: 'x' }, far)).rejects.toThrow('needs TLS');
    await expect(
      authenticator.identify({ user: 'a', secret: 'x' }, { ...far, isEncrypted: true }),
    ).resolves.toMatchObject({ user: 'a' });
    expect(() => checkTransport(far, {})).toThrow('only TLS');
  });
});

test.each([
  [{ users: { a: { roles: ['raeder'] } }, roles: { reader: {} } }, 'there is no role "raeder"'],
  [{ users: { a: { password_hash: 'my-secret' } } }, 'is not a hash that nirv reads'],
  [{ roles: { r: { row_filters: { 'mok.users': 'true' } } } }, 'there is no connector "mok"'],
  [{ roles: { r: { row_filters: { 'mock.users': 'true from mock.users' } } } }, 'one expression'],
  [{ roles: { r: { masks: { 'mock.users': 'null' } } } }, 'must name a column'],
  [{ roles: { r: { grants: { '*': ['Reed'] } } } }, '"Reed" is not known'],
  [{ authentication: { auth_method: 'LDAP' } }, 'ldap: must be set'],
  [{ authentication: { ldap: { url: 'ldap://192.0.2.1', base_dn: 'dc=x' } } }, 'in clear'],
  [{ authentication: { oauth2: { issuer: 'http://192.0.2.1', audience: 'x' } } }, 'https'],
])('the config %j is refused', async (given, message) => {
  await expect(resolveConfig({ connectors: MOCK, security: given }, '.')).rejects.toThrow(message);
});
