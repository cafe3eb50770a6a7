/** MySQL's own types and values, as a user of the engine meets them. */
import { createConnection } from 'mysql2/promise';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { openEngine, query } from '../support/engine.js';
import { byProduct, startMysql } from '../support/mysql-server.js';

let server, engine;

beforeAll(async () => {
  server = await startMysql({ timeZone: '+09:00' });
  const admin = await createConnection({ uri: server.url(), multipleStatements: true });
  await admin.query(`
    set sql_mode = 'ALLOW_INVALID_DATES';
    create table dates (id int, d date not null, dt datetime not null, ts timestamp not null default 0, key (d));
    insert dates values (1, '0000-00-00', '0000-00-00', 0), (2, '2021-07-00', '2021-07-00 10:00', 0),
      (3, '2021-02-30', '2021-02-30 10:00', 0), (4, '2021-07-01', '2021-07-01 08:30', '2021-07-01 08:30');
    create table numbers (big bigint unsigned, flag tinyint(1), bits bit(12), wide bit(64), y year, z int(5) zerofill, f float, n decimal(65,2));
    insert numbers values (18446744073709551615, 7, 513, 18446744073709551615, 1999, 42, 16777216, 9007199254740993),
      (1, 0, 0, 1, 0, 0, 0.1, 0.01);
    create table others (body json, e enum('low', 'high'), s set('a', 'b'), l varchar(9) charset latin1, t time, ${byProduct('u uuid, ip inet6', 'u text, ip text')}, p point);
    insert others values ('{"id": 9007199254740993}', 'low', 'a,b', 'Köln', '-100:00:01', '80a1b2c3-d4e5-4f60-8172-839405a6b7c8', '::1', point(1, 2)),
      (null, 'high', null, null, null, null, null, null);
    create table charsets (id int, l varchar(9) charset latin1, w text charset utf16, u varchar(9) charset utf8mb3);
    insert charsets values (1, 'ß', 'é😀', 'ü');
    create table paths (s varchar(9));
    insert paths values (concat('a', char(92), 'b')), ('it''s'), ('😀');
    create view all_paths as select s from paths union select s from paths`);
  await admin.end();
  engine = await openEngine({ shop: { connector_type: 'MySQL', connection_string: server.url() } });
});
afterAll(async () => {
  await engine?.close();
  await server?.stop();
});

describe.each(['on', 'off'])('with pushdown %s', (pushdown) => {
  let session;

  beforeAll(async () => {
    session = engine.session();
    await query(session, `set nirv.pushdown = ${pushdown}`);
  });

  const NULLS = [null, null, null];

  it.each([
    [
      'select d, dt, ts from shop.dates order by id',
      [NULLS, NULLS, NULLS, ['2021-07-01', '2021-07-01 08:30:00', '2021-06-30 23:30:00+00']],
    ],
    [
      'select id from shop.dates where d is null and dt is null and ts is null order by id',
      [['1'], ['2'], ['3']],
    ],
    ['select count(d), count(dt), count(ts), min(d) from shop.dates', [['1', '1', '1', '2021-07-01']]],
    ["select id from shop.dates where d < '2022-01-01'", [['4']]],
    [
      'select d, count(*) from shop.dates group by d order by d',
      [
        ['2021-07-01', '1'],
        [null, '3'],
      ],
    ],
    ["select id from shop.dates where ts = timestamptz '2021-06-30 18:30-05'", [['4']]],
    [
      'select big, flag, bits, wide, y, z, f from shop.numbers order by big',
      [
        ['1', '0', '0', '1', '0', '0', '0.1'],
        ['18446744073709551615', '7', '513', '18446744073709551615', '1999', '42', '1.6777216e+07'],
      ],
    ],
    ['select flag from shop.numbers where big = 18446744073709551615 and wide = big and bits = 513', [['7']]],
    [
      'select sum(big), sum(wide), max(bits), min(big - 2), min(z - 1) from shop.numbers',
      [['18446744073709551616', '18446744073709551616', '513', '-1', '-1']],
    ],
    ['select count(*) from shop.numbers where y = 99', [['0']]],
    ['select sum(n) from shop.numbers', [['9007199254740993.01']]],
    [
      "select body, body ->> 'id' from shop.others where e = 'low'",
      [['{"id": 9007199254740993}', '9007199254740993']],
    ],
    ["select e from shop.others where e = 'no such label'", []],
    ['select e from shop.others order by e', [['high'], ['low']]],
    [
      "select s, l, t, u, ip, p from shop.others where l = 'Köln'",
      [['a,b', 'Köln', '-100:00:01', '80a1b2c3-d4e5-4f60-8172-839405a6b7c8', '::1', 'POINT(1 2)']],
    ],
    ["select l from shop.others where l = '😀'", []],
    [
      "select min(l), max(w), min(u || '😀'), max('😀' || l) from shop.charsets group by id",
      [['ß', 'é😀', 'ü😀', '😀ß']],
    ],
    ["select s from shop.all_paths where s = 'a\\b'", [['a\\b']]],
    ["select s from shop.all_paths where s in ('it''s', '😀') order by s", [["it's"], ['😀']]],
  ])('%s', async (sql, expected) => {
    expect((await query(session, sql)).rows).toEqual(expected);
  });

  it.each([
    '(row_number() over (order by id) + 32766)::int2',
    '(rank() over (order by id))::int + 2147483646',
    'ntile(2) over (order by id) + 2147483646',
  ])('overflows in %s', (item) =>
    expect(query(session, `select sum(r) from (select ${item} r from shop.dates) t`)).rejects.toMatchObject({
      code: '22003',
    }),
  );
});
