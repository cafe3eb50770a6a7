import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { runSql } from '../support/postgres-server.js';
import { createDatabase } from '../support/shared-postgres.js';
import { mockSource, startServer } from './test-server.js';
import { bind, execute, parse, query, sync, WireClient } from './wire-client.js';

const JOIN = 'select * from shop.slow join mock.users using (id)';

let url;
let server;

beforeAll(async () => {
  url = await createDatabase();
  await runSql(url, 'create view slow as select 1 as id from pg_sleep(3600)');
  server = await startServer({
    shop: { connector_type: 'PostgreSQL', connection_string: url },
    mock: mockSource({}),
  });
});

afterAll(() => server.stop());

const sleepers = () =>
  runSql(url, "select 1 from pg_stat_activity where datname = current_database() and wait_event = 'PgSleep'");

it.each([
  ['a query of one source', [query('select * from shop.slow')]],
  ['a portal', [parse(JOIN), bind(), execute(), sync]],
  ['COPY', [query(`copy (${JOIN}) to stdout`)]],
  ['EXECUTE', [query(`prepare a as ${JOIN}; execute a`)]],
  ['a cursor', [query(`begin; declare c cursor for ${JOIN}; fetch c`)]],
])('cancels %s at a PostgreSQL source', async (_what, messages) => {
  const client = await WireClient.logIn(server.port);
  onTestFinished(() => client.close());
  const replies = client.ask(...messages);
  await expect.poll(sleepers, { timeout: 60_000 }).toHaveLength(1);
  await client.cancel();
  expect((await replies).at(-2)).toMatchObject({ severity: 'ERROR', code: '57014' });
  await expect.poll(sleepers, { timeout: 60_000 }).toHaveLength(0);
});
