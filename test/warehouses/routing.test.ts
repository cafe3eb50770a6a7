/** The rules. A second nirv stands in for the cluster here, and `npm run test:trino` uses a real one. */
import { expect, onTestFinished, test, vi } from 'vitest';
import { clientNamed, openEngine, query } from '../support/engine.js';
import { runSql } from '../support/postgres-server.js';
import { createDatabase } from '../support/shared-postgres.js';
import { startService } from '../security/service.js';

const JOIN =
  'select p.name, sum(o.total) from a.orders o join b.people p on p.id = o.person group by 1 order by 1';

async function open(rules, sections = {}, catalogs = { a: 'nirv.a', b: 'nirv.b' }) {
  const [a, b] = [await createDatabase(), await createDatabase()];
  await runSql(
    a,
    'create table orders as select n % 2 as person, n as total from generate_series(1, 100) n; analyze; create schema old; create table old.orders as select 0 as person, 7 as total; create table "Orders" as table old.orders',
  );
  await runSql(
    b,
    "create table people (id int, name text); insert into people values (0, 'Ann'), (1, 'Bob'); analyze",
  );
  const connectors = Object.fromEntries(
    Object.entries({ a, b }).map(([name, connection_string]) => [
      name,
      { connector_type: 'PostgreSQL', connection_string },
    ]),
  );
  const { ports } = await startService({ protocols: ['Trino'], connectors });
  const big = { connector_type: 'Trino', connection_string: `http://127.0.0.1:${ports.Trino}/nirv` };
  const engine = await openEngine(
    { ...connectors, big },
    {},
    {
      routing: { clusters: { big: catalogs }, rules: rules.map((rule) => ({ cluster: 'big', ...rule })) },
      ...sections,
    },
  );
  onTestFinished(() => engine.close());
  const run = async (sql, user = 'ann') =>
    (await query(engine.session({ client: clientNamed(user) }), sql)).rows.map((row) => row.join('|'));
  return Object.assign(run, { engine });
}

test('the first rule that matches sends the whole plan as one statement', async () => {
  const run = await open([
    { user: 'etl' },
    { tag: 'heavy' },
    { pattern: 'big +job' },
    { protocol: 'MySQL' },
    { min_rows: 150 },
  ]);
  const plan = await run(`explain ${JOIN}`, 'etl');
  expect(plan).toEqual([
    'Routed to big by rule 1',
    expect.stringMatching(/big: SELECT .*"nirv"."a"."orders".*"nirv"."b"."people".*GROUP BY/),
  ]);
  expect(await run(JOIN, 'etl')).toEqual(['Ann|2550', 'Bob|2500']);
  expect((await run(`set nirv.tags = 'x, heavy'; explain ${JOIN}`))[0]).toMatch('rule 2');
  expect((await run(`explain /* BIG job */ ${JOIN}`))[0]).toMatch('rule 3');
  expect((await run('explain select count(*) from a.orders x, a.orders y'))[0]).toMatch('rule 5');
  expect((await run(`explain ${JOIN}`)).join()).not.toMatch('big');
});

test('row filters and masks go with the plan', async () => {
  const roles = {
    r: {
      grants: { a: ['Connect', 'Read'], b: ['Connect', 'Read'] },
      row_filters: { 'a.orders': 'total <= 4' },
      masks: { 'b.people.name': "'***'" },
    },
  };
  const run = await open([{}], { security: { users: { ann: { roles: ['r'] } }, roles } });
  expect([await run(JOIN), (await run(`explain ${JOIN}`))[0]]).toEqual([
    ['***|10'],
    'Routed to big by rule 1',
  ]);
  await expect(run('select * from big.a.orders')).rejects.toMatchObject({
    code: expect.stringMatching(/42501|3F000/),
  });
});

test('a table is not taken for another of its name', async () => {
  const run = await open([{}]);
  expect([
    await run('select sum(total) from a.old.orders'),
    await run('select sum(total) from a."Orders"'),
  ]).toEqual([['7'], ['7']]);
});

test('a query stays here when the cluster cannot reach one of its tables', async () => {
  const run = await open([{}], {}, { a: 'nirv.a' });
  expect((await run(`explain ${JOIN}`))[0]).toBe(
    'Not routed to big, as rule 1 asks: it cannot reach b.people',
  );
  expect(await run(JOIN)).toEqual(['Ann|2550', 'Bob|2500']);
});

test('a query that no rule matches keeps its plan, and a kept plan never passes a rule by', async () => {
  const run = await open([{ tag: 'heavy' }, { pattern: 'total = 13' }, { min_rows: 150 }]);
  const now = performance.now();
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now);
  onTestFinished(() => clock.mockRestore());
  const { sources } = run.engine.services;
  const described = vi.spyOn(sources.get('a').connector, 'describe');
  const routed = vi.spyOn(sources.get('big').connector, 'reach');
  const calls = async (sql, expected) => {
    for (const spy of [described, routed]) spy.mockClear();
    expect(await run(sql)).toEqual([expected]);
    return [described, routed].map((spy) => spy.mock.calls.length > 0);
  };
  const lookup = (total) => `select person from a.orders where total = ${total}`;
  for (const total of [1, 2]) await run(lookup(total));
  expect(await calls(lookup(3), '1')).toEqual([false, false]);
  expect(await calls(lookup(13), '1')).toEqual([true, true]);
  expect(await calls(`set nirv.tags = 'heavy';${lookup(4)}`, '0')).toEqual([true, true]);
  expect(await calls(lookup(5), '1')).toEqual([false, false]);
  const large = 'select count(*) from a.orders x, a.orders y';
  for (let turn = 0; turn < 3; turn++) expect(await calls(large, '10000')).toEqual([true, true]);
});
