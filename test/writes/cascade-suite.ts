/** MySQL and SQLite follow a foreign key after each row, and PostgreSQL after the statement. */
import { expect, test } from 'vitest';
import { runSql } from '../support/postgres-server.js';
import { createDatabase } from '../support/shared-postgres.js';
import { openPlace } from './places.js';

const tree = (action) =>
  `create table t (id int primary key, boss int, foreign key (boss) references t (id) on delete ${action});
   create index boss on t (boss);
   insert into t values (1, null), (2, 1), (3, 2), (4, 3), (5, null)`;
/** More pairs than one statement, or one batch, holds. */
const PAIRS = Array.from({ length: 3000 }, (_, index) => index + 10);
const pairs = (action) =>
  `${tree(action)}; insert into t values ${PAIRS.map((id) => `(${id}, null)`)};
   insert into t values ${PAIRS.map((id) => `(${id + 3000}, ${id})`)}`;
const family = (action) =>
  `create table t (id int primary key, n int); insert into t values (1, 0), (2, 0), (3, 0);
   create table c (id int primary key, t int, x int, foreign key (t) references t (id) ${action});
   insert into c values (1, 1, 2), (2, 2, 3)`;

const CASES = [
  [tree('set null'), 'delete from w.t where boss is null'],
  [tree('set null'), 'delete from w.t where id < 4 returning id, boss'],
  [tree('cascade'), 'delete from w.t'],
  [tree('cascade'), 'delete from w.t where id in (2, 3) returning *'],
  [tree('cascade'), 'delete from w.t using w.t u where u.id >= t.id and t.id > 1 returning t.boss'],
  [pairs('set null'), 'delete from w.t where random() < 2 returning boss, id'],
  [pairs('cascade'), 'delete from w.t where id > 1 returning id + 1'],
  [family('on delete cascade'), 'delete from w.t where not exists (select 1 from w.c where x = t.id)'],
  [
    family('on update cascade'),
    'update w.t set id = id + 10, n = (select max(c.t) from w.c) where id in (select id from w.c)',
  ],
  [
    `create table c (id int primary key);
     create table t (id int primary key, c int, foreign key (c) references c (id) on delete cascade);
     alter table c add column u int references t (id) on delete cascade; insert into t values (1, null);
     insert into c values (1, 1); insert into t values (2, 1), (3, null)`,
    'delete from w.t where id < 3 returning id',
  ],
].map(([setup, sql]) => ({ setup, sql }));

export function describeCascades(makePlace) {
  test.each(CASES)('a cascade waits for the end of: $sql', async ({ setup, sql }) => {
    const [{ run, direct }, judge] = [await openPlace(makePlace), await createDatabase({ judge: true })];
    await Promise.all([direct(setup), runSql(judge, setup)]);
    const own = sql.replaceAll('w.', '');
    const expected = await runSql(judge, sql.includes('returning') ? own : `${own} returning 1`);
    const { rowCount, rows } = await run(sql);
    expect(rowCount).toBe(expected.length);
    expect(rows.toSorted()).toEqual(sql.includes('returning') ? expected.toSorted() : []);
    const left = 'select * from t order by id';
    expect(await direct(left)).toEqual(await runSql(judge, left));
  });
}
