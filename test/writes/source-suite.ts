/** What holds for every kind of SQL source that can be written to. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { loadFile } from '../../src/library/load/load-file.js';
import { query } from '../support/engine.js';
import { describeCascades } from './cascade-suite.js';
import { openPlace, temporaryDirectory } from './places.js';
import { runSequence } from './sequences.js';

export const SEEDS = Array.from(
  { length: Number(process.env.WRITE_SEQUENCES ?? 2) },
  (_, index) => index + 1,
);

const fails = (attempt, code, message = /./) =>
  expect(attempt).rejects.toMatchObject({ code, message: expect.stringMatching(message) });

function csvFile(text) {
  const file = join(temporaryDirectory(), 'data.csv');
  writeFileSync(file, text);
  return file;
}

export function describeWrites(makePlace) {
  async function withTable(dispatcher = {}) {
    const place = await openPlace(makePlace, dispatcher);
    await place.run(`create table w.t (id integer primary key, s varchar(3), d numeric(6,2), day date)`);
    await place.run(`insert into w.t values (1, 'oak', 1.5, '2024-01-01'), (2, 'OAK', null, null)`);
    return { ...place, ids: async () => (await place.direct('select id from t order by id')).join() };
  }

  describeCascades(makePlace);

  test.each(SEEDS)('random sequence %i leaves what PostgreSQL would hold', async (seed) => {
    const { changed, failed } = await runSequence(await openPlace(makePlace), 'w', seed, 250);
    expect(changed).toBeGreaterThan(30);
    expect(failed).toBeGreaterThan(0);
  });

  test('a value that does not fit is an error, and the rest of its statement is undone', async () => {
    const { run, ids, direct } = await withTable();
    await fails(run(`insert into w.t (id, d) values (3, 1), (4, 1.005)`), '22003', /rounded/);
    await fails(run(`insert into w.t (id, d) select 3, 10000.0`), '22003');
    await fails(run(`insert into w.t (id) values (3.5)`), '22003', /rounded/);
    await fails(run(`insert into w.t (id, day) values (3, '2024-01-01 10:00')`), '22000', /cut/);
    await fails(run(`update w.t set d = d / 7`), '22003', /rounded/);
    await fails(run(`insert into w.t (id) select g from generate_series(500, 1, -1) g`), '23505');
    await fails(
      run(
        `insert into w.t (id) select 1000 + 1000000 / (30000 - g) * 0 + g from generate_series(1, 40000) g`,
      ),
      '22012',
    );
    await fails(run(`insert into w.t (s) values ('x'), (null) returning nope`), '42703');
    await fails(run(`delete from w.t returning 1 / (id - 2)`), '22012');
    expect(await ids()).toBe('1,2');
    expect(Number((await direct('select d from t where id = 1'))[0][0])).toBe(1.5);
  });

  test('values of every common type come back as they went in', async () => {
    const { run, rows } = await openPlace(makePlace);
    const values = `select true b, (-32768)::int2 i2, 9223372036854775807 i8, 0.1::float8 f, 12345678901234567890.123::numeric(30,3) n,
      E'a\\\\b\\t\\n''"😀 ' t, '\\x00ff'::bytea y, date '1000-01-01' d, time '23:59:59.999999' tm,
      timestamp '2024-02-29 01:02:03.456789' ts, timestamptz '2024-06-01 00:00:00.5+09' tz`;
    await run(`create table w.v as ${values}`);
    await run(`insert into w.v select v.* from (${values}) v, generate_series(1, 200)`);
    const columns = 'b::int, i2, i8, f, n, t, y, d, tm::text::time, ts, tz';
    expect(await rows(`select distinct ${columns} from w.v`)).toEqual(
      await rows(`select ${columns} from (${values}) v`),
    );
  });

  test('a default of each type is stored as it was given', async () => {
    const { run, rows } = await openPlace(makePlace);
    const defaults = [
      ['uuid', '00000000-0000-0000-0000-000000000001'],
      ['jsonb', '5'],
      ['jsonb', '{"a": "it\'s"}'],
      ['time', '12:00:01'],
      ['bytea', '\\x0027'],
      ['text', 'é😀'],
      ['date', '2024-02-29'],
      ['timestamp', '2024-02-29 01:02:03.5'],
      ['numeric(6,2)', '-1.25'],
      ['float8', '1e-07'],
    ];
    const columns = defaults.map(
      ([type, text], n) => `c${n} ${type} default '${text.replaceAll("'", "''")}'`,
    );
    await run(`create table w.d (id int, ${columns}); insert into w.d (id) values (1)`);
    expect(await rows('select * from w.d')).toEqual([['1', ...defaults.map(([, text]) => text)]]);
  });

  test('names stay names', async () => {
    const { run, rows } = await openPlace(makePlace);
    const [table, column] = ['w."a""b`c\'; --"', '"x""y`z\\ /* ?"'];
    await run(`create table ${table} (id serial primary key, ${column} text default 'it''s \\')`);
    await run(`insert into ${table} default values`);
    await run(`update ${table} set ${column} = ${column} || $1`, {
      parameters: [{ value: "'); drop table t; --" }],
    });
    expect(await rows(`delete from ${table} returning *`)).toEqual([['1', "it's \\'); drop table t; --"]]);
    await run(`drop table ${table}`);
    await fails(run(`select * from ${table}`), '42P01');
  });

  test('a transaction is seen by its own joins, and by nobody else until it commits', async () => {
    const { run, rows, ids, engine } = await withTable();
    await run(`create table o.k as select 3 id`);
    await run(`begin; insert into w.t (id) values (3)`);
    expect(await rows('select t.id from w.t t join o.k k using (id)')).toEqual([['3']]);
    expect((await query(engine, 'select count(*) from w.t')).rows).toEqual([['2']]);
    await run(`declare c cursor for select id from w.t order by id; fetch 1 c; delete from w.t where id = 2`);
    expect(await rows('fetch all c')).toEqual([['2'], ['3']]);
    await run('commit');
    expect(await ids()).toBe('1,3');
  });

  test('a write to a second source is refused', async () => {
    const { run, ids, other } = await withTable();
    await run(`create table o.k (id int)`);
    await fails(run('begin; delete from w.t; insert into o.k values (1)'), '0A000', /has written to "w"/);
    await run('commit');
    expect([await ids(), await other.direct('select * from k')]).toEqual(['1,2', []]);
  });

  test('a session that closes is rolled back', async () => {
    const { run, ids, session, openTransactions } = await withTable();
    await run('begin; delete from w.t');
    expect(await openTransactions()).toBe(1);
    await session.close();
    expect([await ids(), await openTransactions()]).toEqual(['1,2', 0]);
  });

  test('a session that idles is rolled back, and cannot commit', async () => {
    const { run, ids, openTransactions } = await withTable({ idle_transaction_timeout: 0.2 });
    await run('begin; delete from w.t');
    await vi.waitFor(async () => expect(await openTransactions()).toBe(0), 20_000);
    await fails(run('commit'), '25P03');
    expect(await ids()).toBe('1,2');
  });

  test('a read-only transaction does not write', async () => {
    const { run } = await withTable();
    await fails(run('begin read only; delete from w.t'), '25006');
  });

  test('CREATE TABLE AS that fails leaves no table', async () => {
    const { run, engine } = await withTable();
    await fails(
      run('create table w.u as select 1 / (30000 - g) x from generate_series(1, 40000) g'),
      '22012',
    );
    await fails(run('create table w.t as select 1'), '42P07');
    expect(
      (await engine.listTables('w')).map(({ name }) => name).filter((name) => !name.startsWith('sqlite')),
    ).toContain('t');
    await fails(run('select * from w.u'), '42P01');
  });

  test('load makes a table with tidy names, and does what ifExists says', async () => {
    const { engine, run, rows } = await openPlace(makePlace);
    const file = csvFile('Order ID,Net Amount (€),netAmount,2nd,,zip\n1,1.50,2,x,y,00731\n');
    const load = (options, from = file) => loadFile(engine, from, 'w.l', options);
    const progress = [];
    expect(await load({ onProgress: (each) => progress.push(each) })).toEqual({
      action: 'created',
      rowCount: 1,
    });
    expect(progress).toEqual([{ rows: 1, totalRows: 1 }]);
    const table = await run('select * from w.l');
    expect(table.columns.map(({ name }) => name)).toEqual([
      'order_id',
      'net_amount',
      'net_amount_2',
      '_2nd',
      'column5',
      'zip',
    ]);
    expect(table.rows).toEqual([['1', '1.50', '2', 'x', 'y', '00731']]);
    await fails(load({}), '42P07');
    await load({ ifExists: 'append' }, csvFile('zip,order_id,net_amount\n1.0,2,123456.5\n2.50,3,\n'));
    expect(await rows('select zip from w.l order by order_id')).toEqual([['00731'], ['1.0'], ['2.50']]);
    expect(await load({ ifExists: 'truncate' })).toEqual({ action: 'truncated', rowCount: 1 });
    expect(await rows('select count(*) from w.l')).toEqual([['1']]);
    await load({ ifExists: 'replace', read: { delimiter: '|' } }, csvFile('a|b\n1|2\n'));
    expect(await rows('select b from w.l')).toEqual([['2']]);
  });

  test('a load that fails shows how the columns differ, and leaves the table as it was', async () => {
    const { engine, ids } = await withTable();
    const load = (text, ifExists = 'truncate') => loadFile(engine, csvFile(text), 'w.t', { ifExists });
    const mismatch = await load('id,extra,day\n5,x,7\n').catch((error) => error);
    expect(mismatch.code).toBe('42804');
    expect(mismatch.detail).toMatch(
      /extra text +- +only in the file\nday bigint +day date +cannot be converted\n- +s .* only in the table/,
    );
    const misread = await load('id,d\n5,1\n6,n.a.\n').catch((error) => error);
    expect([misread.code, misread.detail]).toEqual([
      '22P02',
      expect.stringMatching(/d text +d numeric\(6,2\) +types differ/),
    ]);
    await fails(load('id\n5\n5\n'), '23505');
    await fails(load('id,s\n5,a\n6,b,c\n', 'replace'), '22P04');
    expect(await ids()).toBe('1,2');
  });
}
