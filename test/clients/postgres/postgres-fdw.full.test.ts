/** The judge mounts nirv as a foreign server, beside its own copy of the tables. */
import pg from 'pg';
import { beforeAll, expect, it, onTestFinished } from 'vitest';
import { runSql } from '../../support/postgres-server.js';
import { useShop } from './shop.js';

const shop = useShop();
const ask = (sql) => runSql(shop.judgeUrl, sql);

beforeAll(() =>
  ask(`
    create extension postgres_fdw;
    create server nirv foreign data wrapper postgres_fdw
      options (host '127.0.0.1', port '${shop.port}', dbname 'nirv', gssencmode 'disable');
    create user mapping for current_user server nirv options (user 'ann');
    create schema far;
    import foreign schema shop from server nirv into far;
    import foreign schema mock limit to (users, many, failing) from server nirv into far`),
);

it('imports each column with its type', async () => {
  const columns = (schema) =>
    ask(`select relname, attname, format_type(atttypid, atttypmod), attnotnull
         from pg_attribute join pg_class on oid = attrelid
         where attrelid in ('${schema}.kinds'::regclass, '${schema}.orders'::regclass) and attnum > 0
         order by relname, attnum`);
  expect(await columns('far')).toEqual(await columns('shop'));
});

it('reads every type', async () => {
  expect(await ask('select * from far.kinds order by id')).toEqual(
    await ask('select * from shop.kinds order by id'),
  );
});

it('hands nirv a cross-source join with a parameter', async () => {
  const remotely = 'set enable_hashjoin = off; set enable_mergejoin = off; set enable_nestloop = off;';
  const join = `select u.name, sum(o.amount) from far.orders o join far.users u on u.id = o.user_id
                where o.amount > (select 1) group by 1 order by 2 desc`;
  expect((await ask(`${remotely} explain verbose ${join}`)).join()).toMatch(
    /Remote SQL: .*shop\.orders.*JOIN mock\.users.*\$1/,
  );
  expect(await ask(remotely + join)).toEqual([
    ['Bob Smith', '99.99'],
    ['Alice Johnson', '14.75'],
  ]);
});

it('fetches many rows, and scans again for each outer row', async () => {
  expect(await ask('select count(*) from far.many where random() < 2')).toEqual([['10000']]);
  const rescanned =
    'select (select count(*) from far.many where id + random() * 0 <= n) from generate_series(1, 3) n';
  expect(await ask(rescanned)).toEqual([['1'], ['2'], ['3']]);
});

it('survives an error', async () => {
  const client = new pg.Client(shop.judgeUrl);
  await client.connect();
  onTestFinished(() => client.end());
  await client.query('begin; savepoint a');
  await expect(client.query('select * from far.failing')).rejects.toMatchObject({ code: 'HV000' });
  await client.query('rollback to a');
  expect((await client.query('select count(*) from far.users')).rows).toEqual([{ count: '5' }]);
});
