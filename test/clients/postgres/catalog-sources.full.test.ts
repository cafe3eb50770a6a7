/** Browsing sources that are large, down or stalled. */
import pg from 'pg';
import { expect, it, onTestFinished } from 'vitest';
import { mockSource, startServer } from '../../protocol/test-server.js';
import { runSql } from '../../support/postgres-server.js';
import { startRelay } from '../../support/relay.js';
import { createDatabase } from '../../support/shared-postgres.js';
import { runProgram } from '../program.js';

/** A source that never answers would outlast the test, unless the catalog stops waiting for it. */
async function serve(source) {
  const server = await startServer({
    far: {
      connector_type: 'PostgreSQL',
      connection_string: source,
      timeout_config: { connect_timeout: 3600 },
    },
    mock: mockSource({}),
  });
  onTestFinished(() => server.stop());
  return `postgresql://ann@127.0.0.1:${server.port}/nirv`;
}

async function behindRelay() {
  const source = await createDatabase();
  await runSql(source, 'create table orders (id int4)');
  const relay = await startRelay(Number(new URL(source).port));
  return { relay, url: await serve(relay.url(source)) };
}

async function browse(url) {
  const client = new pg.Client(url);
  const notices = [];
  client.on('notice', ({ message }) => notices.push(message));
  await client.connect();
  const { rows } = await client
    .query("select tablename from pg_tables where schemaname in ('far', 'mock') order by 1")
    .finally(() => client.end());
  return { tables: rows.map(({ tablename }) => tablename), notices };
}

const WITHOUT_FAR = { tables: ['products', 'users'], notices: [expect.stringContaining('far')] };

it('browses a source with 5,000 tables', async () => {
  const source = await createDatabase();
  for (let first = 0; first < 5000; first += 500) {
    const create = (_, n) => `create table t${first + n} (id int4 primary key, day date, price numeric(9,2))`;
    await runSql(source, Array.from({ length: 500 }, create).join(';'));
  }
  const url = await serve(source);
  const psql = async (command) =>
    (await runProgram('psql', ['-XAt', '-c', command, url])).stdout.trim().split('\n');
  expect(await psql('\\dt far.*')).toHaveLength(5000);
  expect(await psql('\\d far.t4999')).toEqual([
    'id|integer||not null|',
    'day|date|||',
    'price|numeric(9,2)|||',
  ]);
  expect(await psql("select count(*) from information_schema.columns where table_schema = 'far'")).toEqual([
    '15000',
  ]);
});

it('lists the others when a source is down, and says so', async () => {
  const { relay, url } = await behindRelay();
  await relay.stop();
  expect(await browse(url)).toEqual(WITHOUT_FAR);
});

it('lists the others when a source stalls, and it too once it answers', async () => {
  const { relay, url } = await behindRelay();
  onTestFinished(() => relay.stop());
  relay.stall();
  expect(await browse(url)).toEqual(WITHOUT_FAR);
  relay.resume();
  await expect
    .poll(() => browse(url), { timeout: 90_000, interval: 500 })
    .toEqual({ tables: ['orders', 'products', 'users'], notices: [] });
});
