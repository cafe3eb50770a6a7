/** As a new user would: psql, three kinds of source, and a pooler that another program is writing through. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { runProgram } from '../clients/program.js';
import { startServer } from '../protocol/test-server.js';
import { startMysql } from '../support/mysql-server.js';
import { startPgbouncer } from '../support/pgbouncer.js';
import { runSql } from '../support/postgres-server.js';
import { createDatabase } from '../support/shared-postgres.js';
import { mariadbAt, temporaryDirectory } from '../writes/places.js';
import { COLUMNS, rawParquet } from './file-raw-parquet.js';

const SHOP = `
  create table accounts as select id, 100 as balance from generate_series(1, 2) id;
  create table transfers (at timestamptz default now());
  create table orders (customer int, weight float8, at timestamptz);
  insert into orders values (1, 1, '2024-01-01 20:00Z'), (1, 'NaN', '2024-01-01 10:00Z'), (2, 'NaN', '2024-01-02 16:00Z'),
    (2, 2, '2024-01-02 01:00Z'), (3, 5, '2024-01-03 00:00Z');
  create function funds() returns int8 language plpgsql stable as 'begin return (select sum(balance) from accounts); end';
  create view sales as select customer, weight, at::date as day, funds() from orders`;
const CUSTOMERS = `
  create table customers (id int primary key, city varchar(20));
  insert into customers values (1, 'Köln'), (2, 'Oslo'), (3, 'Lima')`;
const TRANSFER = `begin;
  update accounts set balance = balance - 1 where id = 1;
  update accounts set balance = balance + 1 where id = 2;
  insert into transfers default values;
  commit;`;

const question = (sales, customers, weights) => `
  select c.city, s.day, s.funds, w.x from ${sales} s
  join ${customers} c on c.id = s.customer join ${weights} w on w.x = s.weight
  where w.x > 1 order by 1, 2`;

const psql = (url, sql) => runProgram('psql', ['-XAtq', '-c', `set timezone = 'Asia/Tokyo'`, '-c', sql, url]);

it('joins a view behind PgBouncer to MariaDB and Parquet, while pgbench writes through the same pooler', async () => {
  const [shop, judge, directory] = [
    await createDatabase(),
    await createDatabase({ judge: true }),
    temporaryDirectory(),
  ];
  await runSql(shop, SHOP);
  await runSql(
    judge,
    `${SHOP}; ${CUSTOMERS}; create table weights as select unnest('{1,NaN,2}'::float8[]) as x`,
  );
  // As the format says, the statistics leave NaN out.
  writeFileSync(
    join(directory, 'weights.parquet'),
    rawParquet(COLUMNS.double, [{ values: [1, NaN, 2], min: 1, max: 2 }]),
  );
  writeFileSync(join(directory, 'transfer.sql'), TRANSFER);

  const mariadb = await startMysql();
  onTestFinished(() => mariadb.stop());
  await mariadbAt(mariadb.url()).direct(CUSTOMERS);
  const pooler = await startPgbouncer(shop);
  onTestFinished(() => pooler.stop());
  const server = await startServer({
    shop: { connector_type: 'PostgreSQL', connection_string: `${pooler.url(shop)}?sslmode=prefer` },
    crm: { connector_type: 'MySQL', connection_string: mariadb.url() },
    files: { connector_type: 'File', parameters: { base_path: directory } },
  });
  onTestFinished(() => server.stop());

  const expected = await psql(judge, question('sales', 'customers', 'weights'));
  expect(expected.stdout).toBe('Köln|2024-01-01|200|NaN\nOslo|2024-01-02|200|2\nOslo|2024-01-03|200|NaN\n');
  const transfers = async () => Number((await runSql(shop, 'select count(*) from transfers'))[0][0]);
  const flags = ['--no-vacuum', '--client=3', '--time=5', `--file=${join(directory, 'transfer.sql')}`];
  const pgbench = runProgram('pgbench', [...flags, pooler.url(shop)]);
  await expect.poll(transfers, { timeout: 60_000 }).toBeGreaterThan(0);

  const before = await transfers();
  do {
    const sql = question('shop.sales', 'crm.customers', 'files.weights');
    expect(await psql(`postgresql://ann@127.0.0.1:${server.port}/nirv`, sql)).toEqual(expected);
  } while (pgbench.child.exitCode === null);

  const { status, stdout, stderr } = await pgbench;
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  expect(stdout).toContain(`actually processed: ${await transfers()}\n`);
  expect(await transfers()).toBeGreaterThan(before);
});
