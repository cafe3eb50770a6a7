import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { openEngine, query } from '../support/engine.js';
import { runSql, startPostgres } from '../support/postgres-server.js';
import { createDatabase } from '../support/shared-postgres.js';

const SOON = { timeout: 30_000 };

let doomed, urls;
beforeAll(async () => {
  doomed = await startPostgres({ fsync: 'off', synchronous_commit: 'on' });
  urls = [await createDatabase(), await createDatabase(), await doomed.createDatabase()];
  for (const [index, url] of urls.entries()) {
    await runSql(
      url,
      `create table server as select ${index} as n; create table notes (n int); create table numbers as select generate_series(1, 2000) as n;
      create view pause as select n from server, pg_sleep(0.05); create view slow as select n from server, pg_sleep(100)`,
    );
  }
});
afterAll(() => doomed.stop());

async function open(routing, order = urls, weights = [1, 1]) {
  const replicas = order
    .slice(1)
    .map((connection_string, index) => ({ connection_string, weight: weights[index] }));
  const engine = await openEngine({
    db: {
      connector_type: 'PostgreSQL',
      connection_string: order[0],
      writable: true,
      replicas,
      routing: { health_interval: 0.2, ...routing },
    },
    mock: { connector_type: 'Mock' },
  });
  onTestFinished(() => engine.close());
  const server = async () => (await query(engine, 'select n from db.server')).rows[0][0];
  async function servers(count) {
    const seen = [];
    while (seen.length < count) seen.push(await server());
    return seen.sort().join('');
  }
  function hold() {
    const controller = new AbortController();
    const ended = query(engine, 'select * from db.slow', { signal: controller.signal }).catch(
      (error) => error,
    );
    return Object.assign(() => (controller.abort(), ended), { ended });
  }
  return { engine, server, servers, hold };
}

const asleep = async (url) =>
  Number(
    (
      await runSql(
        url,
        `select count(*) from pg_stat_activity where wait_event = 'PgSleep' and datname = current_database()`,
      )
    )[0][0],
  );

test('each strategy shares queries as it says', async () => {
  expect(await (await open({})).servers(6)).toBe('001122');
  expect(await (await open({ strategy: 'weighted', primary_weight: 0 }, urls, [3, 1])).servers(8)).toBe(
    '11111122',
  );
  expect(await (await open({ strategy: 'failover' })).servers(3)).toBe('000');
  const { hold, servers } = await open({ strategy: 'least_loaded' });
  const stop = hold();
  await expect.poll(() => asleep(urls[0]), SOON).toBe(1);
  expect(await servers(4)).toBe('1122');
  await stop();
});

test('writes, and the reads of their transaction, go to the primary', async () => {
  const { engine } = await open({ primary_weight: 0 });
  expect(
    (await query(engine, 'begin; insert into db.notes values (1); select s.n from db.server s, db.notes'))
      .rows,
  ).toEqual([['0']]);
  await query(
    engine,
    'insert into db.notes values (2); insert into db.notes values (3); update db.notes set n = 4 where n = 3',
  );
  await query(engine, 'insert into db.notes select s.n from db.server s join mock.users u on u.id = 1');
  expect(await Promise.all(urls.map((url) => runSql(url, 'select sum(n) from notes')))).toEqual([
    [['6']],
    [[null]],
    [[null]],
  ]);
});

test('queries wait under the cap, in a bounded queue', async () => {
  const { hold, server } = await open({ max_running: 1, max_queued: 1 }, urls.slice(0, 2));
  const stops = [hold(), hold()];
  await expect.poll(() => Promise.all(urls.slice(0, 2).map(asleep)), SOON).toEqual([1, 1]);
  const waiting = [server(), server()];
  await expect(Promise.race(waiting)).rejects.toMatchObject({ code: '53400' });
  await stops[0]();
  expect((await Promise.allSettled(waiting)).map(({ status }) => status).sort()).toEqual([
    'fulfilled',
    'rejected',
  ]);
  await stops[1]();
});

test.each([
  ['a replica', 'round_robin', () => urls],
  ['the primary', 'failover', () => urls.toReversed()],
])(
  'killing %s under load fails no query, and it is used again once it is back',
  async (_, strategy, order) => {
    const { engine, servers } = await open({ strategy }, order());
    const statements = [
      ['select count(*) from db.pause', '1'],
      ['select sum(a.n) from db.numbers a, db.pause', '2001000'],
      ['select count(*) from db.numbers a join mock.users u on u.id = a.n, db.pause where u.id < 3', '2'],
    ];
    let [isOver, answered] = [false, 0];
    const failures = [];
    const clients = Array.from({ length: 12 }, async (_, index) => {
      const [sql, expected] = statements[index % statements.length];
      for (; !isOver; answered++) {
        const outcome = await query(engine, sql).then(({ rows }) => rows.join(), String);
        if (outcome !== expected) failures.push(outcome);
      }
    });
    const more = (count) => expect.poll(() => answered, SOON).toBeGreaterThan(answered + count);
    try {
      await more(50);
      await expect.poll(() => asleep(urls[2]), { ...SOON, interval: 5 }).toBeGreaterThan(0);
      await doomed.crash();
      await more(100);
      await doomed.restart();
      await more(50);
    } finally {
      isOver = true;
      await Promise.all(clients);
    }
    expect(failures).toEqual([]);
    await expect.poll(() => servers(3), SOON).toContain('2');
  },
);

test("a replica's rows are relayed, as a lone server's are", async () => {
  const { engine } = await open({});
  const answers = [];
  while (answers.length < 6) answers.push(await query(engine, 'select n from db.server', { relaying: true }));
  expect(answers.map(({ relayed }) => relayed)).toEqual(Array(6).fill(true));
  expect(
    answers
      .map(({ rows }) => rows[0][0])
      .sort()
      .join(''),
  ).toBe('001122');
});
