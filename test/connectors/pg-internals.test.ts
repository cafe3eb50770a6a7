/** What nirv assumes about the undocumented parts of pg and pg-protocol. Their pinned versions may rise when this passes. */
import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { Socket } from 'node:net';
import { rootCertificates } from 'node:tls';
import pg from 'pg';
import { serialize } from 'pg-protocol';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import manifest from '../../package.json' with { type: 'json' };
import { WireQuery } from '../../src/connectors/postgres/wire-query.js';
import { createDatabase } from '../support/shared-postgres.js';

const require = createRequire(import.meta.url);

let url;
beforeAll(async () => void (url = await createDatabase()));

async function connect() {
  const client = new pg.Client(url);
  await client.connect();
  onTestFinished(() => client.end());
  return client;
}

const simple = (text) => new WireQuery([serialize.query(text)]);

test.each(['pg', 'pg-protocol'])('%s is pinned to the version under test', (name) => {
  expect(manifest.dependencies[name]).toBe(require(`../../node_modules/${name}/package.json`).version);
});

test("the socket's only data listener is the parser, which takes messages whose bytes are then reused", async () => {
  const client = await connect();
  const { stream } = client.connection;
  expect(stream).toBeInstanceOf(Socket);
  expect(stream.listeners('data')).toHaveLength(1);
  const [parser] = stream.listeners('data');
  let unread = Buffer.alloc(0);
  stream.off('data', parser).on('data', (chunk) => {
    unread = Buffer.concat([unread, chunk]);
    for (let size; unread.length > 4 && unread.length >= (size = 1 + unread.readUInt32BE(1));) {
      const message = unread.subarray(0, size);
      unread = unread.subarray(size);
      if (!message.includes('withheld')) parser(message);
      message.fill(0);
    }
  });
  const { rows } = await client.query(`select unnest(array['first', 'withheld', 'last']) as word`);
  expect(rows).toEqual([{ word: 'first' }, { word: 'last' }]);
});

test('a submitted query is handed its columns, rows as text, tags and end', async () => {
  const query = (await connect()).query(
    simple(`set jit = off; select 7 as n, null as nothing, array['a'] as list`),
  );
  expect(await query.done).toBe(1);
  expect(query.fields.map(({ dataTypeID }) => dataTypeID)).toEqual([23, 25, 1009]);
  expect(query.records).toEqual([{ n: 7, nothing: null, list: ['a'] }]);
  expect(query.tags).toEqual(['SET', 'SELECT 1']);
});

test('a submitted query that sends nothing is handed the next answer', async () => {
  const client = await connect();
  const first = client.query(new WireQuery([serialize.query('select 1'), serialize.query('select 2 as n')]));
  const second = client.query(new WireQuery([]));
  await Promise.all([first.done, second.done]);
  expect(second.records).toEqual([{ n: 2 }]);
});

test('serialize writes the extended protocol, with parameter types and binary results', async () => {
  const query = new WireQuery([
    serialize.parse({ name: 's', text: 'select $1', types: [20] }),
    serialize.bind({ statement: 's', values: ['5'], binary: true }),
    serialize.describe({ type: 'P' }),
    serialize.execute(),
    serialize.close({ type: 'S', name: 's' }),
    serialize.sync(),
  ]);
  expect(await (await connect()).query(query).done).toBe(1);
  expect(query.fields).toMatchObject([{ dataTypeID: 20, format: 'binary' }]);
});

test('the data of a COPY can be written straight to the socket', async () => {
  const client = await connect();
  const query = client.query(simple('create temp table t (n int); copy t from stdin'));
  client.connection.stream.write(
    Buffer.concat([serialize.copyData(Buffer.from('1\n2\n')), serialize.copyDone()]),
  );
  expect(await query.done).toBe(2);
});

test('the connection reports errors, readiness and its end, and the client its transaction', async () => {
  const client = await connect();
  const { connection } = client;
  expect(client.getTransactionStatus()).toBe('I');
  await client.query('begin');
  expect(client.getTransactionStatus()).toBe('T');
  const events = Promise.all([once(connection, 'errorMessage'), once(connection, 'readyForQuery')]);
  await expect(client.query(simple('select 1 / 0')).done).rejects.toBeInstanceOf(pg.DatabaseError);
  expect((await events)[0]).toMatchObject([{ code: '22012', routine: 'int4div' }]);
  expect(client.getTransactionStatus()).toBe('E');
  await Promise.all([once(connection, 'end'), client.end()]);
});

test('the client keeps the two numbers that a cancel request needs', async () => {
  const client = await connect();
  expect((await client.query('select pg_backend_pid() as pid')).rows).toEqual([{ pid: client.processID }]);
  expect(client.secretKey).toSatisfy((key) => key === (key | 0));
});

test('a server that declines TLS is reported in the words that the login looks for', async () => {
  const client = new pg.Client({ connectionString: url, ssl: true });
  onTestFinished(() => void client.connection.stream.destroy());
  await expect(client.connect()).rejects.toThrow(/^The server does not support SSL connections$/);
});

test("cert-signatures names a certificate's hash as channel binding expects", () => {
  const { signatureAlgorithmHashFromCertificate: hashOf } = require('pg/lib/crypto/cert-signatures');
  const sha256WithRsa = Buffer.from('06092a864886f70d01010b', 'hex');
  const { raw } = rootCertificates
    .map((pem) => new X509Certificate(pem))
    .find((certificate) => certificate.raw.includes(sha256WithRsa));
  expect(hashOf(raw)).toBe('SHA-256');
});
