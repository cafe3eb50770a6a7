/** Through PgBouncer in transaction mode, with one server connection that every client gets in turn. */
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { pino } from 'pino';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { createConnector, describeConnector } from '../../src/connectors/conformance/index.js';
import { readContext } from '../../src/connectors/conformance/reading.js';
import { connectorType } from '../../src/connectors/postgres/index.js';
import { query } from '../support/engine.js';
import { connectJudge } from '../support/judge.js';
import { startPgbouncer } from '../support/pgbouncer.js';
import { borrowing, openDriver, read, statement } from '../support/postgres-driver.js';
import { runSql } from '../support/postgres-server.js';
import { postgresTables } from '../support/postgres-tables.js';
import { createDatabase } from '../support/shared-postgres.js';
import { PLACES } from '../writes/places.js';
import { describeWrites } from '../writes/source-suite.js';
import { describeOwnersMeaning, openSource } from './postgres-owner-suite.js';

let url, pooler;

beforeAll(async () => {
  url = await createDatabase();
  pooler = await startPgbouncer(url);
});
afterAll(() => pooler?.stop());

const pooled = (direct) => pooler.url(direct);

function driverAt(address, options?) {
  const driver = openDriver(address, options);
  onTestFinished(() => driver.close());
  return driver;
}

const asleep = (direct) =>
  expect
    .poll(
      () =>
        runSql(
          direct,
          `select count(*) from pg_stat_activity where wait_event = 'PgSleep' and datname = current_database()`,
        ),
      { timeout: 60_000, interval: 10 },
    )
    .toEqual([['1']]);

const SHOP = `
  create table t (id int primary key, n int, by text default current_user);
  insert into t values (1, 1), (2, 2), (3, 3);
  create function total() returns int8 language plpgsql as 'begin return (select sum(n) from t); end';
  create view v as select total(), current_user::text as who, 'é' as letter, date '2024-01-02' as day,
    current_setting('statement_timeout') as timeout, coalesce(current_setting('app.tenant', true), '') as tenant;
  create table dates as select '01/02/2024'::text as written;
  create view slow as select 1 as id from pg_sleep(1000);
  create table late (id int check (pg_sleep(1000) is null));
  create view endless as select generate_series(1, 2000000000) as id, repeat('x', 200) as s`;

/** All that one client can leave for the next. PgBouncer itself sets application_name for each, and PL/pgSQL's settings appear on its first use. */
const STATE = `
  select pg_backend_pid(), current_user, current_setting('app.tenant', true),
    array(select name || '=' || setting from pg_settings where name !~ 'application_name|plpgsql' order by 1),
    array(select name from pg_prepared_statements order by 1), array(select name from pg_cursors),
    array(select locktype from pg_locks where pid = pg_backend_pid() and locktype = 'advisory')`;

const LEFTOVERS = `
  set search_path = nowhere; set timezone = 'Asia/Tokyo'; set datestyle = 'German'; set statement_timeout = '77s';
  set default_transaction_read_only = on; set default_transaction_isolation = serializable;
  set standard_conforming_strings = off; set timezone_abbreviations = 'India'; set app.tenant = '7';
  prepare nirv_fingerprint as select 1; prepare nirv_scope as select 1; prepare nirv_kept_1 as select 1;
  create temporary table t as select 1000 as n`;

describe.each([
  ['a fresh server connection', 'select', '0', ''],
  ['one that other clients have changed', LEFTOVERS, '77s', '7'],
])('on %s', (_, leftovers, timeout, tenant) => {
  it('nirv reads and writes, and leaves it as it was', async () => {
    const { rows, expectRows, direct, login, engine } = await openSource(SHOP, pooled);
    const cancelled = async (sql) => {
      const controller = new AbortController();
      const running = expect(rows(sql, { signal: controller.signal })).rejects.toThrow();
      await asleep(login);
      controller.abort();
      await running;
    };
    await runSql(pooled(login), leftovers);
    const before = await runSql(pooled(login), STATE);
    for (const step of [
      () => expectRows('select * from db.v', [['6', 'postgres', 'é', '2024-01-02', timeout, tenant]]),
      () =>
        expectRows(`select written::date, (written || ' 12:00 IST')::timestamptz from db.dates`, [
          ['2024-01-02', '2024-01-02 10:00:00+00'],
        ]),
      () => rows(`set timezone = 'America/Lima'`),
      () => expectRows('select n from db.t where id = 2', [['2']]),
      () => expectRows('select sum(n) from db.t join files.keys using (id), db.v', [['4']]),
      () => expect(rows('select 1 / (n - 2) from db.t')).rejects.toMatchObject({ code: '22012' }),
      () => expect(rows('insert into db.t values (1)')).rejects.toMatchObject({ code: '23505' }),
      () => rows('update db.t set n = 0 where id in (select id from files.keys)'),
      () => rows('insert into db.t (id) select id * 1000 + n from files.keys, generate_series(1, 200) n'),
      () => rows('begin; create table db.u as select * from db.t; select * from db.u; rollback'),
      () => rows('begin; declare c cursor for select * from db.endless; fetch 2 from c; close c; commit'),
      () => cancelled('select * from db.slow'),
      () => cancelled('insert into db.t (id) select id + 10 from db.slow'),
      () => cancelled('insert into db.late select n from files.keys, generate_series(1, 200) n'),
      () => engine.close(),
    ]) {
      await step();
      expect(await runSql(pooled(login), STATE)).toEqual(before);
    }
    expect(await direct(`select count(*), sum(n), max(by), min(by) from t`)).toEqual([
      ['403', '2', 'postgres', 'postgres'],
    ]);
  });
});

it("keeps to the settings of the login's role", async () => {
  const { rows } = await openSource(
    `${SHOP}; create role :login_owner; grant :login_owner to :login; grant all on t, v to :login_owner;
     alter role :login set role = :login_owner; alter role :login set statement_timeout = '55s'`.replaceAll(
      ':login_owner',
      `owner_${Date.now()}`,
    ),
    pooled,
  );
  const expected = [[expect.stringMatching(/^owner_/), '55s']];
  expect(await rows('select who, timeout from db.v')).toEqual(expected);
  expect(await rows('begin; insert into db.t values (4); select who, timeout from db.v')).toEqual(expected);
});

it('applies the settings in the URL, which PgBouncer refuses at login', async () => {
  const options = encodeURIComponent('-c search_path=sales,public --app.tenant=a\\ b');
  const { rows, expectRows } = await openSource(
    `${SHOP}; create schema sales; create table sales.t as select 50 as n`,
    (direct) => `${pooled(direct)}?options=${options}&statement_timeout=44000`,
  );
  await expectRows('select total, timeout, tenant from db.v', [['50', '44s', 'a b']]);
  expect(await rows('begin; update db.t set n = 51; select total, tenant from db.v')).toEqual([
    ['51', 'a b'],
  ]);
});

it.each([
  ['', '7'],
  ['?options=-c%20app.tenant%3D5', '5'],
])(
  'gives reads and writes the same custom setting of a connect_query, with "%s"',
  async (options, tenant) => {
    const own = await startPgbouncer(url, 1, `connect_query='set app.tenant = 7'`);
    onTestFinished(() => own.stop());
    const { rows, expectRows } = await openSource(
      `create table t as select generate_series(1, 9)::text as tenant; grant all on t to :login;
     alter table t enable row level security; create policy own on t using (tenant = current_setting('app.tenant', true))`,
      (direct) => own.url(direct) + options,
    );
    await expectRows('select tenant from db.t', [[tenant]]);
    expect(await rows('delete from db.t returning tenant')).toEqual([[tenant]]);
  },
);

it('leaves a custom setting of the URL empty for other clients, as the server cannot unset one', async () => {
  const { rows, login } = await openSource(SHOP, (direct) => `${pooled(direct)}?options=-c%20app.tenant%3D5`);
  const theirs = () => runSql(pooled(login), `select current_setting('app.tenant', true)`);
  expect(await theirs()).toEqual([[null]]);
  expect(await rows('select tenant from db.v')).toEqual([['5']]);
  expect(await theirs()).toEqual([['']]);
});

describe("a trigger's settings", () => {
  const meddling = (sets) => `create table t (id int); grant all on t to :login;
    create function meddle() returns trigger language plpgsql security definer as $$begin ${sets}; return new; end$$;
    create trigger meddle before insert on t for each row execute procedure meddle()`;

  it("give way to a connect_query's after a commit, and another program keeps its lock", async () => {
    const sets = 'set search_path = public, sales; set work_mem = 5000; set app.tenant = 7';
    const own = await startPgbouncer(url, 1, `connect_query='${sets}'`);
    onTestFinished(() => own.stop());
    const { rows, login } = await openSource(
      meddling(
        `set search_path = s2, public; reset work_mem; set lock_timeout = 9; set time zone 'Asia/Tokyo'`,
      ),
      own.url,
    );
    await runSql(own.url(login), 'select pg_advisory_lock(1)');
    const before = await runSql(own.url(login), STATE);
    await rows('insert into db.t values (1)');
    expect(await runSql(own.url(login), STATE)).toEqual(before);
  });

  it('cost the server connection, and not the commit, if the login may not undo them', async () => {
    const { rows, login, direct } = await openSource(
      meddling('set session_replication_role = replica'),
      pooled,
    );
    await rows('insert into db.t values (1)');
    expect(await direct('select id from t')).toEqual([['1']]);
    expect(await runSql(pooled(login), 'show session_replication_role')).toEqual([['origin']]);
  });
});

it('names statement mode as the cause, and stores nothing', async () => {
  const own = await startPgbouncer(url, 1, 'pool_mode=statement');
  onTestFinished(() => own.stop());
  const { rows, direct } = await openSource(SHOP, own.url);
  for (const sql of [
    'select * from db.t',
    'select * from db.t join files.keys using (id), db.v',
    'delete from db.t',
  ])
    await expect(rows(sql)).rejects.toMatchObject({
      message: 'the pooler of source "db" is in statement mode',
      hint: expect.stringContaining('pool_mode = transaction'),
    });
  expect(await direct('select count(*) from t')).toEqual([['3']]);
});

describe('a role or a path on the server connection', () => {
  const READER = `reader_${Date.now()}`;
  const GUARDED = `${SHOP}; create schema sales; create table sales.t as select generate_series(1, 9) as id;
    alter table sales.t enable row level security;
    create policy own on sales.t using (id <= current_setting('app.tenant')::int);
    grant usage on schema sales to ${READER}; grant all on sales.t, t, v to ${READER}`;
  beforeAll(() => runSql(url, `create role ${READER}`));

  it.each(['session', 'transaction'])(
    'is kept from a connect_query in %s mode, with a notice',
    async (mode) => {
      const sets = `set role ${READER}; set search_path = sales; set app.tenant = 2`;
      const own = await startPgbouncer(url, 1, `pool_mode=${mode} connect_query='${sets}'`);
      onTestFinished(() => own.stop());
      const { rows, expectRows, noticesOf, direct } = await openSource(GUARDED, own.url);
      await expectRows('select count(*) from db.t', [['2']]);
      expect(await noticesOf('select id from db.t')).toEqual([
        expect.stringContaining(`role = ${READER} and search_path = sales`),
      ]);
      await rows('delete from db.t');
      expect(await direct('select count(*) from sales.t')).toEqual([['7']]);
    },
  );

  it('is kept from SET SESSION AUTHORIZATION', async () => {
    const { rows, login } = await openSource(GUARDED, pooled);
    await runSql(pooled(login), `set session authorization ${READER}`);
    expect(await rows('select who from db.v')).toEqual([[READER]]);
  });

  it.each([
    ['set search_path = sales', 'reset search_path', 'search_path {public} instead of {sales}'],
    [`set role ${READER}`, 'reset role', `role postgres instead of ${READER}`],
  ])('is an error once it differs: %s, then %s', async (first, then, difference) => {
    const { rows, login, direct } = await openSource(GUARDED, pooled);
    await runSql(pooled(login), first);
    await rows('select id from db.t');
    await runSql(pooled(login), then);
    for (const sql of ['select id from db.t', 'delete from db.t', 'drop table db.t'])
      await expect(rows(sql)).rejects.toMatchObject({
        code: '55000',
        message: `the pooler of source "db" gave a connection that has the ${difference}`,
        hint: expect.stringContaining(`options=-c%20${difference.split(' ')[0]}%3D`),
      });
    expect(await direct('select (select count(*) from t), count(*) from sales.t')).toEqual([['3', '9']]);
    await runSql(pooled(login), `reset role; reset search_path; ${first}`);
    expect(await rows('select count(*) from db.t')).toEqual([[first.includes('sales') ? '9' : '3']]);
  });

  it.each(['set search_path = sales', `set role ${READER}`, `set session authorization ${READER}`])(
    'is hidden, and left in place, if the first login did not find it: %s',
    async (leftover) => {
      const { rows, login, direct } = await openSource(GUARDED, pooled);
      await rows('select id from db.t');
      await runSql(pooled(login), leftover);
      const before = await runSql(pooled(login), STATE);
      expect(await rows('select who, total from db.v')).toEqual([['postgres', '6']]);
      await rows('insert into db.t (id) values (4)');
      expect(await direct('select by from t where id = 4')).toEqual([['postgres']]);
      expect(await runSql(pooled(login), STATE)).toEqual(before);
    },
  );

  it('is no error when a path has the same schemas, or none but those of the system', async () => {
    const { rows, login } = await openSource(GUARDED, pooled);
    for (const path of ['default', 'public', `''`, 'pg_catalog']) {
      await runSql(pooled(login), `set search_path = ${path}`);
      expect(await rows('select total from db.v')).toEqual([['6']]);
    }
  });

  it('is logged once, and a later login adopts no other', async () => {
    const { login } = await openSource(GUARDED, pooled);
    const lines = [];
    const logger = pino({ level: 'warn' }, { write: (line) => lines.push(JSON.parse(line)) });
    const driver = driverAt(pooled(login), { logger, pool: { max_connections: 2 } });
    const count = statement('select count(*) from t', { count: 'int8' });
    await runSql(pooled(login), 'set search_path = sales');
    await borrowing(driver, async (first) => {
      expect(await read(first, count)).toEqual([['9']]);
      await runSql(pooled(login), `set role ${READER}`);
      // The reader's policy would hide these rows.
      expect(await read(driver, count)).toEqual([['9']]);
    });
    expect(lines).toMatchObject([{ source: 'shop', search_path: 'sales' }]);
  });

  it("gives way to the URL's, with no notice", async () => {
    const options = encodeURIComponent('-c role=none -c search_path=public');
    const { rows, noticesOf, login } = await openSource(
      GUARDED,
      (direct) => `${pooled(direct)}?options=${options}`,
    );
    await runSql(pooled(login), `set role ${READER}; set search_path = sales`);
    expect(await rows('select who, total from db.v')).toEqual([['postgres', '6']]);
    expect(await noticesOf('select who from db.v')).toEqual([]);
  });

  it.each([
    ['inherit', true],
    ['noinherit', false],
  ])('is taken on only if the login has its rights already: %s', async (inherits, isTaken) => {
    const { rows, login } = await openSource(
      `${GUARDED}; alter role :login ${inherits}; grant ${READER} to :login`,
      pooled,
    );
    await runSql(pooled(login), `set role ${READER}`);
    const reading = rows('select who from db.v');
    if (isTaken) return expect(await reading).toEqual([[READER]]);
    await expect(reading).rejects.toMatchObject({
      code: '42501',
      hint: expect.stringContaining(`options=-c%20role%3D${READER}`),
    });
    const named = driverAt(`${pooled(login)}?options=-c%20role%3D${READER}`);
    expect(await read(named, statement('select who from v', { who: 'text' }))).toEqual([[READER]]);
  });
});

it('notices that the table of a kept plan was altered', async () => {
  const { rows, expectRows, direct } = await openSource('create table t as select 1 as id', pooled);
  await expectRows('select * from db.t where id = 1', [['1']]);
  await direct('alter table t add n int default 2');
  expect(await rows('select * from db.t where id = 1')).toEqual([['1', '2']]);
});

describe('the one server connection', () => {
  it('serves many sessions, whose joins hold a snapshot', async () => {
    const { engine } = await openSource(SHOP, pooled);
    const sql = 'select count(*) from db.t a join files.keys k on k.id = a.id join db.t b on b.n = k.id';
    const answers = await Promise.all(Array.from({ length: 12 }, () => query(engine, sql)));
    expect(answers.map(({ rows }) => rows).join('')).toBe('2'.repeat(12));
  });

  it('serves a transaction that reads between its writes', async () => {
    const { rows, expectRows } = await openSource(SHOP, pooled);
    await expectRows('select n from db.t where id = 1', [['1']]);
    await rows('begin; update db.t set n = 9 where id = 1');
    await expectRows('select n from db.t where id = 1', [['9']]);
    expect(await rows('select total from db.v')).toEqual([['14']]);
  });

  it('is free while a cursor rests on a short result', async () => {
    const { rows, login } = await openSource(SHOP, pooled);
    expect(await rows('begin; declare c cursor for select id from db.t order by id; fetch 1 from c')).toEqual(
      [['1']],
    );
    expect(await runSql(pooled(login), 'select 1')).toEqual([['1']]);
    expect(await rows('update db.t set n = 0; fetch all from c')).toEqual([['2'], ['3']]);
  });

  it('is free while a cursor rests on a long result, which loses no row and no error', async () => {
    const { rows } = await openSource(
      `${SHOP}; create view long as select id, repeat('x', 500) || id as s, 1 / (60001 - id) as n from generate_series(1, 60001) id`,
      pooled,
    );
    await rows('begin; declare c cursor for select id, s from db.long where id <= 60000');
    await rows('declare failing cursor for select * from db.long');
    const first = await rows('fetch 2 from c');
    await rows('fetch 2 from failing');
    expect(await rows('update db.t set n = 0; select total from db.v')).toEqual([['0']]);
    const all = [...first, ...(await rows('fetch all from c'))];
    expect(all).toHaveLength(60_000);
    expect(all.every(([id, s], index) => Number(id) === index + 1 && s === 'x'.repeat(500) + id)).toBe(true);
    await expect(rows('fetch all from failing')).rejects.toMatchObject({ code: '22012' });
  });

  it('is free once a cursor on an endless result is closed', async () => {
    const { rows } = await openSource(SHOP, pooled);
    expect(await rows('begin; declare c cursor for select * from db.endless; fetch 2 from c')).toHaveLength(
      2,
    );
    expect(await rows('close c; select total from db.v')).toEqual([['6']]);
  });

  it('is named as the cause when a login finds it busy', async () => {
    const other = await connectJudge(pooled(await createDatabase()));
    onTestFinished(() => other.end());
    await other.query('begin');
    const driver = driverAt(pooled(new URL(other.database, url).href), { timeouts: { connect_timeout: 2 } });
    await expect(driver.check(readContext())).rejects.toMatchObject({
      code: '53300',
      hint: expect.stringContaining('pooler'),
    });
    await other.query('commit');
    expect(await driver.check(readContext())).toMatch(/^PostgreSQL/);
  });
});

describe('a cancel', () => {
  const PID = statement('select pg_backend_pid()', { pid: 'int4' });
  const sleeping = (seconds) => statement(`select 1 from pg_sleep(${seconds})`, { n: 'int4' });

  /** Aborts a read once the server is running it. */
  async function abortRead(from, direct, remote) {
    const controller = new AbortController();
    const reading = read(from, remote, { signal: controller.signal }).catch((error) => error.message);
    await asleep(direct);
    controller.abort(new Error('enough'));
    expect(await reading).toBe('enough');
  }

  it('stops the statement, and keeps the server connection and a snapshot', async () => {
    const driver = driverAt(pooled(url));
    const before = await read(driver, PID);
    await abortRead(driver, url, sleeping(1000));
    await borrowing(driver, async (connection) => {
      await connection.beginSnapshot(readContext());
      await abortRead(connection, url, sleeping(1000));
      expect(await read(connection, PID)).toEqual(before);
    });
    expect(await read(driver, PID)).toEqual(before);
  });

  it('stops a write and a COPY, which store nothing', async () => {
    const { rows, direct, url } = await openSource(SHOP, pooled);
    for (const sql of [
      'insert into db.t (id) select id + 10 from db.slow',
      'insert into db.late select n from files.keys, generate_series(1, 200) n',
    ]) {
      const controller = new AbortController();
      const writing = expect(rows(sql, { signal: controller.signal })).rejects.toThrow();
      await asleep(url);
      controller.abort();
      await writing;
      expect(await rows('select count(*) from db.t')).toEqual([['3']]);
    }
    expect(await direct('select count(*) from late')).toEqual([['0']]);
  });

  it("spares another client's statement, for which nirv's is waiting", async () => {
    const driver = driverAt(pooled(url));
    await read(driver, PID);
    const theirs = runSql(pooled(url), 'select 1 from pg_sleep(1)');
    await asleep(url);
    await expect(read(driver, sleeping(1000), { signal: AbortSignal.timeout(20) })).rejects.toThrow(
      /timeout/,
    );
    expect(await theirs).toEqual([['1']]);
    expect(await read(driver, PID)).toHaveLength(1);
  });

  /** A front for the pooler that holds cancel requests back, as if they were still on their way. */
  async function delayingCancels() {
    const held = [];
    const front = createServer((client) =>
      client
        .on('error', () => undefined)
        .once('data', (first) => {
          if (first.readInt32BE(4) === 80877102) return void (held.push(first), client.end());
          const server = connect(pooler.port, '127.0.0.1').on('error', () => client.destroy());
          server.write(first);
          client.pipe(server).pipe(client);
        }),
    ).listen(0, '127.0.0.1');
    await once(front, 'listening');
    onTestFinished(() => void front.close());
    return { held, route: (direct) => Object.assign(new URL(direct), { port: front.address().port }).href };
  }

  it('that the pooler delivers late finds no other client on the connection', async () => {
    const { held, route } = await delayingCancels();
    const driver = driverAt(route(url));
    const before = await read(driver, PID);
    await abortRead(driver, url, sleeping(2));
    expect(await runSql(pooled(url), PID.text)).not.toEqual(before);
    expect(held).not.toEqual([]);
    expect(await read(driver, PID)).toHaveLength(1);
  });

  it.each([
    ['succeeds', 1, 'stored', '1'],
    ['fails', 0, '23505', '0'],
    ['is hit by it', 1000, '40001', '0'],
  ])('that is late finds no other client after a COMMIT that %s', async (_, id, outcome, stored) => {
    const { held, route } = await delayingCancels();
    const { rows, direct, url } = await openSource(
      `create table t (id int unique deferrable initially deferred); insert into t values (0);
       create function nap() returns trigger language plpgsql as 'begin perform pg_sleep(1000); return null; end';
       create constraint trigger nap after insert on t initially deferred for each row when (new.id = 1000) execute procedure nap();
       create view slow as select 1 as id from pg_sleep(2)`,
      route,
    );
    const before = await runSql(pooled(url), PID.text);
    await rows(`begin; insert into db.t values (${id}); savepoint s`);
    const controller = new AbortController();
    const reading = expect(rows('select * from db.slow', { signal: controller.signal })).rejects.toThrow();
    await asleep(url);
    controller.abort();
    await reading;
    await rows('rollback to s');
    expect(held).not.toEqual([]);
    const committing = rows('commit').then(
      () => 'stored',
      ({ code }) => code,
    );
    if (id === 1000) {
      await asleep(url);
      connect(pooler.port, '127.0.0.1')
        .on('error', () => undefined)
        .resume()
        .write(held[0]);
    }
    expect(await committing).toBe(outcome);
    expect(await runSql(pooled(url), PID.text)).not.toEqual(before);
    expect(await direct('select count(*) - 1 from t')).toEqual([[stored]]);
    expect(await rows('select count(*) - 1 from db.t')).toEqual([[stored]]);
  });
});

describeOwnersMeaning(pooled);

describeConnector(
  'PostgreSQL behind PgBouncer',
  { describe, it },
  {
    ...postgresTables(() => url),
    open: () => createConnector(connectorType, { connection_string: pooled(url) }),
  },
);

describe('writes', () =>
  describeWrites(async () => {
    // One test has a second session read while the first is in a transaction, which takes a connection each.
    const wider =
      expect.getState().currentTestName.includes('by nobody else') && (await startPgbouncer(url, 2));
    if (wider) onTestFinished(() => wider.stop());
    const place = await PLACES.PostgreSQL();
    const connection_string = (wider || pooler).url(place.config.connection_string);
    return { ...place, config: { ...place.config, connection_string } };
  }));
