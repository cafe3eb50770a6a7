/** A source's views, policies, triggers and grants work as their owner meant. It runs directly and behind a pooler. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { readContext } from '../../src/connectors/conformance/reading.js';
import { timeZone } from '../../src/sql/values/time-zone.js';
import { openEngine, query } from '../support/engine.js';
import { openDriver, read, statement } from '../support/postgres-driver.js';
import { runSql } from '../support/postgres-server.js';
import { createDatabase, readingUrl } from '../support/shared-postgres.js';
import { temporaryDirectory } from '../writes/places.js';

/**
 * For one test: a database `db` that `script` sets up, and `files.keys` with the ids 1 and 3. In the script, `:db`
 * names the database and `:login` a role with no rights, which nirv then logs in as. `route` gives nirv's URL.
 */
export async function openSource(script, route = (url) => url, { pool = {}, ...options } = {}) {
  const url = await createDatabase(options);
  const name = new URL(url).pathname.slice(1);
  const hasLogin = script.includes(':login');
  if (hasLogin) await runSql(url, `create role ${name} login password 'secret'`);
  await runSql(url, script.replace(/(?<!:):(db|login)\b/g, name));
  const login = hasLogin ? Object.assign(new URL(url), { username: name, password: 'secret' }).href : url;

  const directory = temporaryDirectory();
  writeFileSync(join(directory, 'keys.csv'), 'id\n1\n3\n');
  const engine = await openEngine({
    db: { connector_type: 'PostgreSQL', connection_string: route(login), writable: true, pool_config: pool },
    files: { connector_type: 'File', parameters: { base_path: directory } },
  });
  onTestFinished(() => engine.close());
  const notices = [];
  const session = engine.session({ onNotice: ({ message }) => notices.push(message) });
  const rows = async (sql, options?) => (await query(session, sql, options)).rows;
  return {
    url,
    login,
    engine,
    session,
    rows,
    async noticesOf(sql) {
      notices.length = 0;
      await rows(sql);
      return [...notices];
    },
    direct: (sql) => runSql(url, sql),
    /** The rows must be these when they are relayed, when the plan is kept, and with pushdown off. */
    async expectRows(sql, expected) {
      for (const relaying of [false, true, true, false])
        expect(await rows(sql, { relaying })).toEqual(expected);
      await rows('set nirv.pushdown = off');
      expect(await rows(sql)).toEqual(expected);
      await rows('reset nirv.pushdown');
    },
  };
}

/** Each is a closer match than its built-in for some call, or has the same name. None may be used. */
const LOOK_ALIKES = `
  alter database :db set search_path = public, pg_catalog;
  ${[
    ...[
      'unnest(text[])',
      'unnest(int2[])',
      'unnest(int2vector)',
      'generate_series(int, int)',
      'to_json(pg_index)',
    ],
    ...[
      'to_json(pg_database)',
      'to_json(pg_attribute)',
      'array_position(name[], name)',
      'concat(text, text)',
    ],
    ...['set_config(text, text, bool)', 'current_setting(text)', 'pg_backend_pid()', 'textsend(text)'],
    ...['upper(varchar)', 'lower(varchar)', 'length(varchar)', 'abs(whole)', 'round(int)', 'abbrev(inet)'],
    ...[
      'concat(varchar, int)',
      'array_length(int[], int)',
      'cardinality(int[])',
      'to_json(int)',
      'sqrt(int)',
    ],
    ...['sum(whole)', 'max(varchar)', 'count(int)', 'substr(varchar, int, int)', 'array_agg(int)'],
  ]
    .map(
      (call) =>
        `create function public.${call} returns text language plpgsql as $$begin raise '${call}'; end$$;`,
    )
    .join('\n')}
  ${[
    ...['varchar = varchar', 'varchar = text', 'varchar < text', 'varchar <> text', 'varchar ~~ text'],
    ...[
      'varchar || varchar',
      'varchar || text',
      'text || int',
      'whole = int',
      'whole = whole',
      'whole > int',
    ],
    ...['whole + int', 'int = numeric', 'int * numeric', 'int[] = int[]', 'int[] || int', 'int[] @> int[]'],
    ...['oid = regclass', 'oid = regnamespace', 'int = int', 'tid = tid', 'text = text', 'mood = mood'],
  ]
    .map((operation, index) => {
      const [left, name, right] = operation.split(' ');
      return `create function public.trap${index}(${left}, ${right}) returns bool language plpgsql
                as $$begin raise '${operation}'; end$$;
              create operator public.${name} (leftarg = ${left}, rightarg = ${right}, procedure = trap${index});`;
    })
    .join('\n')}
  create table public.pg_class (); create table public.pg_locks (); create table public.pg_settings ();
  create type public.int8 as (a int); create type public.tid as (a int); create type public.text as (a int)`;

export function describeOwnersMeaning(route?) {
  const open = (script, options?) => openSource(script, route, options);
  /** For a test that writes nothing through nirv, and so can use a standby. */
  const openToRead = (script, options?) => openSource(script, route ?? readingUrl, options);

  describe('the search path', () => {
    it("is the database's own, in views, policies, defaults and triggers", async () => {
      const { rows, expectRows, direct } = await open(`
        create schema app; alter database :db set search_path = app, public; set search_path = app;
        create table rates as select 3 as rate; create table log (id int);
        create function rate() returns int language plpgsql as 'begin return (select rate from rates); end';
        create function note() returns trigger language plpgsql as 'begin insert into log values (new.id); return new; end';
        create table t (id int, n int default rate());
        insert into t values (1, 1), (5, 5);
        create trigger note after insert on t for each row execute procedure note();
        alter table t enable row level security; create policy few on t using (id <= rate());
        create view v as select rate(), current_schema()::text as schema;
        grant usage on schema app to :login; grant all on all tables in schema app to :login`);
      await expectRows('select * from db.v', [['3', 'app']]);
      await expectRows('select id from db.t', [['1']]);
      await expectRows('select t.id from db.t join files.keys using (id), db.v', [['1']]);
      await rows('begin; insert into db.t (id) values (2)');
      expect(await rows('select n, rate from db.t, db.v where id = 2')).toEqual([['3', '3']]);
      await rows('insert into db.t (id) select id from files.keys; commit');
      expect(await direct('select id from log order by 1')).toEqual([['1'], ['2'], ['3']]);
    });

    const HOSTILE = `
      create domain whole as int; create type mood as enum ('sad', 'glad');
      create table t (id whole, code varchar(5), mood mood, n int, list int[], address inet, primary key (id, code, mood));
      insert into t values (1, 'a', 'sad', 4, '{1}', '10.0.0.1'), (2, 'b', 'glad', 9, '{1,2}', null);
      ${LOOK_ALIKES}`;

    it.each([
      ['place', 'all'],
      ['key', 'select (id, code, mood, n), insert, update, delete'],
    ])("lends no look-alike to the connector's statements, which find rows by %s", async (_, rights) => {
      const { rows, direct, login } = await open(`${HOSTILE}; grant ${rights} on t to :login`);
      const driver = openDriver(route?.(login) ?? login);
      onTestFinished(() => driver.close());
      expect(await driver.listTables(readContext())).toContainEqual({ name: 't' });
      await rows(`insert into db.t (id, code, mood) select id + 10, 'c', 'sad' from files.keys`);
      await rows(
        `insert into db.t (id, code, mood) select generate_series(100, 299), 'd', 'sad' from files.keys where id = 1`,
      );
      await rows('set nirv.pushdown = off; update db.t set n = id where id in (select id from files.keys)');
      await rows('delete from db.t where id > 11 and id not in (select id from files.keys)');
      expect(await direct('select id, n from t order by id')).toEqual([
        ['1', '1'],
        ['2', '9'],
        ['11', null],
      ]);
    });

    it('lends no look-alike to the statements that are pushed down', async () => {
      const { expectRows } = await openToRead(HOSTILE);
      const judge = await createDatabase({ judge: true });
      await runSql(judge, `create schema db; set search_path = db; ${HOSTILE.replace(LOOK_ALIKES, '')}`);
      for (const sql of [
        'select upper(code), lower(code), length(code), abs(id), round(n), sqrt(n), substr(code, 1, 1), address from db.t order by id',
        `select code || code, code || 'x', 'x' || n, concat(code, n), id + 1, n * 1.5, to_json(n) from db.t order by id`,
        'select array_length(list, 1), cardinality(list), list || 3, list @> array[2], list = array[1] from db.t order by id',
        'select sum(id), max(code), count(n), array_agg(n order by n), count(distinct code) from db.t',
        `select id from db.t where code = 'a' and id = 1 and n = 4.0 and code like 'a%' and code < 'b' and code <> 'c'`,
        `select id from db.t where code in ('a', 'c') and id in (1, 7) and id between 1 and 2 and id = any(list) and mood = 'sad'`,
        `select nullif(code, 'a'), nullif(id, 1), case code when 'a' then 1 end, id is distinct from n from db.t order by id`,
        'select a.id from db.t a join db.t b using (id, code, list) where a.id in (select id from db.t) order by 1',
        'select id from db.t where id > all (select n - 8 from db.t) and code = any (select code from db.t)',
        'select n::int8, unnest(list), generate_series(1, 1), sum(id) over () from db.t order by 1, 2',
      ])
        await expectRows(sql, await runSql(judge, sql));
      await expectRows('select code from db.t join files.keys using (id)', [['a']]);
    });

    it('lends no look-alike to a write that is pushed down', async () => {
      const { rows } = await open(HOSTILE);
      expect(await rows(`update db.t set n = id + 1 where code = 'a' returning n, address`)).toEqual([
        ['2', '10.0.0.1'],
      ]);
    });
  });

  describe('the time zone', () => {
    const EVENTS = `
      create table events as select 1 as id, timestamptz '2024-01-01 20:00+00' as at;
      create view days as select id, at::date as day, at, at::timestamp as clock from events`;

    it("is each client's own in a view, whatever the database's is", async () => {
      const { rows, expectRows } = await openToRead(
        `${EVENTS}; alter database :db set timezone = 'Pacific/Auckland'`,
      );
      for (const [zone, day, time, offset] of [
        [`'Asia/Tokyo'`, '2024-01-02', '05:00:00', '+09'],
        [`'UTC'`, '2024-01-01', '20:00:00', '+00'],
        ['5.5', '2024-01-02', '01:30:00', '+05:30'],
        [`'UTC+3'`, '2024-01-01', '17:00:00', '-03'],
        [`'Japan'`, '2024-01-02', '05:00:00', '+09'],
        [`'JST'`, '2024-01-02', '05:00:00', '+09'],
        [`'SGT'`, '2024-01-02', '04:00:00', '+08'],
        [`'MSK'`, '2024-01-01', '23:00:00', '+03'],
        [`'CET'`, '2024-01-01', '21:00:00', '+01'],
        [`'Z'`, '2024-01-01', '20:00:00', '+00'],
        [`'Etc/GMT+5'`, '2024-01-01', '15:00:00', '-05'],
        [`'NST'`, '2024-01-01', '16:30:00', '-03:30'],
      ]) {
        await rows(`set timezone = ${zone}`);
        await expectRows('select day, clock from db.days where id = 1', [[day, `${day} ${time}`]]);
        await expectRows('select at from db.days', [[`${day} ${time}${offset}`]]);
        await expectRows('select day from db.days join files.keys using (id)', [[day]]);
      }
    });

    it("is the client's at each write, in defaults and triggers", async () => {
      const { rows, direct } = await open(`${EVENTS};
        create table t (id int, zone text default current_setting('timezone'));
        create table emptied (id int);
        create function note() returns trigger language plpgsql as 'begin insert into t values (0); return null; end';
        create trigger note after truncate on emptied execute procedure note()`);
      await rows(`begin; set timezone = 'Asia/Tokyo'; insert into db.t (id) values (1)`);
      expect(await rows('select day from db.days')).toEqual([['2024-01-02']]);
      await rows(`set timezone = 'UTC'; insert into db.t (id) select 2 from files.keys`);
      expect(await rows('select day from db.days')).toEqual([['2024-01-01']]);
      await rows(
        `set timezone = 'Europe/Oslo'; insert into db.t (id) select 3 from files.keys, generate_series(1, 200)`,
      );
      await rows(`set timezone = 'America/Lima'; truncate db.emptied; commit`);
      expect((await direct('select distinct * from t order by id')).join(' ')).toBe(
        '0,America/Lima 1,Asia/Tokyo 2,UTC 3,Europe/Oslo',
      );
    });

    /** Makes the database list only these zones. */
    const listing = (...names) => `set allow_system_table_mods = on;
      alter view pg_timezone_names rename to all_zones;
      create view pg_catalog.pg_timezone_names as select unnest('{${names.join()}}'::text[]) as name`;

    it('goes by another of its names where the server lacks it', async () => {
      const { rows } = await openToRead(`create view v as select current_setting('timezone') as zone;
        ${listing('America/New_York', 'Asia/Kolkata', 'Europe/Kiev')}`);
      for (const [asked, given] of [
        ['Asia/Calcutta', 'Asia/Kolkata'],
        ['Europe/Kyiv', 'Europe/Kiev'],
        ['US/Eastern', 'America/New_York'],
      ])
        expect(await rows(`set timezone = '${asked}'; select zone from db.v`)).toEqual([[given]]);
    });

    it('is its present offset where the server has no name for it, with a notice if that can matter', async () => {
      const { rows, noticesOf, direct } = await open(`${EVENTS};
        create table t (id int, clock timestamp default timestamptz '2024-01-01 20:00+00'); ${listing('UTC')}`);
      const notice = [expect.stringContaining('no time zone Asia/Tokyo')];
      await rows(`set timezone = 'Asia/Tokyo'; begin`);
      expect(await noticesOf('insert into db.t (id) values (1)')).toEqual(notice);
      await rows('commit');
      expect(await direct('select clock from t')).toEqual([['2024-01-02 05:00:00']]);
      expect(await rows('select clock from db.days')).toEqual([['2024-01-02 05:00:00']]);
      // The later runs are of a kept plan.
      for (let run = 0; run < 4; run++) {
        expect(await noticesOf('select at from db.events where id = 1')).toEqual([]);
        expect(await noticesOf('select day from db.days where id = 1')).toEqual(notice);
      }
    });

    it('is looked up again once the server has refused a name that it listed', async () => {
      const url = await createDatabase();
      await runSql(url, listing('Mars/Olympus'));
      const driver = openDriver(route?.(url) ?? url);
      onTestFinished(() => driver.close());
      const zone = statement(`select current_setting('timezone')`, { zone: 'text' });
      const context = { timeZone: { ...timeZone('Asia/Tokyo'), name: 'Mars/Olympus' } };
      await expect(read(driver, zone, context)).rejects.toMatchObject({
        code: '22023',
        message: `source "shop" does not know the session's time zone`,
        detail: expect.stringContaining('Mars/Olympus'),
      });
      await runSql(
        url,
        `set allow_system_table_mods = on; create or replace view pg_catalog.pg_timezone_names as select name from all_zones`,
      );
      expect(await read(driver, zone, context)).toEqual([['Asia/Tokyo']]);
    });
  });

  describe("what the source's own code sets", () => {
    const MEDDLING = `
      create schema s2; create role :login_other; grant :login_other to :login;
      create table ev as select 1 as id, timestamptz '2024-03-10 20:00+00' as at, 'é\\'::text as s, '01/02/2024'::text as written;
      create function meddle() returns int language plpgsql as $$begin
        set time zone 'Asia/Tokyo'; set search_path = s2, public; set datestyle = 'German, DMY';
        set standard_conforming_strings = off; set extra_float_digits = -5; set work_mem = '77MB';
        perform pg_advisory_lock(5); return 1; end$$;
      create function on_row() returns trigger language plpgsql as $$begin
        perform meddle(); set client_encoding = 'LATIN1'; return new; end$$;
      create function at_commit() returns trigger language plpgsql as $$begin
        set lock_timeout = '9s';
        -- Only once: PostgreSQL 18 runs the later rows' triggers as the role that queued them, and refuses SET ROLE there.
        if current_setting('role') <> ':login_other' then set role :login_other; end if;
        return null; end$$;
      create table t (id int primary key, s text);
      create trigger on_row before insert on t for each row execute procedure on_row();
      create constraint trigger at_commit after insert on t initially deferred for each row execute procedure at_commit();
      create view meddling as select meddle() as id;
      create view failing as select 1 / (meddle() - 1) as id;
      create view tenant_b as select set_config('app.tenant', 'b', false);
      create view state as select current_user::text as who, current_setting('search_path') as path,
        current_setting('work_mem') as memory, current_setting('lock_timeout') as timeout,
        coalesce(current_setting('app.tenant', true), '') as tenant, pg_backend_pid() as pid;
      grant all on all tables in schema public to :login, :login_other; grant all on schema public to :login`;
    const meddling = () =>
      open(MEDDLING.replaceAll(':login_other', `other_${Date.now()}_${process.pid}`), {
        pool: { max_connections: 1 },
      });
    const EVENT = `select id, s, written::date, id / 3::float8 from db.ev where at::date = '2024-03-10' and s = 'é\\'`;
    const FOUND = [['1', 'é\\', '2024-01-02', '0.3333333333333333']];
    const LOCKS = `select count(*) from pg_locks l join pg_database d on d.oid = l.database
      where locktype = 'advisory' and datname = current_database()`;

    it('reaches no other client, and its locks are released', async () => {
      const { rows, engine, direct } = await meddling();
      const theirs = async (sql) => (await query(engine, sql, { relaying: true })).rows;
      const before = await theirs('select * from db.state');
      for (const step of [
        () => rows('insert into db.t values (1)'),
        () => expect(rows('insert into db.t values (1)')).rejects.toMatchObject({ code: '23505' }),
        () => rows('insert into db.t (id) select id * 1000 + n from files.keys, generate_series(1, 200) n'),
        () => rows('begin; insert into db.t values (2); rollback'),
        ...Array(4).fill(() => rows('select * from db.meddling where id = 1')),
        () => rows('select id from db.ev where id in (select id from db.meddling)'),
        () => rows('select * from db.meddling join files.keys using (id) join db.ev using (id)'),
        () => expect(rows('select * from db.failing')).rejects.toMatchObject({ code: '22012' }),
        () => rows('select * from db.tenant_b'),
      ]) {
        await step();
        await expect.poll(() => direct(LOCKS)).toEqual([['0']]);
        expect(await theirs(EVENT)).toEqual(FOUND);
        expect(await theirs('select * from db.state')).toEqual(before);
      }
    });

    it("does not change nirv's later statements in the transaction", async () => {
      const { rows, direct } = await meddling();
      await rows(`begin; insert into db.t values (1, 'é\\'); savepoint s`);
      expect(await rows(EVENT)).toEqual(FOUND);
      await rows(`rollback to s; insert into db.t values (2, 'é\\')`);
      await rows(`create table db.u (id int, s text default 'é\\'); insert into db.u (id) values (1)`);
      await rows(`insert into db.t values (3, 'é\\')`);
      await rows(`insert into db.u select n, 'é\\' from files.keys, generate_series(1, 200) n; commit`);
      expect(await direct('select s from t union select s from u')).toEqual([['é\\']]);
    });
  });

  it("reads a view's dates in the database's order, and a query's in nirv's", async () => {
    const { expectRows } = await openToRead(`
      alter database :db set datestyle = 'German, DMY';
      create table t as select '01/02/2024'::text as written; create view v as select written::date as day from t`);
    await expectRows('select day from db.v', [['2024-02-01']]);
    await expectRows('select written::date from db.t', [['2024-01-02']]);
  });

  describe.each(['on', 'off'])('grants by column, with pushdown %s,', (pushdown) => {
    async function granted(key, rights = 'select (id, name), update (name), insert (id, name), delete') {
      const source = await open(`
        create table t (id int ${key}, name text, secret text default 's');
        insert into t values (1, 'a'), (2, 'b'), (3, 'c'); grant ${rights} on t to :login`);
      await source.rows(`set nirv.pushdown = ${pushdown}`);
      return source;
    }
    const IN_FILE = 'where id in (select id from files.keys)';

    it('let those columns be read and written', async () => {
      const { rows, direct } = await granted('primary key');
      for (let run = 0; run < 4; run++)
        expect(await rows('select name from db.t where id = 2')).toEqual([['b']]);
      expect(await rows('select count(*) from db.t')).toEqual([['3']]);
      await expect(rows('select * from db.t')).rejects.toMatchObject({ code: '42501' });
      const updated = await rows(`update db.t set name = name || '!' ${IN_FILE} returning name`);
      expect(updated.sort()).toEqual([['a!'], ['c!']]);
      expect(await rows(`update db.t set name = 'B' where id = 2 returning id`)).toEqual([['2']]);
      expect(await rows(`delete from db.t ${IN_FILE} and id > 1 returning name`)).toEqual([['c!']]);
      await rows(
        `insert into db.t (id, name) select id * 1000 + n, 'x' from files.keys, generate_series(1, 200) n`,
      );
      expect(await rows(`insert into db.t (id) values (4) returning id`)).toEqual([['4']]);
      expect(await direct(`select count(*), string_agg(distinct name, ' '), min(secret) from t`)).toEqual([
        ['403', 'B a! x', 's'],
      ]);
    });

    it.each([
      ['', undefined],
      ['primary key deferrable', undefined],
      ['primary key', 'select (name), update (name)'],
    ])('need a key to find rows by: not "%s" with %s', async (key, rights) => {
      const { rows } = await granted(key, rights);
      await expect(
        rows(`update db.t set name = 'x' where name in (select id::text from files.keys)`),
      ).rejects.toMatchObject({
        code: '0A000',
        message: expect.stringContaining('no primary key that the login may read'),
      });
    });

    it('lose no change that another client makes meanwhile', async () => {
      const { rows, direct } = await granted('primary key');
      await rows(`begin; update db.t set name = 'B' where id = 2`);
      await direct(`update t set name = 'theirs' where id = 1`);
      await expect(rows(`update db.t set name = name || '!' ${IN_FILE}`)).rejects.toMatchObject({
        code: '40001',
      });
    });
  });

  describe('a database that is not in UTF-8', () => {
    const CITIES = `create table t (id int, s text); insert into t values (1, 'Köln'), (2, 'Koln'), (3, 'Kiel')`;

    it.each(['SQL_ASCII', 'LATIN1', 'EUC_JP'])(
      'has its text in %s counted by characters',
      async (encoding) => {
        const { expectRows } = await openToRead(CITIES, { encoding });
        const judge = await createDatabase({ judge: true });
        await runSql(judge, `create schema db; set search_path = db; ${CITIES}`);
        for (const sql of [
          `select length(s), octet_length(s), substr(s, 2, 1), left(s, 2), reverse(s), upper(s) from db.t order by id`,
          `select strpos(s, 'l'), lpad(s, 5), s::varchar(2), s::char(5), md5(s), ascii(substr(s, 2)) from db.t order by id`,
          `select id from db.t where s like 'K_ln' order by id`,
          `select id from db.t where s ~ '^.{4}$' and s <> '€' order by s`,
          `select id from db.t where s = 'Köln'`,
        ])
          await expectRows(sql, await runSql(judge, sql));
        const { rows } = await open(CITIES, { encoding });
        expect(await rows(`update db.t set s = s || 'é' where s like 'K_ln' and id = 1 returning s`)).toEqual(
          [['Kölné']],
        );
      },
    );

    it.each([
      ['SQL_ASCII', 'f6', '22021'],
      ['WIN1252', '81', '22P05'],
    ])('gives an error for bytes in %s that UTF-8 lacks', async (encoding, byte, code) => {
      const { rows } = await openToRead(`create table t as select E'K\\x${byte}ln'::text as s`, { encoding });
      for (const relaying of [false, true])
        await expect(rows('select s from db.t', { relaying })).rejects.toMatchObject({
          code,
          message: expect.stringMatching(`^source "db": .*0x${byte}`),
          hint: expect.stringContaining('UTF-8'),
        });
    });
  });
}
