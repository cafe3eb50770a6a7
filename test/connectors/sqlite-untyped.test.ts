/** Columns whose type has to come from their values, and what else a SQLite file decides for itself. */
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { openEngine, query } from '../support/engine.js';
import { change, create, directory } from './sqlite-driver-setup.js';

const counting = (count) =>
  `with recursive r(i) as (select 1 union all select i + 1 from r where i < ${count})`;
const connect = (path) =>
  openEngine({ db: { connector_type: 'SQLite', connection_string: path, writable: true } });
let path, engine;

beforeAll(async () => {
  path = create(`pragma journal_mode = wal;
    create table late (id, v, mixed, worded, b blob);
    ${counting(5000)} insert into late select i, null, 1, 1, null from r;
    insert into late values (5001, 9, 2.5, 'oak', x'09'), (5002, 10, 10, 2, x'0a');
    create view through as select id, v, v + 1 as next, b from late;
    create table names (s text); insert into names values ('oak');
    create view both_kinds as select s from names union all select 5;
    create table far (id, v);
    ${counting(120_000)} insert into far select i, null from r;
    insert into far values (0, 9), (0, 10);
    create view far_view as select v from far;
    create table made (a int, twice as (a * 2), b int, kept int as (a + 1) stored);
    insert into made values (5, 6);
    create table events (at text, noted text default (datetime(0, 'unixepoch', 'localtime')));
    insert into events (at) values ('2024-01-15 22:30:00'), ('2024-07-15 22:30:00');
    create view days as select datetime(at, 'localtime') as local from events`);
  engine = await connect(path);
});
afterAll(() => engine?.close());

describe.each(['on', 'off'])('with pushdown %s', (pushdown) => {
  const rows = async (sql) => (await query(engine, `set nirv.pushdown = ${pushdown}; ${sql}`)).rows;

  it.each([
    ['select max(v) from db.late', ['10']],
    ['select max(mixed), sum(mixed) from db.late', ['10', '5012.5']],
    ['select max(worded) from db.late', ['oak']],
    ['select max(v), max(next), max(id), max(length(b)) from db.through', ['10', '11', '5002', '1']],
    ['select max(s) from db.both_kinds', ['oak']],
    ['select max(v) from db.far', ['10']],
    ['select * from db.made', ['5', '10', '6', '6']],
  ])('%s', async (sql, expected) => {
    expect(await rows(sql)).toEqual([expected]);
  });

  it('refuses a number beyond the rows of a view that were searched', async () => {
    await expect(rows('select max(v) from db.far_view')).rejects.toMatchObject({
      message: expect.stringContaining('column "far_view.v" holds 9'),
      hint: expect.stringContaining('"far_view.v" = "bigint"'),
    });
  });

  it.each([
    ['UTC', '2024-01-15 22:30:00', '2024-07-15 22:30:00'],
    ['Europe/Berlin', '2024-01-15 23:30:00', '2024-07-16 00:30:00'],
    ['CET', '2024-01-15 23:30:00', '2024-07-16 00:30:00'],
    ['SGT', '2024-01-16 06:30:00', '2024-07-16 06:30:00'],
    ['MSK', '2024-01-16 01:30:00', '2024-07-16 01:30:00'],
    ['UTC+3:30', '2024-01-15 19:00:00', '2024-07-15 19:00:00'],
  ])("runs a view's 'localtime' in %s", async (zone, ...expected) => {
    expect((await rows(`set timezone = '${zone}'; select * from db.days order by 1`)).flat()).toEqual(
      expected,
    );
  });
});

it('gives a type to a column of NULLs as soon as it has a value', async () => {
  change(path, 'create table filling (v); insert into filling values (null)');
  expect((await query(engine, 'select max(v) from db.filling')).rows).toEqual([[null]]);
  change(path, 'insert into filling values (9), (10)');
  expect((await query(engine, 'select max(v) from db.filling')).rows).toEqual([['10']]);
});

it("runs defaults in the client's zone, and refuses a value for a generated column", async () => {
  const stored = await query(
    engine,
    "set timezone = 'Asia/Tokyo'; begin; insert into db.events (at) values ('x') returning noted",
  );
  expect(stored.rows).toEqual([['1970-01-01 09:00:00']]);
  await expect(query(engine, 'insert into db.made values (1, 2)')).rejects.toThrow(
    'generated column "twice"',
  );
});

it('says so when the system lacks the rules of the zone', async () => {
  vi.stubEnv('TZDIR', directory);
  const bare = await connect(path);
  onTestFinished(() => bare.close().then(() => void vi.unstubAllEnvs()));
  const notices = [];
  const session = bare.session({ onNotice: ({ message }) => notices.push(message) });
  const first = async (zone) =>
    (await query(session, `set timezone = '${zone}'; select min(local) from db.days`)).rows;
  expect([await first('Asia/Tokyo'), notices]).toEqual([[['2024-01-16 07:30:00']], []]);
  await first('Europe/Berlin');
  expect(notices).toEqual([expect.stringContaining('lacks the rules of the time zone Europe/Berlin')]);
});
