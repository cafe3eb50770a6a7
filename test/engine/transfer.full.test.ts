/** The bytes that cross the socket to a table of 2M rows, as a share of those that a plain scan moves. */
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { createConnection } from 'mysql2/promise';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { openEngine, query } from '../support/engine.js';
import { series, startMysql } from '../support/mysql-server.js';
import { runSql } from '../support/postgres-server.js';
import { startRelay } from '../support/relay.js';
import { createDatabase } from '../support/shared-postgres.js';

const COLUMNS = 'id bigint primary key, customer_id int, status varchar(8), amount decimal(12,2)';
const ORDER = `n, n % 100000, concat('s', n % 4), (n * 7919 % 2000003) / 100.0`;
const CUSTOMER = `n, concat('customer ', n), n % 500`;
const directory = mkdtempSync(join(tmpdir(), 'nirv-transfer-'));
let postgres, mariadb;

beforeAll(async () => {
  writeFileSync(join(directory, 'vips.csv'), 'id\n7\n70\n700\n');
  writeFileSync(join(directory, 'statuses.csv'), 'code,label\ns0,open\ns1,open\ns2,paid\ns3,lost\n');
  const sqlite = new Database(join(directory, 'areas.db'));
  sqlite
    .exec(
      `create table areas (id integer primary key, name text); insert into areas values (3, 'north'), (4, 'south')`,
    )
    .close();

  [postgres, mariadb] = await Promise.all([createDatabase(), startMysql()]);
  const load = (numbers) => [
    `create table orders (${COLUMNS})`,
    `insert into orders select ${ORDER} from ${numbers(2_000_000)}`,
    'create index orders_customer on orders (customer_id)',
    'create table customers (id int primary key, name varchar(20), area int)',
    `insert into customers select ${CUSTOMER} from ${numbers(100_000)}`,
  ];
  const connection = await createConnection(mariadb.url('test'));
  await Promise.all([
    (async () => {
      for (const sql of [...load((count) => `generate_series(1::bigint, ${count}) n`), 'analyze'])
        await runSql(postgres, sql);
    })(),
    (async () => {
      for (const sql of [
        ...load((count) => `(select seq n from ${series(count)}) s`),
        'analyze table orders, customers',
      ])
        await connection.query(sql);
    })(),
  ]);
  await connection.end();
});

afterAll(async () => {
  await mariadb?.stop();
  rmSync(directory, { recursive: true });
});

describe.each(['PostgreSQL', 'MySQL'])('with the orders in %s', (type) => {
  let engine, relay;

  beforeAll(async () => {
    const urls = { PostgreSQL: postgres, MySQL: mariadb.url('test') };
    const other = type === 'MySQL' ? 'PostgreSQL' : 'MySQL';
    relay = await startRelay(Number(new URL(urls[type]).port));
    engine = await openEngine({
      big: { connector_type: type, connection_string: relay.url(urls[type]) },
      crm: { connector_type: other, connection_string: urls[other] },
      geo: { connector_type: 'SQLite', connection_string: join(directory, 'areas.db') },
      files: { connector_type: 'File', parameters: { base_path: directory } },
    });
  });

  afterAll(async () => {
    await engine?.close();
    await relay?.stop();
  });

  async function measure(sql) {
    relay.resetCounts();
    const { rows } = await query(engine, sql);
    return { rows, bytes: relay.bytesToClient + relay.bytesToServer };
  }

  it.each([
    [
      'a join to a few keys',
      'select o.id, o.amount from files.vips v join big.orders o on o.customer_id = v.id order by 1',
    ],
    [
      'a join to a filtered dimension',
      'select c.name, o.amount from crm.customers c join big.orders o on o.customer_id = c.id where c.area = 3 order by o.id',
    ],
    [
      'a chain of three sources',
      `select o.id, o.amount from geo.areas a join crm.customers c on c.area = a.id join big.orders o on o.customer_id = c.id where a.name = 'north' order by 1`,
    ],
    [
      'IN over another source',
      `select id, amount from big.orders where customer_id in (select id from crm.customers where name like '%777') order by 1`,
    ],
    [
      'a grouped join to a lookup file',
      'select s.label, count(*), avg(o.amount) from big.orders o join files.statuses s on s.code = o.status group by 1 order by 1',
    ],
    [
      'top 10 with a left join',
      'select o.id, c.name from big.orders o left join crm.customers c on c.id = o.customer_id order by o.amount desc limit 10',
    ],
    [
      'rows past a watermark from another source',
      'select id from big.orders where id > (select max(id) * 20 - 100 from crm.customers) order by 1',
    ],
    ['a row named by a subquery', 'select amount from big.orders where id = (select max(id) from geo.areas)'],
    [
      'a join on a range',
      'select o.id, v.id from files.vips v join big.orders o on o.id between v.id and v.id + 2 order by 1',
    ],
    [
      'a join whose estimates point the wrong way',
      `select o.id from big.orders o join crm.customers c on c.id = o.customer_id
       where o.id % 2 = 1 and o.id % 1 = 0 and o.customer_id % 1 = 0 and c.name >= 'customer 99990' order by 1`,
    ],
  ])('%s moves under 1%%', async (name, sql) => {
    const plain = await measure(`set nirv.pushdown = off; ${sql}`);
    const pushed = await measure(sql);
    expect(plain.rows.length).toBeGreaterThan(0);
    expect(pushed.rows).toEqual(plain.rows);
    console.log(`${type}, ${name}: ${pushed.bytes} of ${plain.bytes} bytes`);
    expect(pushed.bytes / plain.bytes).toBeLessThan(0.01);
  });
});
