/** A user cannot shift a row filter or a mask by changing the time zone, even one over a source's view. */
import { afterAll, beforeAll, expect, it } from 'vitest';
import { clientNamed, openEngine, query } from '../support/engine.js';
import { runSql } from '../support/postgres-server.js';
import { createDatabase } from '../support/shared-postgres.js';

let engine;

beforeAll(async () => {
  const url = await createDatabase();
  await runSql(
    url,
    `create table events (id int primary key, at timestamptz);
    insert into events values (1, '2024-01-03 12:00+00'), (2, '2024-01-04 02:00+00');
    create view days as select id, at::date as day from events;
    create table log (id int, zone text default current_setting('TimeZone'))`,
  );
  const source = { connector_type: 'PostgreSQL', connection_string: url, writable: true };
  const row_filters = {
    'db.days': `day <= '2024-01-03'`,
    'db.events': `at::date <= '2024-01-03'`,
    'mock.users': `id in (select id from other.days where day <= '2024-01-03')`,
    'public.recent': `at::date <= '2024-01-03'`,
    'public.nested': `day <= '2024-01-03'`,
  };
  const views = {
    recent: { sql: 'select * from other.events' },
    inner: { sql: 'select * from other.days' },
    nested: { sql: 'select * from public.inner' },
  };
  const security = {
    users: { ann: { roles: ['r'] } },
    roles: { r: { grants: { '*': ['Connect', 'Read', 'Write'] }, row_filters } },
  };
  engine = await openEngine(
    { db: source, other: source, mock: { connector_type: 'Mock' } },
    {},
    { security, views },
  );
});

afterAll(() => engine?.close());

async function inNewYork(sql) {
  const notices = [];
  const session = engine.session({
    client: clientNamed('ann'),
    settings: { TimeZone: 'America/New_York' },
    onNotice: ({ message }) => notices.push(message),
  });
  const { rows } = await query(session, sql).finally(() => session.close());
  return { rows: rows.flat(), notices };
}

it.each(['db.days', 'db.events', 'mock.users', 'public.recent', 'public.nested'])(
  'the filter on %s holds in any zone',
  async (table) => {
    expect((await inNewYork(`select id from ${table}`)).rows).toEqual(['1']);
  },
);

it('says so when a view runs in UTC, and otherwise runs it in the zone of the client', async () => {
  expect((await inNewYork('select day from db.days')).notices).toEqual([
    expect.stringContaining('run in UTC'),
  ]);
  expect(await inNewYork('select day from other.days where id = 2')).toEqual({
    rows: ['2024-01-03'],
    notices: [],
  });
});

it('still sends a filter on a time to the source', async () => {
  expect((await inNewYork('explain select id from db.events')).rows).toEqual([
    expect.stringMatching(/^db: /),
  ]);
});

it('says so for a view of a source that a filter only reads, and not for a plain table', async () => {
  expect((await inNewYork('select day from mock.users join other.days using (id)')).notices).toEqual([
    expect.stringContaining('the views of source "other" run in UTC'),
  ]);
  expect((await inNewYork('select from db.events, db.log')).notices).toEqual([]);
});

it('writes in the zone of the client, unless a filter involves the source that is written to', async () => {
  const copy = (target) => inNewYork(`insert into ${target} (id) select id from db.events returning zone`);
  expect(await copy('other.log')).toEqual({ rows: ['America/New_York'], notices: [] });
  expect(await copy('db.log')).toEqual({
    rows: ['UTC'],
    notices: [expect.stringContaining('the defaults and triggers of source "db" run in UTC')],
  });
});
