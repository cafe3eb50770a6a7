/** What the MySQL client suites query: a PostgreSQL source `shop` with a column of every type, beside `mock`. */
import { useServer } from '../../protocol/mysql/server.js';
import { mockSource } from '../../protocol/test-server.js';
import { runSql } from '../../support/postgres-server.js';
import { createDatabase } from '../../support/shared-postgres.js';

/** Each column's name, its type and value in PostgreSQL, and its type and text on the MySQL wire. */
export const KINDS = [
  ['b', 'bool', 't', 'tinyint(1)', '1'],
  ['i2', 'int2', '-32768', 'smallint'],
  ['i4', 'int4', '2147483647', 'int'],
  ['i8', 'int8', '9007199254740993', 'bigint'],
  ['f4', 'float4', '0.5', 'float'],
  ['f8', 'float8', '1.5e+300', 'double', '1.5e300'],
  ['price', 'numeric(5,2)', '-1.50', 'decimal(5,2)'],
  ['free', 'numeric', '9007199254740993.01', 'decimal(65,30)'],
  ['s', 'text', 'Köln 😀', 'longtext'],
  ['v', 'varchar(9)', 'k ', 'varchar(9)'],
  ['c', 'char(4)', 'ab', 'char(4)'],
  ['bytes', 'bytea', '\\x00ff', 'longblob', '0x00FF'],
  ['d', 'date', '2024-02-29', 'date'],
  ['t', 'time', '01:02:03.5', 'time(6)', '01:02:03.500000'],
  ['ts', 'timestamp', '1969-12-31 23:59:59.999999', 'datetime(6)'],
  ['tz', 'timestamptz', '2024-01-01 12:00:00.25+02', 'timestamp(6)', '2024-01-01 10:00:00.250000'],
  ['span', 'interval', '1 mon 2 days 03:00:00', 'longtext'],
  ['u', 'uuid', '80a1b2c3-d4e5-4f60-8172-839405a6b7c8', 'char(36)'],
  ['j', 'jsonb', '{"id": 9007199254740993}', 'json'],
  ['ints', 'int4[]', '{4,NULL}', 'longtext'],
].map(([name, source, value, type, text = value]) => ({ name, source, value, type, text }));

/** Takes the least amount where it has `?`. Above 1, it gives JOINED. */
export const JOIN =
  "select u.id, sum(o.amount) as total from source('postgres.orders') o join mock.users u on u.id = o.user_id where o.amount > ? group by u.id order by total desc";
export const JOINED = [
  [2, '99.99'],
  [1, '14.75'],
];

export const useShop = () =>
  useServer(async () => {
    const url = await createDatabase();
    await runSql(
      url,
      `create table orders (id int8 primary key, user_id int4 not null, amount numeric(12,2));
       insert into orders values (1, 1, 10.50), (2, 1, 4.25), (3, 2, 99.99), (4, 2, 0.01);
       create table kinds (${KINDS.map(({ name, source }) => `${name} ${source}`)});
       insert into kinds values (${KINDS.map(({ value }) => `'${value}'`)}), (${KINDS.map(() => 'null')})`,
    );
    return {
      shop: { connector_type: 'PostgreSQL', connection_string: url },
      mock: mockSource({
        many: { columns: { id: 'int4' }, row_count: 10_000 },
        failing: { columns: { id: 'int4' }, row_count: 100_000, fail_after: 50_000 },
        stuck: { columns: { id: 'int4' }, row_count: 1, delay: 3600 },
      }),
    };
  });
