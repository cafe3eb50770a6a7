/** Inputs that federated engines get wrong when they push work down. Each must hold on every SQL source. */
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { conjuncts } from '../../src/sql/plan/expression.js';
import { expressionsOf, nodesOf } from '../../src/sql/plan/traverse.js';
import { openAdaptedEngine } from '../differential/adapted-engine.js';
import { openEngine, query } from '../support/engine.js';

/** `open` gives a source's config and a way to run SQL there. `text` is its usual, not byte-wise, text type. */
export function pushdownCases(open, { text, instant, lateEvening }) {
  let engine, source;

  beforeAll(async () => {
    source = await open();
    const tables = {
      fruit: [`s ${text}`, `('apple'), ('Mango'), ('zebra')`],
      trees: [`s ${text}`, `('oak'), ('OAK'), ('elm')`],
      spaces: [`s ${text}`, `('k'), ('k ')`],
      signs: [`s ${text}`, `('5%'), ('5\\x')`],
      gaps: ['n integer', '(null), (4), (9)'],
      three: ['n integer', '(3), (8), (null)'],
      halves: ['n integer', '(7), (-7)'],
      six: [`id integer, s ${text}`, `(1, 'a'), (2, 'b'), (3, 'c'), (4, 'd'), (5, 'x y'), (6, 'x z')`],
      a: ['id integer', '(1), (2)'],
      b: ['id integer', '(1)'],
      events: [`at ${instant}`, `('${lateEvening}')`],
    };
    for (const [name, [columns, rows]] of Object.entries(tables)) {
      await source.run(`create table ${name} (${columns})`);
      await source.run(`insert into ${name} values ${rows}`);
    }
    await source.run('create view sevens as select coalesce(id, 7) as id from b');
    const elsewhere = {
      keys: { columns: { k: 'int4' }, rows: [[8], [null]] },
      none: { columns: { k: 'int4' }, rows: [] },
    };
    engine = await openEngine({
      db: source.config,
      other: { connector_type: 'Mock', parameters: { tables: elsewhere } },
    });
  });

  afterAll(async () => {
    await engine?.close();
    await source?.close?.();
  });

  it.each([
    [`select s from db.fruit where s < 'a'`, ['Mango']],
    ['select min(s) from db.fruit', ['Mango']],
    ['select s from db.fruit order by s', ['Mango', 'apple', 'zebra']],
    [`select s from db.trees where s <> 'oak' order by s`, ['OAK', 'elm']],
    ['select count(distinct s) from db.trees', ['3']],
    ['select count(*) from db.trees a join db.trees b using (s)', ['3']],
    [`select s from db.spaces where s = 'k'`, ['k']],
    ['select count(*) from db.spaces group by s', ['1', '1']],
    ['select n from db.gaps order by n limit 1', ['4']],
    ['select n from db.gaps order by n desc limit 1', [null]],
    ['select n from db.three where n not in (select k from other.keys)', []],
    ['select n from db.three where n not in (select n from db.three where n > 5 or n is null)', []],
    ['select n from db.three where n not in (select k from other.none) order by n', ['3', '8', null]],
    [
      'select a.id from db.a left join db.sevens s on a.id = s.id where s.id not in (select n from db.halves)',
      ['1'],
    ],
    [
      'select last_value(s.id) over (order by a.id) from db.a left join db.sevens s on a.id = s.id order by a.id',
      ['1', null],
    ],
    [
      'select lag(s.n, 1) over (order by a.id desc) from db.a left join (select id, coalesce(id, 7) n from db.b) s on a.id = s.id order by a.id',
      [null, null],
    ],
    [`select s from db.fruit where s = 'zebra' group by rollup (s) order by s nulls first`, [null, 'zebra']],
    [`select s from db.signs where s like '5\\%'`, ['5%']],
    [
      `select id from db.six where clock_timestamp() > 'epoch' and length(s) + 0 * random() > 1 limit 2`,
      ['5', '6'],
    ],
    [
      `set time zone 'America/Lima'; select count(*) from db.events where at = timestamptz '2024-06-01 23:30:00+00'`,
      ['1'],
    ],
    [
      `set time zone 'America/Lima'; select at from db.events where at < '2024-06-01 18:30:01'`,
      ['2024-06-01 18:30:00-05'],
    ],
    [
      `select max(x) from (select sum(y) x from (select null::int8 y, id from db.a limit 2) s group by id
       union all select 9007199254740993 from db.b) u`,
      ['9007199254740993'],
    ],
    [
      `select length(coalesce(y, 'é')), coalesce(z + 1, 9007199254740993)::text
       from (select null::text y, null::int8 z from db.a limit 1) s`,
      ['1', '9007199254740993'],
    ],
    [
      'select count(*) filter (where m > 1) over () from (select max(id) m from db.a group by id) s',
      ['1', '1'],
    ],
    ['select (select count(*) from db.trees b where b.s <= a.s) from db.trees a order by 1', ['1', '2', '3']],
    [`select s from db.spaces a where exists (select from db.spaces b where b.s > a.s)`, ['k']],
    ['select n / 2 from db.halves order by n desc', ['3', '-3']],
    ['select a.id from db.a left join db.b on b.id = a.id where b.id is null', ['2']],
    [
      `select s.z from db.a, db.halves h left join lateral (select a.id from db.b) s (z) on h.n - 6 = s.z
       order by a.id, h.n`,
      [null, '1', null, null],
    ],
  ])('%s', async (sql, expected) => {
    for (const pushdown of ['on', 'off']) {
      const { rows } = await query(engine, `set nirv.pushdown = ${pushdown}; ${sql}`);
      expect(rows.flat(), `pushdown ${pushdown}`).toEqual(expected);
    }
  });

  it('computes a volatile column once for each row', async () => {
    const numbered = '(select id, random() r from db.six) x';
    for (const sql of [
      `select count(*) from (select r, max(r) over (partition by id) m from ${numbered}) y where r <> m`,
      `select count(*) from ${numbered} where r < r or r > r`,
      'select count(*) from (select sum(random()) x, sum(random()) y from db.six) s where x = y',
    ])
      expect((await query(engine, sql)).rows, sql).toEqual([['0']]);
  });

  const arms = Array.from({ length: 30 }, (_, at) => `when ${at} then ${at + 1}`).join(' ');
  it.each([
    ['nullif(#, 1)', 40, [null, '2']],
    [`case # ${arms} end`, 4, ['5', '6']],
  ])('is sent no more than a few copies of a nested operand: %#', async (construct, depth, expected) => {
    const nested = Array.from({ length: depth }).reduce((inner) => construct.replace('#', inner), 'id');
    const sql = `select ${nested} from db.a order by id`;
    expect((await query(engine, sql)).rows.flat()).toEqual(expected);
    const sent = (await query(engine, `explain ${sql}`)).rows.flat().filter((line) => line.includes('db: '));
    expect(sent).toHaveLength(1);
    expect(sent[0].length).toBeLessThan(sql.length * 2 + 10_000);
  });

  it('takes a list of 1,500 row values', async () => {
    const pairs = Array.from({ length: 1500 }, (_, id) => `(${id}, 'c')`);
    const { rows } = await query(engine, `select id from db.six where (id, s) in (${pairs.join()})`);
    expect(rows).toEqual([['3']]);
  });

  it('takes keys that its column cannot hold, in any batch', async () => {
    await source.run('create table whole (id integer primary key)');
    await source.run(`insert into whole values ${Array.from({ length: 5000 }, (_, id) => `(${id})`)}`);
    await source.analyze('whole');
    const small = await openAdaptedEngine({ db: source.config }, (connector) =>
      Object.defineProperty(connector, 'keysPerRead', { value: 1 }),
    );
    const keys = '(values (1::numeric), (0.5), (2), (3), (4), (5), (6), (7)) v (n)';
    const { rows } = await query(small, `select count(*) from ${keys} join db.whole w on w.id = v.n`).finally(
      () => small.close(),
    );
    expect(rows).toEqual([['7']]);
  });

  it('gives NULL for an aggregate of a constant over no rows, when it groups in two steps', async () => {
    await source.run('create table plenty (id integer primary key)');
    await source.run(`insert into plenty values ${Array.from({ length: 5000 }, (_, id) => `(${id})`)}`);
    await source.analyze('plenty');
    const over = async (items) =>
      (await query(engine, `select ${items} from db.plenty where id % 2 <> 0 and id % 2 <> 1`)).rows;
    expect(await over(`max('oak'::char(5))`)).toEqual([[null]]);
    expect(await over(`count(*), sum(2), count(distinct 1), min('oak'::char(5))`)).toEqual([
      ['0', null, '0', null],
    ]);
  });

  it('sends no second set of keys that the source would refuse beside a later batch of the first', async () => {
    await source.run('create table pairs (id integer primary key, n integer)');
    await source.run(
      `insert into pairs values ${Array.from({ length: 5000 }, (_, id) => `(${id}, ${id % 50})`)}`,
    );
    await source.analyze('pairs');
    const keysIn = (plan) =>
      nodesOf(plan)
        .flatMap(expressionsOf)
        .flatMap(conjuncts)
        .filter(({ shipped }) => shipped)
        .flatMap(({ values }) => values.map(Number));
    const picky = await openAdaptedEngine({ db: source.config }, (connector) => {
      const offer = connector.offer.bind(connector);
      Object.defineProperty(connector, 'keysPerRead', { value: 2 });
      connector.offer = (plan) =>
        [307, 8].every((key) => keysIn(plan).includes(key))
          ? { answer: 'no', reason: 'not both' }
          : offer(plan);
    });
    onTestFinished(() => picky.close());
    const sql = `select count(*) from db.pairs p join (values (107), (207), (307)) a (id) using (id) join (values (7), (8)) b (n) using (n)`;
    expect((await query(picky, sql)).rows).toEqual([['3']]);
  });

  it('keeps the index on an equality of text', async () => {
    await source.run('create index fruit_s on fruit (s)');
    const { rows } = await query(engine, `explain select s from db.fruit where s = 'apple'`);
    expect(await source.planOf(rows[0][0].replace('db: ', ''))).toMatch(source.indexLookup);
  });

  it('sends keys, and gets only the matching rows', async () => {
    const rows = Array.from({ length: 5000 }, (_, index) => `(${index}, 'Key ${index % 2500}')`);
    await source.run(`create table many (id integer primary key, s ${text})`);
    await source.run(`insert into many values ${rows}, (5000, 'KEY 7')`);
    await source.analyze('many');
    const sql = `select m.id from (values ('Key 7'), ('key 8'), ('Key 9 ')) v (s) join other.keys k on k.k = 8 join db.many m using (s) order by 1`;
    expect((await query(engine, sql)).rows.flat()).toEqual(['7', '2507']);
    expect((await query(engine, `explain analyze ${sql}`)).rows.join('\n')).toMatch(
      /3 keys from constants\n\W+2 rows/,
    );
  });

  it.each([
    ['few', 1, 3],
    ['many', 400, 402],
  ])('sends each of %s integer keys once and whole, and no NULL', async (name, sets, count) => {
    const [even, odd] = ['9007199254740992', '9007199254740993'];
    const ids = [even, odd, ...Array.from({ length: 5000 }, (_, id) => id + 1)];
    await source.run(`create table wide_${name} (id bigint primary key)`);
    await source.run(`insert into wide_${name} values ${ids.map((id) => `(${id})`)}`);
    await source.analyze(`wide_${name}`);
    const rows = Array.from({ length: sets }, (_, set) => [[odd], [null], [`${-set - 1}`], ['7'], ['7']]);
    const tables = { keys: { columns: { k: 'int8' }, rows: rows.flat() } };
    const own = await openEngine({
      db: source.config,
      other: { connector_type: 'Mock', parameters: { tables } },
    });
    onTestFinished(() => own.close());
    const sql = `select w.id, count(*) from other.keys k join db.wide_${name} w on w.id = k.k group by 1 order by 1`;
    expect((await query(own, sql)).rows).toEqual([
      ['7', `${sets * 2}`],
      [odd, `${sets}`],
    ]);
    expect((await query(own, `explain analyze ${sql}`)).rows.join('\n')).toMatch(
      new RegExp(`\\b${count} keys from other\\n\\W+2 rows`),
    );
  });
}
