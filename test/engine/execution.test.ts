/** Failures, cancels, time limits and memory: a result is whole, or it is an error. */
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, expect, it, onTestFinished } from 'vitest';
import { openEngine, query } from '../support/engine.js';

const ids = { id: 'int8', note: 'text' };
const TABLES = {
  large: { columns: ids, row_count: 5_000_000 },
  medium: { columns: ids, row_count: 1_500_000 },
  flaky: { columns: ids, row_count: 100_000, fail_after: 50_000 },
  endless: { columns: ids, row_count: 1e9, batch_rows: 10, delay: 0.01 },
};
const FOREVER =
  'select count(*) from generate_series(1, 1000000) a, generate_series(1, 1000000) b where a + b < 0';
let engine;

async function open(dispatcher, section = {}) {
  const down = { connector_type: 'Mock', parameters: { down: true } };
  return (engine = await openEngine(
    { mock: { connector_type: 'Mock', parameters: { tables: TABLES }, ...section }, down },
    dispatcher,
  ));
}

afterEach(() => engine.close());

it('reports a cast that fails at row 4,900,000', async () => {
  const sql = `select (case when id = 4900000 then 'x' else '1' end)::int from mock.large`;
  await expect(query(await open(), sql)).rejects.toMatchObject({
    code: '22P02',
    message: expect.stringContaining('"x"'),
  });
});

it.each([
  'select * from mock.flaky',
  'select count(*) from mock.flaky',
  'select * from mock.flaky join mock.endless using (id)',
])('reports a source that fails part way: %s', async (sql) => {
  await expect(query(await open(), sql)).rejects.toMatchObject({ code: 'HV000' });
});

it('fails only the queries that need a source that is down', async () => {
  await expect(query(await open(), 'select * from down.users')).rejects.toMatchObject({ code: '08001' });
  expect((await query(engine, 'select count(*) from mock.users')).rows).toEqual([['5']]);
});

it('stops reading a source once a limit is met', async () => {
  expect((await query(await open(), 'select id from mock.endless limit 3 offset 9')).rows.flat()).toEqual([
    '10',
    '11',
    '12',
  ]);
});

it('stops reading a source once a limit over a local filter is met', async () => {
  const { rows } = await query(
    await open(),
    'select id * 2 from mock.endless where id % 7 = 0 limit 3 offset 1',
  );
  expect(rows.flat()).toEqual(['28', '42', '56']);
});

it.each([
  'select count(*) from mock.endless',
  FOREVER,
  `select count(*) from generate_series(1, 2000000000) i where initcap(i::text) = ''`,
])('can be cancelled, and can time out: %s', async (sql) => {
  await open();
  await expect(query(engine, sql, { signal: AbortSignal.timeout(200) })).rejects.toMatchObject({
    code: '57014',
    message: /user request/,
  });
  await expect(query(engine, `set statement_timeout = 200; ${sql}`)).rejects.toThrow('statement timeout');
  expect((await query(engine, 'select 1')).rows).toEqual([['1']]);
});

it('names the setting behind a time limit', async () => {
  await open({ default_timeout: 1 }, { timeout_config: { query_timeout: 0.2 } });
  await expect(query(engine, 'select count(*) from mock.endless')).rejects.toMatchObject({
    hint: expect.stringContaining('query_timeout'),
  });
  await expect(query(engine, FOREVER)).rejects.toMatchObject({
    hint: expect.stringContaining('default_timeout'),
  });
});

it('queues queries beyond the limit, and lets one that waits be cancelled', async () => {
  await open({ max_concurrent_queries: 1 });
  const holder = new AbortController();
  let started;
  const running = new Promise((resolve) => (started = resolve));
  const first = query(engine, 'select count(*) from mock.endless', {
    signal: holder.signal,
    onProgress: started,
  }).catch(({ code }) => code);
  await running;
  await expect(query(engine, 'select 1', { signal: AbortSignal.timeout(100) })).rejects.toMatchObject({
    code: '57014',
  });
  const next = query(engine, 'select 2');
  holder.abort();
  expect([await first, (await next).rows]).toEqual(['57014', [['2']]]);
});

it('fails a result that is closed under its reader', async () => {
  const session = (await open()).session();
  const [statement] = await session.parse('select id + 1 from mock.medium');
  const batches = (await session.execute(statement)).batches[Symbol.asyncIterator]();
  await batches.next();
  await session.close();
  await expect(batches.next()).rejects.toMatchObject({ code: '57P01' });
});

it('spills a join that outgrows the memory limit, and leaves no file behind', async () => {
  const directory = mkdtempSync(join(tmpdir(), 'nirv-spill-'));
  onTestFinished(() => rmSync(directory, { recursive: true }));
  await open({ memory_limit: '100MB', temp_directory: directory });
  const wide = `(select id, repeat(note, 8) note from mock.medium)`;
  const { rows } = await query(
    engine,
    `select count(*), max(length(a.note || b.note)) from ${wide} a join ${wide} b using (note)`,
  );
  expect(rows).toEqual([['1500000', '176']]);
  expect(readdirSync(directory, { recursive: true }).filter((name) => name.endsWith('spill'))).toHaveLength(
    1,
  );
  await engine.close();
  expect(readdirSync(directory)).toEqual([]);
});

it('refuses a statement that nests too deeply, and goes on working', async () => {
  await expect(
    query(await open(), `select ${'id + '.repeat(20_000)} 1 from mock.users`),
  ).rejects.toMatchObject({ code: '54001' });
  expect((await query(engine, `select ${'id + '.repeat(100)} 1 from mock.users limit 1`)).rows).toEqual([
    ['101'],
  ]);
});

it('can be told to refuse queries over several sources', async () => {
  engine = await openEngine(
    { a: { connector_type: 'Mock' }, b: { connector_type: 'Mock' } },
    { enable_cross_connector_joins: false },
  );
  await expect(query(engine, 'select * from a.users join b.users using (id)')).rejects.toMatchObject({
    code: '0A000',
  });
  expect((await query(engine, 'select count(*) from a.users join a.products using (id)')).rows).toEqual([
    ['5'],
  ]);
});

it.each(['', 'into temp t '])(
  'refuses a chain of unions that is too long, after "select 1 %s"',
  async (into) => {
    const session = (await open()).session({ dialect: into ? 'postgres' : 'mysql' });
    const run = async () =>
      session.execute((await session.parse(`select 1 ${into}${'union all select 1 '.repeat(20_000)}`))[0]);
    await expect(run()).rejects.toMatchObject({ code: '54001' });
  },
);
