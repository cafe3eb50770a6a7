/** Tables, grants and limits as real servers have them. */
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { openEngine, query } from '../support/engine.js';
import { byProduct, series, startMysql } from '../support/mysql-server.js';
import { mariadbAt } from '../writes/places.js';

const directory = mkdtempSync(join(tmpdir(), 'nirv-mysql-'));
const HUGE = '99999999999999999999999';
let server, direct, engine;

beforeAll(async () => {
  server = await startMysql({ flags: ['--max-allowed-packet=1M'] });
  const place = mariadbAt(server.url());
  ({ direct } = place);
  await direct(`create table staff (id int primary key, name varchar(9), pay int);
    create table halves (id int, part int, name varchar(9), primary key (id, part));
    insert into halves values (1, 1, 'a'), (1, 2, 'b');
    create user clerk@'127.0.0.1' identified by 'clerk';
    grant select (id, name), update (name) on test.staff to clerk@'127.0.0.1';
    grant select (id, name), update (name) on test.halves to clerk@'127.0.0.1';

    create table numbers (i int, b bigint, d decimal(5,2), key (i), key (b), key (d));
    insert into numbers select seq, seq, seq from ${series(500)};
    create table sought (x decimal(30,1), w decimal(30,0));
    insert into sought values (${HUGE}.5, ${HUGE}), (1.5, -${HUGE}), (7, 7);

    create table coded (code varchar(84) primary key, n int);
    insert into coded select lpad(seq, 84, 'k'), seq from ${series(30_000)};
    analyze table numbers, coded`);
  writeFileSync(join(directory, 'ids.csv'), 'id\n1\n3\n');
  writeFileSync(join(directory, 'fraction.csv'), 'x\n1.5\n');
  const codes = Array.from({ length: 7000 }, (_, n) => String(n * 4 + 1).padStart(84, 'k'));
  writeFileSync(join(directory, 'codes.csv'), ['code', ...codes].join('\n'));
  const clerk = `mysql://clerk:clerk@127.0.0.1:${server.port}/test?get-server-public-key=true`;
  engine = await openEngine({
    w: place.config,
    clerk: { ...place.config, connection_string: clerk },
    files: { connector_type: 'File', parameters: { base_path: directory } },
  });
});
afterAll(async () => {
  await engine?.close();
  await server?.stop();
  rmSync(directory, { recursive: true });
});

describe.each(['on', 'off'])('with pushdown %s', (pushdown) => {
  const run = (sql) => query(engine, `set nirv.pushdown = ${pushdown}; ${sql}`);
  const rows = async (sql) => (await run(sql)).rows.map((row) => row.join());
  const remake = (columns, before = '') =>
    direct(`${before} drop table if exists t; create table t ${columns}`);

  describe('columns that the server hides or computes', () => {
    it('leaves an invisible column out of * and of VALUES, and reaches it by name', async () => {
      await remake('(id int primary key, h int invisible default 9, v int)');
      await run('insert into w.t values (2, 5); insert into w.t (id, h) values (3, 4)');
      await run(
        'insert into w.t select id + 10, v from w.t where id = 2; update w.t set h = h + 1 where id = 3',
      );
      expect(await rows('select * from w.t order by 1')).toEqual(['2,5', '3,', '12,5']);
      expect(await rows('select h, t.* from w.t order by id')).toEqual(['9,2,5', '5,3,', '9,12,5']);
    });

    it("finds rows by the server's own invisible key", async () => {
      const period = `s timestamp(6) generated always as row start invisible,
        e timestamp(6) generated always as row end invisible, period for system_time (s, e)`;
      await byProduct(
        () => remake(`(id int primary key, v int, ${period}) with system versioning`),
        () => remake('(id int, v int)', 'set sql_generate_invisible_primary_key = on;'),
      )();
      await run('insert into w.t values (1, 5), (2, 6), (3, 7)');
      expect(await rows('update w.t set v = 0 where id in (select id from files.ids) returning *')).toEqual([
        '1,0',
        '3,0',
      ]);
      expect(await rows('delete from w.t where v = 6 and random() < 2 returning *')).toEqual(['2,6']);
      expect(await rows('select * from w.t order by 1')).toEqual(['1,0', '3,0']);
    });

    it('keeps the place of a generated column, and refuses a value for it', async () => {
      await remake('(id int, twice int as (id * 2), v int, next int as (id + 1) stored invisible)');
      await run('insert into w.t values (1, default, 5)');
      await expect(run('insert into w.t values (2, 5)')).rejects.toThrow("generated column 'twice'");
      expect(await rows('select *, next from w.t')).toEqual(['1,2,5,2']);
    });
  });

  describe('grants on columns', () => {
    it('updates by keys from a file', async () => {
      await direct("delete from staff; insert into staff values (1, 'a', 10), (2, 'b', 20), (3, 'c', 30)");
      await run("update clerk.staff set name = name || '!' where id in (select id from files.ids)");
      expect(await rows('select * from clerk.staff order by 1')).toEqual(['1,a!', '2,b', '3,c!']);
      expect(await rows('select count(*) from clerk.staff')).toEqual(['3']);
    });

    it('does not take a part of the primary key for the whole', async () => {
      await expect(run("update clerk.halves set name = name || '!' where random() < 2")).rejects.toThrow(
        'no primary key that the account may read whole',
      );
      expect(await direct('select name from halves order by part')).toEqual([['a'], ['b']]);
      expect(await rows('select count(distinct id) from clerk.halves')).toEqual(['1']);
    });
  });

  it.each([
    ['i = 1.5', 0],
    ['b = 1.5', 0],
    ['d = 1.001', 0],
    ['i = 2.0', 1],
    ['i in (1.5, 3)', 1],
    [`i = ${HUGE}.5`, 0],
    [`b in (1, -${HUGE})`, 1],
    [`b < ${HUGE}.5`, 500],
    [`i = (select max(x) from w.sought) - ${HUGE} + 1`, 0],
    ['i in (select x from w.sought)', 1],
    ['exists (select from w.sought where w = b)', 1],
    ['i in (select x::numeric(9,1) from files.fraction)', 0],
    [`b in (select id * ${HUGE} from files.ids)`, 0],
  ])('does not round or cut a number to look it up: %s', async (condition, count) => {
    expect(await rows(`select count(*) from w.numbers where ${condition}`)).toEqual([`${count}`]);
  });

  it.each(['i = x', 'b = w', 'd = x'])('joins an indexed number to a huge decimal: %s', async (condition) => {
    expect(await rows(`select i from w.sought join w.numbers on ${condition}`)).toEqual(['7']);
  });

  describe('a small max_allowed_packet', () => {
    it('joins on many long keys', async () => {
      expect(await rows('select count(*), max(n) from files.codes join w.coded using (code)')).toEqual([
        '7000,27997',
      ]);
    });

    it('inserts, updates and deletes in batches that fit, counting bytes', async () => {
      await remake('(k varchar(700) primary key, a text, b text)');
      const inserted = await rows(
        "insert into w.t select n || repeat('€', 690), repeat('é', 1000) from generate_series(1, 600) n returning a",
      );
      expect(inserted).toHaveLength(600);
      expect((await run("update w.t set a = 'x', b = a where random() < 2")).rowCount).toBe(600);
      expect(await rows('select max(a), sum(length(b)) from w.t')).toEqual(['x,600000']);
      expect(await rows('delete from w.t where random() < 2 returning a')).toHaveLength(600);
    });

    it('compares with a literal that the server would not take', async () => {
      expect(
        await rows(`select count(*) from w.numbers where i::text <> '${'x'.repeat(1_100_000)}'`),
      ).toEqual(['500']);
    });

    it('stores a row that just fits, and refuses one that cannot without losing the transaction', async () => {
      await remake('(id int primary key, s longtext)');
      const session = engine.session();
      await query(session, `set nirv.pushdown = ${pushdown}; begin`);
      await query(session, "insert into w.t values (1, repeat('x', 1048400)); savepoint s");
      for (const sql of [
        "insert into w.t values (2, repeat('x', 1048577))",
        "update w.t set s = repeat('é', 600000)",
      ]) {
        await expect(query(session, sql)).rejects.toMatchObject({
          code: '54000',
          message: expect.stringContaining('max_allowed_packet is 1048576'),
        });
        await query(session, 'rollback to s');
      }
      await query(session, 'commit');
      await session.close();
      expect(await rows('select id, length(s), length(s || s) from w.t')).toEqual(['1,1048400,2096800']);
    });

    it("fails when the server makes a view's long value NULL", async () => {
      await direct("create or replace view padded as select i, repeat('x', i * 2100) as s from numbers");
      await expect(run('select count(s) from w.padded where i > 498')).rejects.toMatchObject({
        code: '54000',
      });
    });

    it('gives a notice when harmless warnings fill the list that the server keeps', async () => {
      await direct('create or replace view noisy as select n, code + 0 as zero from coded');
      const notices = [];
      const session = engine.session({ onNotice: ({ message }) => notices.push(message) });
      await query(session, `set nirv.pushdown = ${pushdown}; select max(zero) from w.noisy`);
      await session.close();
      expect(notices).toEqual([expect.stringContaining('more warnings than it keeps')]);
    });
  });
});

it('still ships keys that need several packets, and whole decimals still use an index', async () => {
  const plan = async (sql) => (await query(engine, `explain ${sql}`)).rows.join('\n');
  expect(await plan('analyze select max(n) from files.codes join w.coded using (code)')).toContain(
    '7000 keys',
  );
  expect(await plan('select i from w.numbers where i = 2.0')).toContain('WHERE `i` = 2');
});
