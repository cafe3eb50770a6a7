import { afterAll, beforeAll, expect, test } from 'vitest';
import { byProduct, startMysql } from '../support/mysql-server.js';
import { mariadbAt, openPlace } from './places.js';
import { describeWrites } from './source-suite.js';

let server;
// A server that would cut and round, in a zone of its own.
beforeAll(async () => void (server = await startMysql({ timeZone: '+09:00', flags: ['--sql-mode='] })));
afterAll(() => server?.stop());

const makePlace = async () => mariadbAt(await server.createDatabase());

describeWrites(makePlace);

test('a MyISAM table is refused', async () => {
  const { run, direct } = await openPlace(makePlace);
  await direct('create table m (id int) engine = MyISAM');
  for (const sql of ['insert into w.m values (1)', 'delete from w.m', 'truncate w.m'])
    await expect(run(sql)).rejects.toMatchObject({
      code: '0A000',
      detail: expect.stringContaining('MyISAM'),
    });
});

test('a row that its key does not find again is not passed over', async () => {
  const { run, direct } = await openPlace(makePlace);
  await direct(`create table t (k varchar(5) character set sjis primary key, n int);
    insert into t values (x'815f', 0), (x'5c', 0), ('a', 0)`);
  await expect(run('update w.t set n = 1 where random() < 2')).rejects.toMatchObject({ code: '0A000' });
  expect(await direct('select sum(n) from t')).toEqual([['0']]);
});

test('CREATE and DROP are refused in a transaction, and TRUNCATE is undone with it', async () => {
  const { run, direct } = await openPlace(makePlace);
  await run('create table w.t as select 1 x');
  for (const sql of ['create table w.u (x int)', 'drop table w.t']) {
    await expect(run(`begin; ${sql}`)).rejects.toMatchObject({ code: '25001' });
    await run('rollback');
  }
  await run('begin; truncate w.t; rollback');
  expect([await direct('select * from t'), await direct('show tables')]).toEqual([[['1']], [['t']]]);
});

test('what MariaDB would change without a word is refused', async () => {
  const { run, direct } = await openPlace(makePlace);
  await direct(
    `create table t (v varchar(3), c char(3), l varchar(3) charset latin1, m datetime, u tinyint unsigned, e enum('oak'), s set('a'), x tinytext, n timestamp not null default '2020-01-01 00:00:00')`,
  );
  const misfits = {
    v: "'abc '",
    c: "'a '",
    l: "'😀'",
    m: "'2024-01-01 00:00:00.5'",
    u: '-1',
    e: "'OAK'",
    s: "'1'",
    x: "repeat('a', 255) || '  '",
    n: 'null',
  };
  for (const [column, value] of Object.entries(misfits))
    await expect(run(`insert into w.t (${column}) values (${value})`), column).rejects.toMatchObject({
      code: expect.stringMatching(column === 'n' ? '23502' : /^22/),
    });
  expect(await direct('select * from t')).toEqual([]);
});

test('a number in JSON is kept, or in MySQL refused', async () => {
  const { run, rows } = await openPlace(makePlace);
  await run('create table w.t (j json)');
  const stored = (number) =>
    run(`truncate w.t; insert into w.t values ('{"a": [${number}]}')`).then(
      async () => (await rows("select j -> 'a' ->> 0 from w.t")).join(),
      ({ message }) => /could be rounded/.exec(message)?.[0],
    );
  for (const number of ['18446744073709551615', '-9223372036854775808', '0.123456789012345', '-19.99'])
    expect(await stored(number)).toBe(number);
  for (const number of ['18446744073709551616', '90.37310999999999', '1.2345678e-29', '1e400'])
    expect(await stored(number)).toBe(byProduct(number, 'could be rounded'));
});

test('NULL in a TIMESTAMP NOT NULL is refused, and not stored as the present time', async () => {
  const { run, direct } = await openPlace(makePlace);
  await direct('create table t (id int primary key, n timestamp(6) not null, o timestamp(6) null)');
  await direct("insert into t values (1, '2020-01-01', null)");
  const before = await direct('select * from t');
  for (const sql of [
    'update w.t set n = null',
    'update w.t set n = o',
    'insert into w.t select id + 1, o, o from w.t',
  ])
    await expect(run(sql), sql).rejects.toMatchObject({ code: '23502' });
  expect(await direct('select * from t')).toEqual(before);
});

test('INSERT returns what was stored, in the order given', async () => {
  const { rows, direct } = await openPlace(makePlace);
  await direct(`create table t (id int auto_increment primary key, s varchar(5) default 'oak');
    create table pairs (a varchar(5), b date, n int default 7, primary key (a, b))`);
  const given = Array.from({ length: 450 }, (_, n) => [String(1000 - n), 'oak']);
  expect(await rows('insert into w.t (id) select generate_series(1000, 551, -1) returning *')).toEqual(given);
  expect(await rows("insert into w.t (s) values ('b'), ('a') returning *")).toEqual([
    ['1001', 'b'],
    ['1002', 'a'],
  ]);
  expect(await rows('insert into w.t (id) values (null), (5) returning id')).toEqual([['1003'], ['5']]);
  expect(await rows('insert into w.t default values returning s')).toEqual([['oak']]);
  expect(await rows('insert into w.t (id) values (0) returning id')).toEqual([['0']]);
  expect(
    await rows("insert into w.pairs (a, b) values ('z', '2024-01-01'), ('A', '2024-01-01') returning a, n"),
  ).toEqual([
    ['z', '7'],
    ['A', '7'],
  ]);
});

test.each([
  ['no key', 'create table t (id int, n int)', ['1', '2']],
  ['a key by default', 'create table t (id int, n int, k int default 3 primary key)', ['1', '2']],
  [
    'a key that a trigger changes',
    `create table t (id int primary key, n int);
      create trigger moved before insert on t for each row set new.id = new.id + 10`,
    ['11', '2'],
  ],
  [
    'a key that a trigger changes, and that an older row has',
    `create table t (id int primary key, n int); insert t values (1, 0);
      create trigger moved before insert on t for each row set new.id = new.id + 10`,
    ['11', '2'],
  ],
])('INSERT … RETURNING with %s works in MariaDB, and stores nothing in MySQL', async (_, setUp, row) => {
  const { rows, direct } = await openPlace(makePlace);
  await direct(setUp);
  const outcome = await rows('insert into w.t (id, n) values (1, 2) returning id, n').catch(
    ({ code }) => code,
  );
  expect([outcome, await direct('select id, n from t where n > 0')]).toEqual(
    byProduct([[row], [row]], ['0A000', []]),
  );
});

test('rows are found by times of whole seconds, and by a generated key of 64 bits', async () => {
  const { rows, direct } = await openPlace(makePlace);
  await direct(`create table t (k time(6) primary key);
    create table big (id bigint unsigned auto_increment primary key) auto_increment = 9223372036854775809`);
  const times = [['03:00:00'], ['04:00:00']];
  expect(await rows("insert into w.t values ('3:00'), ('4:00') returning *")).toEqual(times);
  expect(await rows('delete from w.t where random() < 2 returning *')).toEqual(times);
  expect(await rows('insert into w.big default values returning *')).toEqual([['9223372036854775809']]);
});
