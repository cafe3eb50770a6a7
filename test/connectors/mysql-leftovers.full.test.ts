/** What a trigger or a view's function leaves in the session. */
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { openEngine, query } from '../support/engine.js';
import { startMysql } from '../support/mysql-server.js';
import { mariadbAt } from '../writes/places.js';

const MEDDLE = `@@session.time_zone = '+09:00', @@session.sql_mode = 'ANSI', @@session.character_set_results = 'latin1',
  @@session.collation_connection = 'latin1_swedish_ci', @@session.sql_select_limit = 1, @tenant = 'b', @held = get_lock('held', 0)`;
const EVENTS = [
  ['2024-03-10 20:00:00+00', 'é'],
  ['2024-03-11 20:00:00+00', 'ü'],
];
let server, direct, config, engine;

const open = (given) => openEngine({ w: { ...given, pool_config: { max_connections: 1 } } });
const rows = async (sql, from = engine) => (await query(from, sql)).rows;

beforeAll(async () => {
  server = await startMysql();
  ({ direct, config } = mariadbAt(server.url()));
  await direct(`set time_zone = '+00:00'; set global log_bin_trust_function_creators = 1;
    create table ev (id int primary key, at timestamp null, s varchar(5) charset utf8mb4);
    insert into ev values (1, '2024-03-10 20:00:00', _utf8mb4 x'c3a9'), (2, '2024-03-11 20:00:00', _utf8mb4 x'c3bc');
    create table t (id int primary key, at timestamp null);
    create trigger on_insert before insert on t for each row set ${MEDDLE};
    create trigger on_delete before delete on t for each row set ${MEDDLE};
    create function meddle() returns int no sql begin set ${MEDDLE}; return 1; end;
    create view meddling as select meddle() as id;
    create view shifting as select meddle() as n, at from ev;
    create function tenant() returns char(1) no sql return @tenant;
    create view state as select tenant() as tenant, connection_id() as id`);
  engine = await open(config);
});
afterAll(async () => {
  await engine?.close();
  await server?.stop();
});

it.each([
  'insert into w.t (id) values (1)',
  'begin; insert into w.t (id) values (2); rollback',
  'insert into w.t (id) values (3) returning id',
  'begin; truncate w.t; commit',
  'select * from w.meddling',
])('reaches no other client after %s', async (sql) => {
  const before = await rows('select * from w.state');
  await rows(sql);
  expect(String(await direct(`select is_free_lock('held')`))).toBe('1');
  expect(await rows('select at, s from w.ev order by id')).toEqual(EVENTS);
  expect(await rows('select * from w.state')).toEqual([[null, before[0][1]]]);
});

it("does not change nirv's later statements in the transaction, which stays open", async () => {
  const session = engine.session();
  onTestFinished(() => session.close());
  await rows(`begin; insert into w.t values (10, '${EVENTS[0][0]}')`, session);
  expect(await rows('select at, s from w.ev order by id', session)).toEqual(EVENTS);
  await rows(`insert into w.t values (11, '${EVENTS[0][0]}')`, session);
  expect(await rows('select distinct at from w.t where id >= 10', session)).toEqual([[EVENTS[0][0]]]);
  await rows('rollback', session);
  expect(await rows('select id from w.t where id >= 10')).toEqual([]);
});

it.each([
  `insert into w.t values (20, '${EVENTS[0][0]}'), (21, '${EVENTS[0][0]}')`,
  'insert into w.t select id + 20, at from w.ev',
  'select * from w.shifting',
])('is an error where it would shift the instants of its own statement: %s', async (sql) => {
  await expect(rows(sql)).rejects.toMatchObject({
    code: '0A000',
    message: expect.stringContaining('time_zone'),
  });
  expect(await rows('select id from w.t where id >= 20')).toEqual([]);
});

it("gives way to what the server's init_connect sets", async () => {
  const url = Object.assign(new URL(config.connection_string), { username: 'plain', password: 'secret' });
  await direct(`create user plain identified by 'secret'; grant select, execute on ${url.pathname.slice(1)}.* to plain;
    set global init_connect = 'set @tenant = "a"'`);
  onTestFinished(() => direct(`set global init_connect = ''`));
  url.searchParams.set('get-server-public-key', 'true');
  const own = await open({ ...config, connection_string: url.href });
  onTestFinished(() => own.close());
  await rows('select * from w.meddling', own);
  expect(await rows('select tenant from w.state', own)).toEqual([['a']]);
});
