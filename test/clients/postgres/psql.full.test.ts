import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createConnection } from 'mysql2/promise';
import { afterAll, beforeAll, expect, it, onTestFinished, vi } from 'vitest';
import { mockSource, startServer } from '../../protocol/test-server.js';
import { startMysql } from '../../support/mysql-server.js';
import { runSql } from '../../support/postgres-server.js';
import { startRelay } from '../../support/relay.js';
import { createDatabase } from '../../support/shared-postgres.js';
import { runProgram } from '../program.js';

let directory;
let mariadb;
let postgresUrl;
let server;

beforeAll(async () => {
  directory = await mkdtemp(join(tmpdir(), 'nirv-psql-'));
  await writeFile(join(directory, 'tiers.csv'), 'id,label\n1,gold\n2,silver\n');

  postgresUrl = await createDatabase();
  await runSql(
    postgresUrl,
    `create table orders (id int8 primary key, customer_id int4, amount numeric(12,2));
     insert into orders values (1, 1, 10.50), (2, 1, 4.25), (3, 2, 99.99), (4, 3, 0.01), (5, 4, 20), (6, 9, 1000);
     create view slow as select 1 as id from pg_sleep(3600)`,
  );

  mariadb = await startMysql();
  const connection = await createConnection({ uri: mariadb.url(), multipleStatements: true });
  await connection.query(
    `create table customers (id int primary key, region varchar(20), tier int);
     insert into customers values (1, 'Köln', 1), (2, 'Oslo', 2), (3, 'Köln', 1), (4, 'Köln', 2)`,
  );
  await connection.end();

  server = await startServer({
    shop: { connector_type: 'PostgreSQL', connection_string: postgresUrl },
    crm: { connector_type: 'MySQL', connection_string: mariadb.url() },
    files: { connector_type: 'File', parameters: { base_path: directory } },
    mock: mockSource({ big: { columns: { id: 'int4' }, row_count: 5_000_000 } }),
  });
});

afterAll(async () => {
  await server?.stop();
  await mariadb?.stop();
  await rm(directory, { recursive: true, force: true });
});

/** Runs each command in turn on one connection. The promise also carries the process. */
function psql(commands, { port = server.port, database = 'nirv', flags = ['-At'] } = {}) {
  const args = [
    '-X',
    '-h',
    '127.0.0.1',
    '-p',
    String(port),
    '-U',
    'ann',
    ...flags,
    ...commands.flatMap((sql) => ['-c', sql]),
    database,
  ];
  return runProgram('psql', args, { PGCLIENTENCODING: 'UTF8' });
}

it('joins PostgreSQL, MariaDB and a CSV file', async () => {
  const sql = `
    select c.region, t.label, sum(o.amount)
    from source('postgres.orders') o
    join source('mysql.customers') c on c.id = o.customer_id
    join source('file.tiers.csv') t on t.id = c.tier
    group by 1, 2 order by 3 desc`;
  const table = [
    ' region | label  |  sum  ',
    '--------+--------+-------',
    ' Oslo   | silver | 99.99',
    ' Köln   | silver | 20.00',
    ' Köln   | gold   | 14.76',
    '(3 rows)',
  ];
  expect(await psql([sql], { flags: [] })).toEqual({
    status: 0,
    stdout: `${table.join('\n')}\n\n`,
    stderr: '',
  });
});

it('points at an error, and carries on', async () => {
  const { stdout, stderr } = await psql([
    "select 'é', amont from source('shop.orders')",
    'select 1;\nselect 2 frm t',
    'select 3',
  ]);
  expect(stderr.split('\n')).toEqual([
    expect.stringMatching(/^ERROR: {2}column "amont" does not exist/),
    "LINE 1: select 'é', amont from source('shop.orders')",
    '                    ^',
    'HINT:  Did you mean "amount"?',
    'ERROR:  syntax error at or near "t"',
    'LINE 2: select 2 frm t',
    '                     ^',
    '',
  ]);
  expect(stdout).toBe('3\n');
});

it('cancels on Ctrl-C, at the source too', async () => {
  const sleepers = async () =>
    (
      await runSql(
        postgresUrl,
        "select count(*) from pg_stat_activity where datname = current_database() and wait_event = 'PgSleep'",
      )
    )[0][0];
  const running = psql(['select * from shop.slow s join mock.users u using (id)']);
  await vi.waitFor(async () => expect(await sleepers()).toBe('1'), { timeout: 60_000 });
  running.child.kill('SIGINT');
  expect(await running).toMatchObject({
    status: 1,
    stdout: '',
    stderr: expect.stringContaining('ERROR:  canceling statement due to user request'),
  });
  await vi.waitFor(async () => expect(await sleepers()).toBe('0'), { timeout: 60_000 });
});

it('gets the error of a cast that fails at row 4,900,000', async () => {
  const { status, stdout, stderr } = await psql([
    "select (case when id = 4900000 then 'x' else id::text end)::int4 from mock.big",
  ]);
  expect({ status, stdout }).toEqual({ status: 1, stdout: '' });
  expect(stderr).toContain('ERROR:  invalid input syntax for type integer: "x"');
});

it('loses only the queries that need a source that is down', async () => {
  const relay = await startRelay(Number(new URL(postgresUrl).port));
  const down = relay.url(postgresUrl);
  await relay.stop();
  const own = await startServer({
    shop: { connector_type: 'PostgreSQL', connection_string: down },
    mock: mockSource({}),
  });
  onTestFinished(() => own.stop());

  const { stdout, stderr } = await psql(['select * from shop.orders', 'select count(*) from mock.users'], {
    port: own.port,
  });
  expect(stdout).toBe('5\n');
  expect(stderr).toMatch(/^ERROR: .*shop/);
  expect(stderr).not.toContain(new URL(down).password);
  expect(stderr).not.toMatch(/^\s+at /m);
});

it('is told which database to ask for', async () => {
  const { status, stderr } = await psql(['select 1'], { database: 'shop' });
  expect(status).toBe(2);
  expect(stderr).toContain('FATAL:  database "shop" does not exist\nHINT:  Connect to the database "nirv"');
});
