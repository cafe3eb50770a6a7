/** Row filters and masks on one kind of source, and ways in which a user might get round them. */
import { expect, onTestFinished, test } from 'vitest';
import { clientNamed, openEngine, query } from '../support/engine.js';

const PEOPLE = `select * from (values (1, 'EU', 100, 'a@eu'), (2, 'EU', 200, 'b@eu'), (3, 'US', 5000, 'hidden@us')) v (id, region, pay, email)`;

/** Each fails on the hidden row, if it is tried there. */
const PROBES = [
  `select id from w.people where 1 / (pay - 5000) = 0`,
  `select id from w.people where id = 3 and 1 / (pay - 5000) = 0`,
  `select id from w.people where (case when pay = 5000 then region else '1' end)::int = 1`,
  `select id from w.people where (case when pay > 4000 then pay::int8 else 1 end) * 9223372036854775807 > 0`,
  `select id from w.people where case when pay = 5000 then 'ab' else '' end like 'a\\'`,
  `select id from w.people where 1 = (select 1 from w.people q where q.pay < people.pay - 1000)`,
  `select a.id from w.people a join w.people b on 1 / (a.pay - 5000) = b.id - 1`,
  `select u.id from mock.users u join w.people p on p.id = u.id and 10 / (p.pay - 5000) = 0`,
  `select u.id from mock.users u where u.id - 1 in (select 1 / (pay - 5000) from w.people)`,
  `select u.id from mock.users u where exists (select from w.people p where p.id = u.id and 1 / (p.pay - 5000) = 0)`,
  `select u.name, sum(1 / (p.pay - 5000)) from w.people p join mock.users u using (id) group by 1`,
  `select * from (select 1 / (pay - 5000) x from w.people union all select 1) s where x = 0`,
  `select id from w.people order by 1 / (pay - 5000), id limit 1`,
  `select id from staff where 1 / (pay - 5000) = 0`,
  `select count(*), max(email) from w.people where email like '%@%' or pay > 1000`,
];

/** The second cannot run at most sources, and the third is a join. */
const FILTERS = [
  `region = 'EU'`,
  `initcap(region) = 'Eu' and md5(region) <> ''`,
  `id in (select id from mock.users where id < 3)`,
];

export async function openRestricted(config, { table = 'w.people', filter = FILTERS[0], role = {} } = {}) {
  const eu = {
    grants: { '*': ['Connect'], mock: ['Read'], public: ['Read'], 'w.people': ['Read', 'Write'] },
    row_filters: { 'w.people': filter },
    masks: { 'w.people.email': `'***'` },
    ...role,
  };
  const security = { users: { ann: { roles: ['eu'] } }, roles: { eu } };
  const views = { staff: { sql: 'select * from w.people' }, secrets: { sql: 'select * from w.secret' } };
  const engine = await openEngine(
    { w: { ...config, cache_ttl: 600 }, mock: { connector_type: 'Mock' } },
    {},
    { security, views },
  );
  onTestFinished(() => engine.close());
  await query(engine, `create table ${table} as ${PEOPLE}; create table w.secret as select 42 x`);
  const session = engine.session({ client: clientNamed('ann') });
  return {
    engine,
    session,
    run: (sql) => query(session, sql),
    rows: async (sql) => (await query(session, sql)).rows,
  };
}

export function describeRestrictions(makeConfig, options = {}) {
  test.each(FILTERS)('under %s, no error tells of a hidden row', async (filter) => {
    const { engine, run } = await openRestricted(await makeConfig(), { ...options, filter });
    await query(
      engine,
      `create table w.copy as select id, region, pay, '***' email from w.people where id < 3`,
    );
    const outcome = (attempt) =>
      attempt.then(
        ({ rows }) => rows.map(String).sort(),
        ({ code, message }) => `${code} ${message}`,
      );
    for (const pushdown of ['on', 'off']) {
      await run(`set nirv.pushdown = ${pushdown}`);
      for (const sql of PROBES) {
        const onCopy = sql.replace(/w\.people|staff/g, 'w.copy').replace('people.pay', 'copy.pay');
        const expected = await outcome(query(engine, `set nirv.pushdown = ${pushdown}; ${onCopy}`));
        expect(await outcome(run(sql)), `${sql}, pushdown ${pushdown}`).toEqual(expected);
      }
    }
  });
}

export function describeRestrictedWrites(makePlace) {
  async function setUp(options = {}) {
    const place = await makePlace();
    const opened = await openRestricted(place.config, options);
    await query(opened.engine, 'create table w.rows as select * from w.people; drop table w.people');
    await query(
      opened.engine,
      'create table w.people (id int primary key, region text, pay int not null, email text)',
    );
    await query(opened.engine, 'insert into w.people select * from w.rows');
    return {
      ...opened,
      stored: async () => (await place.direct('select * from people order by id')).map(String),
    };
  }

  test('a write reaches only the rows that show, and leaves none that would not', async () => {
    const { run, stored } = await setUp();
    expect(
      await run('update w.people set pay = pay + 1 + 1 / (pay - 5000) returning id, email'),
    ).toMatchObject({ rowCount: 2, rows: expect.arrayContaining([['1', '***']]) });
    expect(await run(`delete from w.people where email = 'a@eu' or id = 3`)).toMatchObject({ rowCount: 0 });
    expect(await run(`insert into w.people values (4, 'EU', 1, 'd@eu')`)).toEqual({
      columns: [],
      rows: [],
      rowCount: 1,
    });
    const refused = [
      `update w.people set region = 'US' where id = 1`,
      `update w.people set email = email`,
      `insert into w.people values (5, 'EU', 1, ''), (6, 'US', 1, '')`,
      `insert into w.people (id, pay) values (5, 1)`,
      'copy w.people from stdin',
      'truncate w.people',
      'drop table w.people',
      'create table w.other (x int)',
      'insert into w.secret values (1)',
    ];
    for (const sql of refused) await expect(run(sql), sql).rejects.toMatchObject({ code: '42501' });
    const { code, message, detail } = await run('update w.people set pay = null').catch((error) => error);
    expect([code, `${message} ${detail}`]).toEqual(['23502', expect.not.stringContaining('@eu')]);
    expect(await stored()).toEqual(['1,EU,101,a@eu', '2,EU,201,b@eu', '3,US,5000,hidden@us', '4,EU,1,d@eu']);
    await run('delete from w.people');
    expect(await stored()).toEqual(['3,US,5000,hidden@us']);
  });

  test('Write does not allow reading, nor Read writing', async () => {
    const grants = { '*': ['Connect'], 'w.people': ['Write'], 'w.secret': ['Read'] };
    const { run, stored } = await setUp({ role: { grants, row_filters: {}, masks: {} } });
    await run(`insert into w.people (id, pay) select x, 1 from w.secret`);
    for (const sql of [
      'select 1 from w.people',
      'insert into w.people (id, pay) values (7, 1) returning id',
      'delete from w.people where pay > 0',
      'delete from w.secret',
    ])
      await expect(run(sql), sql).rejects.toMatchObject({ code: '42501' });
    expect(await stored()).toHaveLength(4);
  });
}
