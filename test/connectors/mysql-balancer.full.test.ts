/** Cancelling behind a load balancer, where the same connection id is somebody else's on the next server. */
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { pipeline } from 'node:stream';
import { createConnection } from 'mysql2/promise';
import { afterAll, beforeAll, expect, it, vi } from 'vitest';
import { readContext } from '../../src/connectors/conformance/reading.js';
import { startMysql } from '../support/mysql-server.js';
import { run, statement } from './driver-statements.js';
import { cleanups, eventually, open, running, server, SILENT, value } from './mysql-driver-setup.js';

let other;
beforeAll(async () => void (other = await startMysql()));
afterAll(() => other?.stop());

/** Sends the nth connection to the server that `choose` gives. */
async function balanced(choose) {
  let count = 0;
  const listener = createServer((client) =>
    pipeline(client, connect(choose(count++).port, '127.0.0.1'), client, () => undefined),
  ).listen(0, '127.0.0.1');
  await once(listener, 'listening');
  cleanups.push(() => void listener.close());
  return open({ url: Object.assign(new URL(server.url()), { port: listener.address().port }).href });
}

/** A connection to `place` whose id is at least this one. */
async function connectionFrom(place, id) {
  for (;;) {
    const connection = await createConnection(place.url());
    cleanups.push(() => connection.destroy());
    if (connection.threadId >= id) return connection;
    await connection.end();
  }
}

/** Cancels `sql` while a bystander with the same id waits on the other server. Says whether nirv kept its connection. */
async function cancelBesideBystander(choose, sql) {
  const holder = await connectionFrom(other, 0);
  await holder.query("do get_lock('gate', 60)");
  await connectionFrom(server, holder.threadId);
  const driver = await balanced(choose);
  const id = Number(await value(driver, 'connection_id()', 'int8'));
  const bystander = await connectionFrom(other, id);
  expect(bystander.threadId).toBe(id);
  const waiting = bystander.query("select get_lock('gate', 600) as got").catch((error) => [[error]]);
  await eventually(
    async () => (await holder.query(`show processlist`))[0].find((row) => Number(row.Id) === id).Info,
  ).toContain('gate');

  const controller = new AbortController();
  const reading = run(driver, sql, readContext({ signal: controller.signal }));
  await eventually(() => running('silent')).toHaveLength(1);
  controller.abort(new Error('enough'));
  await expect(reading).rejects.toThrow('enough');
  await eventually(() => running('silent')).toEqual([]);
  await holder.query("do release_lock('gate')");
  expect((await waiting)[0]).toEqual([{ got: 1 }]);
  return (await value(driver, "concat(@@port, ' ', connection_id())", 'text')) === `${server.port} ${id}`;
}

it('logs in again until it reaches the server that runs its statement', async () => {
  await cancelBesideBystander((n) => [server, other][n % 2], SILENT);
});

it('closes its socket when no login reaches that server', async () => {
  const sleeping = statement('select sleep(600) as silent', ['int4']);
  expect(await cancelBesideBystander((n) => (n === 0 ? server : other), sleeping)).toBe(false);
});

it('warns once that it cannot kill behind a proxy that gives ids of its own', async () => {
  const listener = createServer((client) => {
    const upstream = connect(server.port, '127.0.0.1');
    // The greeting has the id after the server's version, which ends with a zero byte.
    upstream.once('data', (greeting) => greeting.writeUInt32LE(999_999, greeting.indexOf(0, 5) + 1));
    pipeline(client, upstream, client, () => undefined);
  }).listen(0, '127.0.0.1');
  await once(listener, 'listening');
  cleanups.push(() => void listener.close());
  const logger = { warn: vi.fn() };
  await value(open({ logger }), '1', 'int4');
  expect(logger.warn).not.toHaveBeenCalled();

  const url = Object.assign(new URL(server.url()), { port: listener.address().port }).href;
  const driver = open({ url, logger, pool: { max_connections: 2 } });
  const ids = await Promise.all([1, 2].map(() => value(driver, 'connection_id()', 'int8')));
  expect(new Set(ids).size).toBe(2);
  expect(logger.warn.mock.calls).toEqual([[{ source: 'shop' }, expect.stringContaining('no KILL QUERY')]]);
});
