/** What every listener owes before and at a login: TLS, time, room, and slow guesses. */
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { Agent, get } from 'node:https';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { join } from 'node:path';
import { connect as connectSecurely, type ConnectionOptions } from 'node:tls';
import { Client, credentials, Metadata, status, type ServiceError } from '@grpc/grpc-js';
import { afterAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { Throttle } from '../../src/security/throttle.js';
import { encode, SERVICE } from '../../src/sql/arrow/flight-messages.js';
import { makeCertificates } from '../support/certificates.js';
import { startIssuer } from '../support/token-issuer.js';
import { basic, PASSWORD } from '../warehouses/world.js';
import { startService } from './service.js';

const [host, WAIT] = ['127.0.0.1', 20_000];
const ALL = ['PostgreSQL', 'MySQL', 'FlightSQL', 'Trino', 'Snowflake', 'Admin'];
const security = { users: { ann: { password: PASSWORD } }, audit_logging: { log_file: 'audit.log' } };
const certificates = makeCertificates();
afterAll(certificates.remove);
const ca = readFileSync(certificates.ca);
const tls_config = { ...certificates.server, ca_file: certificates.ca };
const ann = { cert: readFileSync(certificates.ann.cert_file), key: readFileSync(certificates.ann.key_file) };

const same = (bytes: Buffer): Buffer => bytes;
const closing = (socket: Socket): Promise<unknown> =>
  new Promise((resolve) =>
    socket
      .on('error', () => undefined)
      .on('close', resolve)
      .resume(),
  );
const refusalsOf = ({ directory }: { directory: string }): object[] =>
  readFileSync(join(directory, 'audit.log'), 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line))
    .filter(({ event }) => event === 'refusal');
const statusAt = async (port: number, authorization: string): Promise<number> =>
  (await fetch(`http://${host}:${port}/admin/me`, { headers: { authorization } })).status;

interface FlightClient {
  /** With no `request`, it sends only its headers. */
  call(method: string, authorization: string, request?: Buffer): Promise<object>;
  close(): void;
}

/** Each has a connection of its own. */
function flightAt(port: number, isSecure = false): FlightClient {
  const client = new Client(
    `${host}:${port}`,
    isSecure ? credentials.createSsl(ca) : credentials.createInsecure(),
    {
      'grpc.enable_http_proxy': 0,
      'grpc.use_local_subchannel_pool': 1,
    },
  );
  const close = (): void => client.close();
  onTestFinished(close);
  return {
    close,
    call(method, authorization, request) {
      const metadata = new Metadata();
      metadata.set('authorization', authorization);
      const stream = client.makeBidiStreamRequest(`/${SERVICE}/${method}`, same, same, metadata, {
        deadline: Date.now() + WAIT,
      });
      if (request) stream.end(request);
      return stream.toArray().then(
        () => ({ code: status.OK }),
        ({ code, metadata: trailers }: ServiceError) => ({ code, state: trailers.get('sqlstate')[0] }),
      );
    },
  };
}

describe('TLS', () => {
  /** An agent resumes its first connection's session for the second. */
  async function twice(port: number, options: ConnectionOptions): Promise<unknown[]> {
    const agent = new Agent({ ca, ...options });
    const ask = (): Promise<unknown> =>
      new Promise((resolve, reject) =>
        get({ host, port, agent, path: '/admin/me', headers: { authorization: basic('ann') } }, (response) =>
          response.resume().on('end', () => resolve(response.statusCode)),
        ).on('error', reject),
      );
    return [await ask(), await ask()];
  }

  test.each([
    [false, {}, 200],
    [true, {}, 401],
    [true, ann, 200],
  ])(
    'a resumed session has the certificate that it began with, or none (%#)',
    async (require_client_cert, options, wanted) => {
      const nirv = await startService({
        security,
        protocols: ['Admin'],
        listener: { tls_config: { ...tls_config, require_client_cert } },
      });
      expect(await twice(nirv.ports.Admin, options)).toEqual([wanted, wanted]);
      expect(refusalsOf(nirv)).toHaveLength(wanted === 401 ? 2 : 0);
    },
  );

  test('Flight SQL serves a resumed session that has no certificate', async () => {
    const { ports } = await startService({ protocols: ['FlightSQL'], listener: { tls_config } });
    const options = { host, port: ports.FlightSQL, ca, ALPNProtocols: ['h2'] };
    const first = connectSecurely(options).resume();
    const [session] = await once(first, 'session');
    const second = connectSecurely({ ...options, session });
    await once(second, 'data');
    expect(second.isSessionReused()).toBe(true);
    for (const socket of [first, second]) socket.destroy();
  });

  test.each(['Admin', 'FlightSQL', 'PostgreSQL'])(
    '%s takes no second handshake, even after a reload',
    async (protocol) => {
      const nirv = await startService({ protocols: [protocol], listener: { tls_config } });
      await nirv.reload({});
      const socket = connectSecurely({
        host,
        port: nirv.ports[protocol],
        ca,
        ...ann,
        maxVersion: 'TLSv1.2',
        ALPNProtocols: ['h2', 'http/1.1', 'postgresql'],
      });
      // A server of HTTP/2 speaks first.
      await once(socket, protocol === 'FlightSQL' ? 'data' : 'secureConnect');
      const outcome = await new Promise((resolve) =>
        socket.on('error', resolve).resume().renegotiate({}, resolve),
      );
      socket.destroy();
      expect(outcome).toMatchObject({ code: 'ERR_SSL_NO_RENEGOTIATION' });
    },
  );
});

describe('the time to log in', () => {
  test.each([{}, { tls_config }])(
    'ends a silent connection on every listener (%#)',
    async (listener) => {
      const { ports } = await startService({
        protocols: ALL,
        listener: { ...listener, connection_timeout: 0.2005 },
      });
      await Promise.all(ALL.map((protocol) => closing(connect(ports[protocol], host))));
    },
    WAIT,
  );

  test(
    "covers the body of Snowflake's login",
    async () => {
      const { ports } = await startService({
        protocols: ['Snowflake'],
        listener: { connection_timeout: 0.5 },
      });
      const socket = connect(ports.Snowflake, host);
      socket.write(
        'POST /session/v1/login-request HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n{',
      );
      await closing(socket);
    },
    WAIT,
  );
});

describe('a directory', () => {
  /** It answers the first request with this operation and result code, and then says nothing. */
  async function directory(
    operation: number,
    code: number,
  ): Promise<{ url: string; base_dn: string; asked: Socket[] }> {
    const asked: Socket[] = [];
    const server = createServer((socket) =>
      socket
        .on('error', () => undefined)
        .once('data', (request) => {
          const id = request.subarray(2, 4 + request.readUInt8(3));
          socket.write(Buffer.from([0x30, id.length + 9, ...id, operation, 7, 10, 1, code, 4, 0, 4, 0]));
          asked.push(socket);
        }),
    );
    await once(server.listen(0, host), 'listening');
    onTestFinished(() => (asked.forEach((socket) => socket.destroy()), void server.close()));
    return { url: `ldap://${host}:${(server.address() as AddressInfo).port}`, base_dn: 'dc=test', asked };
  }
  const [BOUND, EXTENDED] = [0x61, 0x78];

  test.each([
    ['no such entry', 32, 401],
    ['a locked account', 53, 401],
    ['being unavailable', 52, 400],
  ])('that answers with %s', async (_, code, wanted) => {
    const { url, base_dn } = await directory(BOUND, code);
    const { ports } = await startService({
      protocols: ['Admin'],
      security: { authentication: { ldap: { url, base_dn } } },
    });
    expect(await statusAt(ports.Admin, basic('ann'))).toBe(wanted);
  });

  test('that stalls in the TLS handshake is left after its timeout', async () => {
    const { url, base_dn, asked } = await directory(EXTENDED, 0);
    const nirv = await startService({
      security: { authentication: { ldap: { url, base_dn, start_tls: true, timeout: 0.5 } } },
    });
    await expect(nirv.postgres({ password: PASSWORD })).rejects.toThrow('could not be asked');
    await vi.waitFor(() => expect(asked.map(({ destroyed }) => destroyed)).toEqual([true]), WAIT);
  });

  test(
    'that stalls does not hold up a stop',
    async () => {
      const { url, base_dn, asked } = await directory(EXTENDED, 0);
      const nirv = await startService({
        security: { authentication: { ldap: { url, base_dn, start_tls: true, timeout: 600 } } },
      });
      const logins = Promise.allSettled([
        nirv.postgres({ password: PASSWORD }),
        nirv.mysql({ password: PASSWORD, enableCleartextPlugin: true }),
      ]);
      await vi.waitFor(() => expect(asked).toHaveLength(2), WAIT);
      await nirv.service.stop(true);
      expect(await logins).toMatchObject([{ status: 'rejected' }, { status: 'rejected' }]);
    },
    2 * WAIT,
  );
});

describe('guesses', () => {
  test('that are sent together do not share one wait', async () => {
    const { ports } = await startService({ security, protocols: ['Admin'] });
    const answers = await Promise.all(
      Array.from({ length: 60 }, (_, n) => statusAt(ports.Admin, basic('ann', `guess${n}`))),
    );
    expect(new Set(answers)).toEqual(new Set([401, 503]));
    expect(answers.filter((answer) => answer === 401).length).toBeLessThan(20);
  });

  test('at one name leave room for the others, but not guesses at many', () => {
    const throttle = new Throttle();
    for (let n = 0; n < 8; n++) throttle.after('a', 'ann', false);
    expect(() => throttle.checkRoom('a', 'ann')).toThrow('too many logins');
    throttle.checkRoom('a', 'bob');
    for (let n = 0; n < 60; n++) throttle.after('a', `guess${n}`, false);
    expect(() => throttle.checkRoom('a', 'bob')).toThrow('too many logins');
    throttle.checkRoom('b', 'ann');
  });

  test('slow a right password too, though it was just used', async () => {
    const { ports } = await startService({ security, protocols: ['Admin'] });
    for (const password of [PASSWORD, 'a', 'b', 'c', 'd'])
      await statusAt(ports.Admin, basic('ann', password));
    const started = performance.now();
    expect(await statusAt(ports.Admin, basic('ann'))).toBe(200);
    expect(performance.now() - started).toBeGreaterThan(450);
  });
});

test("a token's address is no name while it is unverified", async () => {
  const issuer = await startIssuer();
  onTestFinished(async () => void (await issuer.stop()));
  const { ports } = await startService({
    protocols: ['Admin'],
    security: { authentication: { oauth2: { ...issuer.settings, user_claim: 'email' } } },
  });
  const answers = [true, false, 'false'].map(async (email_verified) =>
    statusAt(ports.Admin, `Bearer ${await issuer.sign({ email: 'ann@example.com', email_verified })}`),
  );
  expect(await Promise.all(answers)).toEqual([200, 401, 401]);
});

describe('Flight SQL', () => {
  const OK = { code: status.OK };

  test('refuses a wrong proof before it reads the request, and records that', async () => {
    const nirv = await startService({ security, protocols: ['FlightSQL'] });
    const { call } = flightAt(nirv.ports.FlightSQL);
    for (const proof of [basic('ann', 'wrong'), 'Bearer nirv.guess'])
      expect(await call('GetFlightInfo', proof)).toMatchObject({ code: status.UNAUTHENTICATED });
    expect(refusalsOf(nirv)).toMatchObject([{ code: '28P01' }, { code: '28000' }]);
  });

  test.each([{}, { tls_config }])(
    'counts only clients that have logged in, and tells one more that it is full (%#)',
    async (listener) => {
      const { ports } = await startService({
        security,
        protocols: ['FlightSQL'],
        listener: { ...listener, max_connections: 1 },
      });
      const silent = connect(ports.FlightSQL, host).on('error', () => undefined);
      await once(silent, 'connect');
      const open = (): FlightClient => flightAt(ports.FlightSQL, 'tls_config' in listener);
      const [first, second] = [open(), open()];
      expect(await first.call('Handshake', basic('ann'))).toEqual(OK);
      expect(await second.call('Handshake', basic('ann'))).toEqual({
        code: status.RESOURCE_EXHAUSTED,
        state: '53300',
      });
      expect(await first.call('Handshake', basic('ann'))).toEqual(OK);
      first.close();
      await vi.waitFor(async () => expect(await second.call('Handshake', basic('ann'))).toEqual(OK), WAIT);
      silent.destroy();
    },
  );

  test("follows a reload's max_message_bytes", async () => {
    const nirv = await startService({
      security,
      protocols: ['FlightSQL'],
      limits: { max_message_bytes: 4000 },
    });
    const request = (size: number): Buffer =>
      encode('Wrapper', { bytes: Buffer.from(`select '${'x'.repeat(size)}'`) });
    const { call } = flightAt(nirv.ports.FlightSQL);
    expect(await call('DoGet', basic('ann'), request(3000))).toEqual(OK);
    await nirv.reload({ limits: { max_message_bytes: 2000 } });
    expect(await call('DoGet', basic('ann'), request(3000))).toMatchObject({ state: '54000' });
    await nirv.reload({ limits: { max_message_bytes: 8000 } });
    expect(await flightAt(nirv.ports.FlightSQL).call('DoGet', basic('ann'), request(7000))).toEqual(OK);
  });
});

describe('Trino and Snowflake', () => {
  const post = async (port: number, path: string, body: unknown, authorization = basic('ann')) =>
    (
      await fetch(`http://${host}:${port}${path}`, {
        method: 'POST',
        headers: { authorization },
        body: typeof body === 'string' ? body : JSON.stringify(body),
      })
    ).json();

  test('apply max_statement_bytes to what they read themselves', async () => {
    const { ports } = await startService({
      protocols: ['Trino', 'Snowflake'],
      limits: { max_statement_bytes: 100 },
    });
    let page = await post(ports.Trino, '/v1/statement', `prepare a from select '${'x'.repeat(100)}'`);
    while (page.nextUri)
      page = await (await fetch(page.nextUri, { headers: { authorization: basic('ann') } })).json();
    const several = { statement: 'select 1;'.repeat(20), parameters: { MULTI_STATEMENT_COUNT: 0 } };
    for (const answer of [page.error, await post(ports.Snowflake, '/api/v2/statements', several)])
      expect(answer).toMatchObject({
        sqlState: '54000',
        message: expect.stringContaining('max_statement_bytes'),
      });
  });

  test("a removed user's token and result key open nothing", async () => {
    const nirv = await startService({ security, protocols: ['Snowflake'] });
    const port = nirv.ports.Snowflake;
    const login = await post(port, '/session/v1/login-request', { data: { LOGIN_NAME: 'ann', PASSWORD } });
    const run = (sqlText: string) =>
      post(port, '/queries/v1/query-request', { sqlText }, `Snowflake Token="${login.data.token}"`);
    const { chunks, chunkHeaders } = (await run('select md5(n::text) from generate_series(1, 100000) n'))
      .data;
    const download = async (): Promise<number> => {
      const response = await fetch(chunks[0].url, { headers: chunkHeaders });
      await response.arrayBuffer();
      return response.status;
    };
    expect(await download()).toBe(200);
    await nirv.reload({ security: { ...security, users: { bob: { password: PASSWORD } } } });
    expect([await download(), (await run('select 1')).success]).toEqual([401, false]);
    expect(refusalsOf(nirv)).toMatchObject([{ protocol: 'Snowflake', code: '28000' }]);
  });
});
