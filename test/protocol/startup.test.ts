import { Server } from 'node:net';
import { pino } from 'pino';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { bindingOf } from '../../src/protocol/bind.js';
import { PROTOCOL_REGISTRY } from '../../src/protocol/registry.js';
import { LISTENER, startServer } from './test-server.js';
import { gssRequest, query, sslRequest, startup, WireClient } from './wire-client.js';

let server;

beforeAll(async () => {
  server = await startServer({});
});

afterAll(() => server.stop());

const types = (replies) => replies.map(({ type }) => type).join('');
const settings = (replies) =>
  Object.fromEntries(replies.filter(({ type }) => type === 'S').map(({ name, value }) => [name, value]));

async function ownServer(config) {
  const own = await startServer({}, config);
  onTestFinished(() => own.stop());
  return own;
}

describe('listening', () => {
  it('says how to connect, and warns of nothing on loopback', () => {
    expect(server.listener.connectLine).toBe(`psql -h 127.0.0.1 -p ${server.port} nirv`);
    expect(server.logs).toEqual([]);
  });

  it('names a port that is in use', async () => {
    const { listen } = await PROTOCOL_REGISTRY[0].load();
    await expect(
      listen(server.engine, { ...LISTENER, port: server.port }, pino({ enabled: false })),
    ).rejects.toMatchObject({
      message: `cannot listen for PostgreSQL clients on 127.0.0.1 port ${server.port}: the port is already in use`,
      hint: expect.stringContaining('another port'),
    });
  });

  it.each([
    ['127.0.0.1', '127.0.0.1', true],
    ['::1', '::1', true],
    ['::ffff:127.0.0.1', '::ffff:127.0.0.1', true],
    ['0.0.0.0', '127.0.0.1', false],
    ['::', '::1', false],
    ['::10', '::10', false],
  ])('knows who can reach %s', (address, host, isLoopback) => {
    expect(bindingOf({ address, port: 1 })).toEqual({ host, port: 1, isLoopback });
  });

  it('warns when others can reach it', async () => {
    // The socket stays on loopback: only its report of its address is changed.
    const address = vi.spyOn(Server.prototype, 'address').mockReturnValue({ address: '0.0.0.0', port: 1 });
    const own = await ownServer({}).finally(() => address.mockRestore());
    expect(own.logs).toMatchObject([{ level: 40, msg: expect.stringContaining('no authentication') }]);
  });
});

describe('logging in', () => {
  it('reports the settings that drivers need', async () => {
    const { greeting } = await WireClient.logIn(server.port);
    expect(types(greeting)).toMatch(/^RS+KZ$/);
    expect(settings(greeting)).toMatchObject({
      server_version: expect.stringMatching(/^\d+\.\d+/),
      server_encoding: 'UTF8',
      client_encoding: 'UTF8',
      DateStyle: 'ISO, MDY',
      IntervalStyle: 'postgres',
      TimeZone: 'UTC',
      integer_datetimes: 'on',
      standard_conforming_strings: 'on',
    });
  });

  it('declines encryption, once of each kind', async () => {
    const client = await WireClient.connect(server.port);
    expect(String(await client.send(gssRequest).bytes(1))).toBe('N');
    expect(String(await client.send(sslRequest).bytes(1))).toBe('N');
    expect(types(await client.ask(startup()))).toMatch(/Z$/);

    const insistent = await WireClient.connect(server.port);
    await insistent.send(sslRequest).bytes(1);
    expect(await insistent.send(sslRequest).until()).toMatchObject([{ severity: 'FATAL', code: '08P01' }]);
  });

  it.each([
    [{}, (3 << 16) + 2, []],
    [{ '_pq_.compression': 'on' }, 3 << 16, ['_pq_.compression']],
  ])('negotiates down to protocol 3.0: %j', async (parameters, version, options) => {
    const replies = await (await WireClient.connect(server.port)).ask(startup(parameters, version));
    expect(replies[0]).toEqual({ type: 'v', version: 3 << 16, options });
    expect(types(replies)).toMatch(/^vRS+KZ$/);
  });

  it('takes parameters and options as settings, which RESET returns to', async () => {
    const options = '-c timezone=Europe/Oslo  --application-name=two\\ words -cnirv.pushdown=off';
    const client = await WireClient.logIn(server.port, { options, TimeZone: 'Asia/Tokyo' });
    expect(settings(client.greeting)).toMatchObject({
      TimeZone: 'Asia/Tokyo',
      application_name: 'two words',
    });
    expect(String((await client.ask(query('show nirv.pushdown')))[1].cells)).toBe('off');
    expect(settings(await client.ask(query('set timezone = utc')))).toEqual({ TimeZone: 'UTC' });
    expect(settings(await client.ask(query('reset all')))).toEqual({ TimeZone: 'Asia/Tokyo' });
  });

  it.each([
    ['JDBC', { client_encoding: 'UTF8', DateStyle: 'ISO', TimeZone: 'Etc/UTC', extra_float_digits: '2' }],
    ['psql in the C locale', { client_encoding: 'SQL_ASCII', application_name: 'psql' }],
    ['a user named nirv', { user: 'nirv', database: undefined }],
  ])('takes the parameters of %s', async (_client, parameters) => {
    expect((await WireClient.logIn(server.port, parameters)).greeting.at(-1)).toEqual({
      type: 'Z',
      status: 'I',
    });
  });

  it.each([
    [{ database: 'postgres' }, /3D000 database "postgres" does not exist/],
    [{ database: undefined }, /3D000 database "ann" does not exist/],
    [{ user: undefined }, /28000 no user name/],
    [{ client_encoding: 'LATIN1' }, /LATIN1/],
    [{ TimeZone: 'Mars/Olympus' }, /22023 .*Mars/],
    [{ no_such_setting: '1' }, /42704 .*no_such_setting/],
    [{ options: '-c' }, /42601 invalid argument/],
    [{ replication: 'database' }, /0A000 replication/],
  ])('refuses %j', async (parameters, refusal) => {
    const { greeting } = await WireClient.logIn(server.port, parameters);
    expect(greeting).toMatchObject([{ severity: 'FATAL' }]);
    expect(`${greeting[0].code} ${greeting[0].message}`).toMatch(refusal);
  });

  it('takes an encoding in quotes, as asyncpg sends it', async () => {
    const { greeting } = await WireClient.logIn(server.port, { client_encoding: "'utf-8'" });
    expect(greeting.at(-1)).toEqual({ type: 'Z', status: 'I' });
  });

  it('refuses protocol 2', async () => {
    const client = await WireClient.connect(server.port);
    expect(await client.send(startup({}, 2 << 16)).until()).toMatchObject([
      { severity: 'FATAL', code: '0A000' },
    ]);
  });

  it('refuses a change to an encoding that it cannot write', async () => {
    const client = await WireClient.logIn(server.port);
    expect(types(await client.ask(query("set client_encoding = 'WIN1252'")))).toBe('EZ');
  });

  it('closes a connection that does not log in, and no other', async () => {
    const { port } = await ownServer({ connection_timeout: 1 });
    const prompt = await WireClient.logIn(port);
    const slow = await WireClient.connect(port);
    expect(await slow.send(startup().subarray(0, 10)).until()).toMatchObject([
      { severity: 'FATAL', code: '57014' },
    ]);
    expect(types(await prompt.ask(query('select 1')))).toBe('TDCZ');
  });

  it('turns away a client over max_connections, until another leaves', async () => {
    const { port } = await ownServer({ max_connections: 1 });
    await WireClient.connect(port);
    const first = await WireClient.logIn(port);
    expect(types(first.greeting)).toMatch(/Z$/);
    expect((await WireClient.logIn(port)).greeting).toMatchObject([{ severity: 'FATAL', code: '53300' }]);
    first.socket.end();
    await first.until();
    expect(types((await WireClient.logIn(port)).greeting)).toMatch(/Z$/);
  });
});
