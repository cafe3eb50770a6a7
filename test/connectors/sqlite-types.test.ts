/** SQLite's loose typing, as a user of the engine meets it. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { openEngine, query } from '../support/engine.js';

const directory = mkdtempSync(join(tmpdir(), 'nirv-sqlite-'));
const path = join(directory, 'types.db');
let engine;

beforeAll(async () => {
  new Database(path)
    .exec(
      `create table items (id integer primary key, qty integer);
      insert into items values (1, 4), (2, ''), (3, null);
      create table amounts (n numeric, price decimal(18,2));
      insert into amounts values (9007199254740993, 9007199254740993), (0.01, 0.01);
      create table documents (body json);
      insert into documents values ('{"id": 9007199254740993}');
      create table odd (n numeric, far date, ancient date);
      insert into odd values ('NaN', 'infinity', '0044-03-15 BC');
      create table events (kind text collate nocase, at datetime, done boolean);
      insert into events values ('oak', '2024-01-01T09:00:00Z', 1), ('OAK', '2024-01-01 10:00', 'false'), ('oak', '2024-01-02', 0);
      create view counts as select kind collate binary as kind, count(*) * 5 as n from events group by 1`,
    )
    .close();
  const local = { connector_type: 'SQLite', connection_string: path };
  engine = await openEngine({
    local,
    loose: { ...local, parameters: { column_types: { 'items.qty': 'text' } } },
  });
});
afterAll(async () => {
  await engine?.close();
  rmSync(directory, { recursive: true });
});

describe.each(['on', 'off'])('with pushdown %s', (pushdown) => {
  let session;
  const rows = async (sql) => (await query(session, sql)).rows;

  beforeAll(async () => {
    session = engine.session();
    await query(session, `set nirv.pushdown = ${pushdown}`);
  });

  it.each([
    'select qty from local.items',
    'select sum(qty) from local.items',
    'select count(qty) from local.items',
  ])('names the column and the value that an INTEGER column should not hold: %s', async (sql) => {
    await expect(rows(sql)).rejects.toMatchObject({
      message: `column "items.qty" holds '', which is not a value of type bigint`,
      hint: expect.stringContaining('column_types = { "items.qty" = "text" }'),
    });
  });

  it.each([
    ['select qty from loose.items order by id', [['4'], [''], [null]]],
    ["select id from loose.items where qty = '4'", [['1']]],
    ["select sum(nullif(qty, '')::int) from loose.items", [['4']]],
    ['select count(id) from local.items', [['3']]],
    ['select sum(n), sum(price) from local.amounts', [['9007199254740993.01', '9007199254740993.01']]],
    ["select body, body ->> 'id' from local.documents", [['{"id": 9007199254740993}', '9007199254740993']]],
    ['select n from local.odd', [['NaN']]],
    [
      "select at, done from local.events where at > '2024-01-01 09:30' order by at",
      [
        ['2024-01-01 10:00:00', 'f'],
        ['2024-01-02 00:00:00', 'f'],
      ],
    ],
    ["select count(distinct kind), count(*) filter (where kind = 'oak') from local.events", [['2', '2']]],
    [
      'select kind, n + 1 from local.counts order by n',
      [
        ['OAK', '6'],
        ['oak', '11'],
      ],
    ],
  ])('%s', async (sql, expected) => {
    expect(await rows(sql)).toEqual(expected);
  });

  it.each(['far', 'ancient'])('refuses the date in odd.%s by name', async (column) => {
    await expect(rows(`select ${column} from local.odd`)).rejects.toThrow(`column "odd.${column}"`);
  });
});
