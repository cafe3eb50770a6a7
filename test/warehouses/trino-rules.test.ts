/** The Trino connector behind a front that answers as a loaded cluster and its balancer may. nirv's listener is behind that. */
import { once } from 'node:events';
import { createServer, request as forward } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { valueOf } from '../../src/connectors/trino/values.js';
import { arrayOf, TIMESTAMPTZ } from '../../src/sql/types/sql-type.js';
import { openEngine, query } from '../support/engine.js';
import { addressOf, startWorld } from './world.js';

/** `fault` gives the status and body that a request gets in the place of its answer, if any. */
async function behindFront(fault, parameters) {
  const { port } = await startWorld('Trino', { security: {} });
  const front = createServer((request, response) => {
    const { method, url: path, headers } = request;
    const [status, body] = fault(request) ?? [];
    if (status) return void response.writeHead(status, { 'retry-after': '0' }).end(body);
    request.pipe(
      forward({ host: '127.0.0.1', port, method, path, headers }, (answer) =>
        answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
      ),
    );
  }).listen(0, '127.0.0.1');
  await once(front, 'listening');
  const address = addressOf('Trino', front.address().port, { retry_delay: 0, ...parameters });
  const engine = await openEngine({ far: { connector_type: 'Trino', ...address } });
  onTestFinished(async () => void (await engine.close(), front.close()));
  return engine;
}

test('repeats each request that gets an empty 200, 429, 502, 503 or 504, and loses no page', async () => {
  const statuses = [200, 429, 502, 200, 503, 504, undefined];
  let requests = 0;
  const engine = await behindFront(() => [statuses[requests++ % statuses.length]]);
  const { rows } = await query(engine, 'select n from far.million where n <= 100000 order by n');
  expect([rows.length, rows.every(([n], index) => n === String(index + 1))]).toEqual([100_000, true]);
});

test('fails clearly, and cancels, when a page stays empty or is not JSON', async () => {
  let [body, cancels] = ['', 0];
  const fault = ({ method }) => (
    (cancels += Number(method === 'DELETE')),
    method === 'GET' ? [200, body] : []
  );
  const engine = await behindFront(fault, { max_retries: 2 });
  await expect(query(engine, 'table far.orders')).rejects.toThrow('empty answer 3 times');
  expect(cancels).toBe(1);
  body = '<html>';
  await expect(query(engine, 'table far.orders')).rejects.toThrow('not JSON');
});

test("runs in the client's time zone, by a name that Trino reads the same way", async () => {
  let sent;
  const engine = await behindFront(({ headers }) => void (sent = headers['x-trino-time-zone']));
  const zones = {
    'america/new_york': 'America/New_York',
    CET: expect.stringMatching(/^(CET|Europe\/Brussels)$/),
    SGT: 'Asia/Singapore',
    MSK: '+03:00',
    'Etc/GMT+5': '-05:00',
    'UTC+3': '-03:00',
    5.5: '+05:30',
    GMT: 'UTC',
  };
  for (const [zone, name] of Object.entries(zones)) {
    const sql = `set timezone = '${zone}';
      select extract(epoch from instant), moment from far.kinds where moment < date '1970-01-01'`;
    expect([(await query(engine, sql)).rows, sent]).toEqual([
      [['1717243200.000000', '1969-12-31 23:59:59.123456']],
      name,
    ]);
  }
  expect((await query(engine, 'explain select instant from far.kinds')).rows.join()).toMatch(
    "AT TIME ZONE 'UTC'",
  );
});

test('refuses an instant in an array whose local time happened twice', () => {
  const read = (clock) => valueOf([`2024-11-03 ${clock} America/New_York`], arrayOf(TIMESTAMPTZ))[0];
  expect([read('00:59:59.000'), read('02:00:00.000')]).toEqual([1730609999_000000n, 1730617200_000000n]);
  for (const clock of ['01:00:00.000', '01:59:59.999'])
    expect(() => read(clock)).toThrow('either of two instants');
});
