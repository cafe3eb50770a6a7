/** The tables of every workload but TPC-H. Each is made on first use. */
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { createConnection } from 'mysql2/promise';
import { runSql } from '../../test/support/postgres-server.js';
import type { Stage } from '../stage.js';

export const ORDERS = 2_000_000;
export const EVENTS = 10_000_000;
const PAYMENTS = 1_000_000;
export const CUSTOMERS = 100_000;

const POSTGRES_TABLES = {
  orders: `
    create table orders as
    select n::bigint as id,
      abs(hashint4(n) % 1000) as store,
      (abs(hashint4(-n) % 1000000) / 100.0)::numeric(12,2) as amount,
      date '2020-01-01' + n % 1826 as placed,
      (array['new', 'paid', 'shipped', 'returned'])[n % 4 + 1] as status,
      md5(n::text) as token
    from generate_series(1, ${ORDERS}) n;
    alter table orders add primary key (id)`,
  events: `
    create table events as
    select n::bigint as id, abs(hashint4(n) % 1000) as store, 'event ' || n as label
    from generate_series(1, ${EVENTS}) n;
    alter table events add primary key (id)`,
  payments: `
    create table payments as
    select n as id, abs(hashint4(n) % ${CUSTOMERS}) + 1 as customer,
      (abs(hashint4(-n) % 1000000) / 100.0)::numeric(12,2) as amount
    from generate_series(1, ${PAYMENTS}) n;
    alter table payments add primary key (id);
    create index on payments (customer)`,
};

/** A database that has at least these tables. */
export async function postgresWith(stage: Stage, ...tables: (keyof typeof POSTGRES_TABLES)[]) {
  const url = await stage.once('shop', async () => (await stage.postgres()).createDatabase());
  for (const table of tables) {
    await stage.once(`shop.${table}`, async () => {
      for (const sql of [POSTGRES_TABLES[table], `vacuum (freeze, analyze) ${table}`, 'checkpoint'])
        await runSql(url, sql);
    });
  }
  return url;
}

/** A database with one table, made by `create table NAME definition`. */
export function mariadbWith(stage: Stage, name: string, definition: string): Promise<string> {
  return stage.once(`mariadb.${name}`, async () => {
    const url = await (await stage.mariadb()).createDatabase();
    const connection = await createConnection(url);
    await connection.query(`create table ${name} ${definition}`);
    await connection.query(`analyze table ${name}`);
    await connection.end();
    return url;
  });
}

/** The 1,000 stores, as a subquery for PostgreSQL. */
export const STORES = `(select n as id, 'region ' || n % 10 as region from generate_series(0, 999) n)`;

/** A directory that holds them as stores.csv. */
export async function storesFile(stage: Stage): Promise<string> {
  const directory = await stage.directory();
  const lines = Array.from({ length: 1000 }, (_, id) => `${id},region ${id % 10}\n`);
  await writeFile(join(directory, 'stores.csv'), ['id,region\n', ...lines]);
  return directory;
}

/** Every column of every order has a part in the answer. */
export const regionReport = (orders: string, stores: string) => `
  select s.region, count(*), sum(o.id), sum(o.amount), max(o.placed), min(o.status), max(o.token)
  from ${orders} o join ${stores} s on s.id = o.store
  group by 1 order by 1`;
