/** What only a hot standby does. `POSTGRES_STANDBY=1` runs the other suites on one. */
import { afterAll, beforeAll, expect, it } from 'vitest';
import { readContext } from '../../src/connectors/conformance/reading.js';
import { openEngine, query } from '../support/engine.js';
import { borrowing, openDriver, read, statement } from '../support/postgres-driver.js';
import { REPLICATING, runSql, startPostgres } from '../support/postgres-server.js';

let primary, standby, engine;

beforeAll(async () => {
  primary = await startPostgres(REPLICATING);
  standby = await startPostgres(
    { ...REPLICATING, max_standby_streaming_delay: '0', default_transaction_isolation: 'serializable' },
    { standbyOf: primary.url() },
  );
  await runSql(
    primary.url(),
    'create table t as select generate_series(1, 3) as id; create unlogged table scratch (id int)',
  );
  const source = { connector_type: 'PostgreSQL', connection_string: standby.url(), writable: true };
  engine = await openEngine({ db: source });
});
afterAll(async () => {
  await engine?.close();
  await Promise.all([standby?.stop(), primary?.stop()]);
});

it('is read though transactions default to serializable, which it refuses', async () => {
  const sql = 'select count(*) from db.t a join db.t b using (id)';
  for (const before of ['', 'begin isolation level serializable;', 'set nirv.pushdown = off;'])
    expect((await query(engine, before + sql)).rows).toEqual([['3']]);
});

it('gives an error for an unlogged table, which it does not hold', () =>
  expect(query(engine, 'select * from db.scratch')).rejects.toMatchObject({
    code: '0A000',
    message: expect.stringMatching(/^source "db": .*unlogged/),
  }));

it.each(['', 'begin isolation level serializable;'])('refuses a write after "%s"', (before) =>
  expect(query(engine, `${before} insert into db.t values (4)`)).rejects.toMatchObject({
    code: '25006',
    message: 'cannot write to source "db", which is a standby',
  }),
);

it('fails a read that conflicts with recovery, and serves the next', async () => {
  const driver = openDriver(standby.url());
  const count = statement('select count(*) from public.t', { n: 'int8' });
  const lockTable = () => runSql(primary.url(), 'alter table t alter id drop default');
  try {
    const slow = statement('select id from public.t, pg_sleep(1000)', { id: 'int4' });
    const reading = expect(read(driver, slow)).rejects.toMatchObject({
      code: '40001',
      message: expect.stringContaining('conflict with recovery'),
    });
    const sleepers = `begin isolation level read committed; select count(*) from pg_stat_activity where wait_event = 'PgSleep'`;
    await expect.poll(() => runSql(standby.url(), sleepers), { timeout: 60_000 }).toEqual([['1']]);
    await lockTable();
    await reading;
    await borrowing(driver, async (connection) => {
      await connection.beginSnapshot(readContext());
      await read(connection, count);
      await lockTable();
      await expect(read(connection, count)).rejects.toMatchObject({
        code: expect.stringMatching(/40001|08006/),
      });
    });
    expect(await read(driver, count)).toEqual([['3']]);
  } finally {
    await driver.close();
  }
});
