/** Views, virtual columns, defaults and triggers in the client's time zone. */
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { openEngine, query } from '../support/engine.js';
import { byProduct, series, startMysql } from '../support/mysql-server.js';
import { mariadbAt } from '../writes/places.js';

/** The server gets Berlin's rules for 2024, and those of no other zone. */
const ZONE_TABLES = `
  insert into mysql.time_zone values (1, 'N');
  insert into mysql.time_zone_name values ('Europe/Berlin', 1);
  insert into mysql.time_zone_transition_type values (1, 0, 3600, 0, 'CET'), (1, 1, 7200, 1, 'CEST');
  insert into mysql.time_zone_transition values (1, 1711846800, 1), (1, 1729990800, 0)`;
/** Berlin's clocks show 02:30 at both of the last two. */
const INSTANTS = [
  '2024-01-15 22:30:00',
  '2024-07-15 22:30:00',
  '2024-10-27 00:30:00.5',
  '2024-10-27 01:30:00.5',
];
const ZONES = ['Asia/Tokyo', 'Europe/Berlin', 'America/New_York', 'UTC+3:30', 'Pacific/Kiritimati'];
let server, direct, engine;

beforeAll(async () => {
  server = await startMysql({ timeZone: '+05:00' });
  const place = mariadbAt(server.url());
  ({ direct } = place);
  await direct(`${ZONE_TABLES}; set time_zone = '+00:00', sql_mode = '';
    create table events (id int primary key, at timestamp(3) null, day date as (date(at)), key (at));
    insert into events (id, at) values ${INSTANTS.map((at, n) => `(${n + 1}, '${at}')`)}, (5, 0), (6, null);
    create view days as select id, at, date(at) as day from events;
    create view clock as select now() as local;
    create table many (id int primary key, at timestamp null, key (at));
    insert into many select seq, '2020-01-01' + interval seq day from ${series(2000)};
    create view all_many as select * from many; analyze table many`);
  engine = await openEngine({ w: { ...place.config, pool_config: { max_connections: 1 } } });
});
afterAll(async () => {
  await engine?.close();
  await server?.stop();
});

const stamp = (n) => `timestamptz '${INSTANTS[n - 1]}+00'`;

describe.each(['on', 'off'])('with pushdown %s', (pushdown) => {
  async function inZone(zone, sql) {
    const notices = [];
    const session = engine.session({ onNotice: ({ message, hint }) => notices.push(`${message} ${hint}`) });
    const { rows } = await query(
      session,
      `set nirv.pushdown = ${pushdown}; set timezone = '${zone}'; ${sql}`,
    );
    await session.close();
    return { values: rows.flat(), notices };
  }
  const values = async (zone, sql) => (await inZone(zone, sql)).values;

  it.each([
    ['Asia/Tokyo', '2024-01-16', '2024-07-16'],
    ['Europe/Berlin', '2024-01-15', '2024-07-16'],
    ['UTC', '2024-01-15', '2024-07-15'],
  ])('gives a view and a virtual column the dates of %s', async (zone, ...days) => {
    for (const table of ['days', 'events'])
      expect(await inZone(zone, `select day from w.${table} where id < 3 order by id`)).toEqual({
        values: days,
        notices: [],
      });
  });

  it.each(['Asia/Tokyo', 'America/New_York', 'UTC+3:30'])('gives a view the clock of %s', async (zone) => {
    const sql = 'select abs(extract(epoch from local - localtimestamp)) < 600 from w.clock';
    expect(await values(zone, sql)).toEqual(['t']);
  });

  it('says when it has to do without the rules of the zone', async () => {
    expect((await inZone('America/New_York', 'select day from w.days')).notices).toEqual([
      expect.stringMatching(/^w.days runs at -0[45]:00.*time zone tables/),
    ]);
    expect((await inZone('Europe/Berlin', 'select at from w.days')).notices).toEqual(
      byProduct([], [expect.stringContaining('the hour that repeats')]),
    );
    expect((await inZone('UTC-15', 'select day from w.days')).notices).toEqual([
      expect.stringContaining('run in UTC'),
    ]);
    expect((await inZone('America/New_York', 'select at from w.many limit 1')).notices).toEqual([]);
  });

  it.each(ZONES)('reads every instant exactly in %s', async (zone) => {
    for (const from of [
      'w.days',
      'w.events',
      '(select e.id, e.at from w.days join w.events e using (id)) j',
    ]) {
      const all = await values(zone, `select at at time zone 'UTC' from ${from} order by id`);
      expect(all).toEqual([...INSTANTS, null, null]);
      const ids = (condition) => values(zone, `select id from ${from} where ${condition} order by id`);
      expect(await ids(`at = ${stamp(4)}`)).toEqual(['4']);
      expect(await ids(`at > ${stamp(1)} and at < ${stamp(4)}`)).toEqual(['2', '3']);
      expect(await ids(`at in (${stamp(1)}, ${stamp(3)})`)).toEqual(['1', '3']);
    }
    expect(await values(zone, 'select count(*) from w.days join w.events using (at)')).toEqual(['4']);
    expect(await values(zone, 'select count(distinct at) from w.days')).toEqual(['4']);
  });

  it.each(ZONES)('writes every instant exactly in %s', async (zone) => {
    for (const extra of ['', ', day date as (date(at)) stored']) {
      await direct(`drop table if exists t;
        create table t (at timestamp(6) primary key, id int, copy timestamp(6) null ${extra})`);
      const returned = await values(
        zone,
        `insert into w.t (at, id) values (${stamp(1)}, 1);
        insert into w.t (at, id) select at, id from w.days where id = 4;
        insert into w.t (at, id) values (${stamp(2)}, 2), (${stamp(3)}, 3), ('2024-12-01', 5) returning id;
        delete from w.t where at > ${stamp(4)};
        update w.t set copy = at where id > 1 and id <> 3;
        update w.t set copy = ${stamp(1)} where id = 1;
        update w.t set copy = at where id = 3 and random() < 2 returning copy at time zone 'UTC'`,
      );
      expect(returned).toEqual([INSTANTS[2]]);
      const seconds = INSTANTS.map((at) => Date.parse(`${at}Z`) / 1000);
      const stored = await direct('select unix_timestamp(at), unix_timestamp(copy) from t order by id');
      expect(stored.map((row) => row.map(Number))).toEqual(seconds.map((each) => [each, each]));
    }
  });

  it("runs defaults and triggers in the client's zone", async () => {
    await direct(`drop table if exists t, plain;
      create table plain (id int primary key, made datetime default now(), at timestamp default now());
      create table t (id int primary key, at timestamp null, day date);
      create trigger dated before insert on t for each row set new.day = date(new.at)`);
    const fresh = `abs(extract(epoch from made - localtimestamp)) < 600, abs(extract(epoch from at - now())) < 600`;
    expect(
      await inZone('America/New_York', `insert into w.plain (id) values (1) returning ${fresh}`),
    ).toEqual({
      values: ['t', 't'],
      notices: [],
    });
    const dated = (zone, id) =>
      inZone(zone, `insert into w.t values (${id}, ${stamp(1)}), (${id + 1}, ${stamp(2)}) returning day`);
    expect(await dated('Europe/Berlin', 1)).toEqual({ values: ['2024-01-15', '2024-07-16'], notices: [] });
    expect((await dated('America/New_York', 3)).notices).toEqual([expect.stringContaining('w.t runs at')]);
  });

  it("keeps the instant of a new column's default", async () => {
    await direct('drop table if exists t');
    const sql = `select * from w.clock; create table w.t (id int, at timestamptz default '${INSTANTS[0]}+00');
      insert into w.t values (1); select at at time zone 'UTC' from w.t`;
    expect(await values('Asia/Tokyo', sql)).toEqual([INSTANTS[0]]);
  });
});

it('finds a TIMESTAMP by its index in another zone too', async () => {
  const handled = async () =>
    (await direct("show global status like 'Handler_read%next'")).reduce(
      (sum, [, count]) => sum + Number(count),
      0,
    );
  const run = (sql) => query(engine, `set timezone = 'Asia/Tokyo'; ${sql}`);
  await run('select from w.all_many, w.many limit 0');
  const before = await handled();
  expect((await run("select id from w.all_many where at = '2020-01-11 00:00+00'")).rows).toEqual([['10']]);
  expect((await run("delete from w.many where at < '2020-01-03 00:00+00'")).rowCount).toBe(1);
  expect((await handled()) - before).toBeLessThan(2000);
});
