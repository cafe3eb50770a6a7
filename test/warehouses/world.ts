/** What the clients of Flight SQL, Trino and Snowflake all query: PostgreSQL as `shop`, and a CSV file as `files`. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startService } from '../security/service.js';
import { runSql } from '../support/postgres-server.js';
import { createDatabase } from '../support/shared-postgres.js';
import { temporaryDirectory } from '../writes/places.js';

const SHOP = `
  create table orders (id int primary key, person int, total numeric(8,2));
  insert into orders values (1, 1, 10.50), (2, 1, 20.25), (3, 2, 5.00), (4, 2, 70.00);
  create table notes (id int primary key, body text);
  create table kinds as select true as yes, 9007199254740993::int8 as big, 1.5::float8 as ratio, 12.50::numeric(6,2) as price,
    'ü "''\\'::text as label, '\\x00ff'::bytea as bytes, date '2024-02-29' as day, time '01:02:03.5' as clock,
    timestamp '1969-12-31 23:59:59.123456' as moment, timestamptz '2024-06-01 12:00+00' as instant, null::int as nothing;
  create view million as select n, 'row ' || n as label from generate_series(1, 1000000) n;
  create view slow as select 1 as n from pg_sleep(1000);
  create view sleepers as select count(*) as n from pg_stat_activity where wait_event = 'PgSleep' and datname = current_database()`;

export const PASSWORD = 'se:cret';

/** ann may do anything, and bob may only read his own orders. */
export async function startWorld(protocol, sections = {}) {
  const [url, base_path] = [await createDatabase(), temporaryDirectory()];
  await runSql(url, SHOP);
  writeFileSync(join(base_path, 'people.csv'), "id,name\n1,Ann\n2,O'Bob\n");
  const nirv = await startService({
    protocols: [protocol],
    connectors: {
      shop: { connector_type: 'PostgreSQL', connection_string: url, writable: true },
      files: { connector_type: 'File', parameters: { base_path } },
    },
    security: {
      users: { ann: { password: PASSWORD, roles: ['all'] }, bob: { password: PASSWORD, roles: ['own'] } },
      roles: {
        all: { grants: { '*': ['Admin'] } },
        own: { grants: { 'shop.orders': ['Connect', 'Read'] }, row_filters: { 'shop.orders': 'person = 2' } },
      },
    },
    ...sections,
  });
  const port = nirv.ports[protocol];
  return {
    ...nirv,
    port,
    origin: `http://127.0.0.1:${port}`,
    direct: (sql) => runSql(url, sql),
    sleepers: async () => Number((await runSql(url, 'table sleepers'))[0][0]),
  };
}

export const basic = (user, password = PASSWORD) =>
  `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`;

/** The keys of a connector that reads `shop` through a listener. */
export function addressOf(type, port, { scheme, login = '', ...parameters } = {}) {
  if (type === 'Trino')
    return { connection_string: `${scheme ?? 'http'}://${login}127.0.0.1:${port}/nirv/shop`, parameters };
  if (type === 'FlightSQL')
    return {
      connection_string: `${scheme ?? 'grpc'}://${login}127.0.0.1:${port}`,
      parameters: { schema: 'shop', bytewise_text: true, ...parameters },
    };
  return {
    connection_string: `${scheme ?? 'http'}://127.0.0.1:${port}`,
    parameters: {
      database: 'nirv',
      schema: 'shop',
      ...(parameters.account ? {} : { token: 'any' }),
      ...parameters,
    },
  };
}
