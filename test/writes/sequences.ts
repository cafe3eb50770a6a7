/** Random writes, savepoints and rollbacks, given to nirv and to one PostgreSQL. */
import { expect } from 'vitest';
import { seeded } from '../differential/random.js';
import { quote } from '../differential/storage.js';
import { query } from '../support/engine.js';
import { connectJudge } from '../support/judge.js';
import { createDatabase } from '../support/shared-postgres.js';

const COLUMNS = `id integer primary key, n bigint, s text, d numeric(10,2) default 1.25, day date, u varchar(8) not null default 'u'`;
const TEXTS = [
  'oak',
  'OAK',
  'oak ',
  '',
  'élan',
  'Zebra',
  "it's",
  'a\\b',
  'a\tb\nc',
  '😀',
  '%',
  '\\N',
  '/* -- ;',
  null,
];
const VALUES = {
  n: [0, 1, -1, 7, -7, 12, 4000000000, null].map((value) => (value === null ? 'null' : `(${value})`)),
  s: TEXTS.map(quote),
  d: ['0', '2.50', '(-3.75)', '100', 'null'],
  day: ["'2024-02-29'", "'1999-12-31'", "'1000-01-01'", 'null'],
  u: ["'x'", "'X'", "'x '", "'ü'"],
};
const NAMES = Object.keys(VALUES);

function generator(random, schema) {
  const { pick, between, choose, several, chance, sample } = random;
  const table = () => `${schema}.${pick(['a', 'b'])}`;
  const anyTable = () => (chance(0.5) ? 'o.r' : table());
  const comparison = (column = pick(NAMES)) =>
    `t.${column} ${pick(['=', '<>', '<', '>=', 'is distinct from'])} ${pick(VALUES[column])}`;
  const condition = () =>
    choose(
      [4, comparison],
      [2, () => `t.id % ${between(2, 4)} = 1`],
      [1, () => `t.${pick(NAMES)} is null`],
      [1, () => `t.s ${pick(['like', 'ilike', '~'])} ${pick(["'o%'", "'%K'", "'a'"])}`],
      [1, () => `t.n / 2 = ${pick([3, -3, 0])}`],
      [1, () => `initcap(t.s) = 'Oak'`],
      [
        3,
        (column = pick(['id', 'n', 's'])) =>
          `t.${column} ${pick(['in', 'not in'])} (select ${column} from ${anyTable()} where id % 3 > 0)`,
      ],
      [
        2,
        (column = pick(NAMES)) =>
          `${pick(['', 'not'])} exists (select from ${anyTable()} x where x.${column} = t.${column} and x.id <> t.id)`,
      ],
      [2, () => `(${comparison()} ${pick(['and', 'or'])} ${condition()})`],
    );
  const computed = {
    n: () =>
      pick([
        't.n + t.id',
        'length(t.s)',
        't.n / 2',
        '60 / (t.id % 9)',
        `(select count(*) from ${anyTable()} x where x.s = t.s)`,
      ]),
    s: () =>
      pick(['left(t.s || t.u, 30)', 'upper(t.s)', 't.u', 't.n::text', `(select min(s) from ${anyTable()})`]),
    d: () => pick(['t.d + 1', 'round(t.d / 3, 2)', 't.id']),
    day: () => pick(['t.day + 1', `(select max(day) from ${anyTable()})`]),
    u: () => pick(['left(t.s, 8)', 'lower(t.u)']),
  };
  const setting = (column) =>
    `${column} = ${choose([3, computed[column]], [3, () => pick(VALUES[column])], [1, () => 'default'])}`;
  const returning = () =>
    chance(0.3) ? ` returning ${pick(['t.*', 't.id, upper(t.s)', 't.d * 2, t.u'])}` : '';
  const where = () => (chance(0.9) ? ` where ${condition()}` : '');
  const row = (columns, id = between(1, 400)) =>
    `(${[id, ...columns.map((column) => (chance(0.1) ? 'default' : pick(VALUES[column])))]})`;
  const copy = () =>
    `select t.id + ${between(0, 60) * 1000}, n, s, d, day, u from ${anyTable()} t${where()} order by id limit ${pick([5, 20, 150])}`;
  const write = () =>
    choose(
      [
        5,
        (columns = sample(NAMES, between(0, 5))) =>
          `insert into ${table()} as t (${['id', ...columns]}) values ${several(1, 5, () => row(columns))}${returning()}`,
      ],
      [3, () => `insert into ${table()} as t ${copy()}${returning()}`],
      [
        6,
        () => `update ${table()} t set ${sample(NAMES, between(1, 3)).map(setting)}${where()}${returning()}`,
      ],
      [
        1,
        () =>
          `update ${table()} t set id = -t.id - ${between(1, 9) * 1000000} where t.id > 0 and ${condition()}${returning()}`,
      ],
      [
        2,
        () =>
          `update ${table()} t set s = x.s, d = x.d from ${anyTable()} x where x.id = t.id % 100 and ${condition()}${returning()}`,
      ],
      [2, () => `delete from ${table()} t${where()}${returning()}`],
      [
        1,
        () =>
          `delete from ${table()} t using ${anyTable()} x where x.s = t.s and ${condition()}${returning()}`,
      ],
      [0.3, () => `truncate ${table()}`],
    );
  const savepoint = () => pick(['p', 'q']);
  return {
    reference: `create table o.r (${COLUMNS}); insert into o.r values ${several(130, 130, (index) => row(NAMES, index + 1))}`,
    next: (status) =>
      choose(
        [status === 'failed' ? 1 : 12, write],
        [
          status !== 'failed' && 2,
          () => `select t.id, t.s, x.n from ${table()} t left join o.r x on x.id = t.id${where()}`,
        ],
        [status === 'idle' && 4, () => 'begin'],
        [status === 'active' && 3, () => `savepoint ${savepoint()}`],
        [status !== 'idle' && 2, () => `rollback to ${savepoint()}`],
        [status === 'active' && 0.7, () => `release ${savepoint()}`],
        [status !== 'idle' && 1.5, () => pick(['commit', 'commit', 'rollback'])],
        [status === 'idle' && 0.5, () => `set nirv.pushdown = ${pick(['on', 'on', 'off'])}`],
      ),
  };
}

const sorted = (rows) => rows.map((row) => JSON.stringify(row)).sort();

/** Which of two faults in one statement is met first depends on the order of its rows. */
const failure = (error) => ({ error: /^2[23]/.test(error.code) ? 'a value is refused' : error.code });

/** `schema` is `w` or `pg_temp`. Gives how many statements changed rows, and how many failed. */
export async function runSequence(place, schema, seed, length) {
  const { reference, next } = generator(seeded(seed), schema);
  const judge = await connectJudge(await createDatabase({ judge: true }));
  const counts = { changed: 0, failed: 0 };
  const history = [];
  async function both(sql) {
    history.push(sql);
    const expected = await judge.query({ text: sql, rowMode: 'array' }).then((all) => {
      const { rows, rowCount, command } = [all].flat().at(-1);
      return { rows: sorted(rows), rowCount: /INSERT|UPDATE|DELETE/.test(command) ? rowCount : undefined };
    }, failure);
    let message = '';
    const actual = await query(place.session, sql).then(
      ({ rows, rowCount }) => ({ rows: sorted(rows), rowCount }),
      (error) => ((message = error.cause?.stack ?? error.message), failure(error)),
    );
    expect(actual, `seed ${seed}: ${history.slice(-4).join(';\n')}\n${message}`).toEqual(expected);
    counts.changed += Number(expected.rowCount > 0);
    counts.failed += Number('error' in expected);
  }
  try {
    await judge.query('create schema w; create schema o');
    await both(reference);
    for (const name of ['a', 'b']) await both(`create table ${schema}.${name} (${COLUMNS})`);
    for (let step = 0; step < length; step++) await both(next(place.session.transactionStatus));
    await both('commit');
    for (const name of ['a', 'b']) {
      await both(`select * from ${schema}.${name}`);
      if (schema !== 'w') continue;
      const stored = `select id, n, s, cast(round(d * 100) as decimal(20)), day, u from`;
      const { rows } = await judge.query({ text: `${stored} w.${name}`, rowMode: 'array' });
      expect(sorted(await place.direct(`${stored} ${name}`))).toEqual(sorted(rows));
    }
    return counts;
  } finally {
    await judge.end();
  }
}
