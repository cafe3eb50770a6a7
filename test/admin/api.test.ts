import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { expect, onTestFinished, test } from 'vitest';
import { createDatabase } from '../support/shared-postgres.js';
import { basic, PASSWORD, startWorld } from '../warehouses/world.js';

const SOON = { timeout: 20_000 };

/** A view that writes when it is read. */
const NOTING = `
  create function note() returns int language sql as 'insert into public.notes values (7) returning 1';
  create view noting as select public.note() as n`;
const STATE =
  "select (select count(*) from notes), (select count(*) from pg_class where relname = 'made'), count(*) from orders";
/** Each with the SQLSTATE that a request for its plan gets. */
const WRITES = [
  ['select 1; delete from shop.orders', '25006'],
  ['delete from shop.orders', '25006'],
  ['insert into shop.notes values (1) returning id', '25006'],
  ['truncate shop.orders; select 1', '25006'],
  ['with d as (delete from shop.orders returning 1) select * from d', '0A000'],
  ['with one as (select 1) delete from shop.orders', '25006'],
  ['select 1 as a into shop.made', '25006'],
  ['(select 1 as a into shop.made) union select 2', '25006'],
  ['create table shop.made as select 1 as a', '25006'],
  ['commit; delete from shop.orders', '25006'],
  ['select 1; commit; begin read write; delete from shop.orders; commit', '25006'],
  ['set transaction_read_only = off; delete from shop.orders', '25006'],
  ['select 1; prepare p as delete from shop.orders; execute p', '25006'],
  ['explain analyze delete from shop.orders', '25006'],
  [') select 1; delete from shop.orders', '42601'],
  ['analyze) select 1; delete from shop.orders', '42601'],
  ['select 1 -- one\n; /* select */ delete from shop.orders', '25006'],
];

/** Every JSON answer is held against what /openapi.json says of it. */
async function open(sections = {}) {
  const world = await startWorld('Admin', { protocols: ['Admin', 'PostgreSQL'], ...sections });
  const { paths } = await (await fetch(`${world.origin}/openapi.json`)).json();
  const ajv = new Ajv2020({ strict: false });
  const as = (user) => async (request, body) => {
    const [method, path] = request.split(' ');
    const response = await fetch(world.origin + path, {
      method,
      body: JSON.stringify(body),
      headers: user ? { authorization: basic(user) } : {},
    });
    const [, operations] = Object.entries(paths).find(
      ([each, found]) =>
        method.toLowerCase() in found && new RegExp(`^${each.replace(/{\w+}/, '[^/]+')}(\\?|$)`).test(path),
    );
    const schema =
      operations[method.toLowerCase()].responses[response.ok || path === '/ready' ? 200 : 'default'].content[
        'application/json'
      ]?.schema;
    const data = schema ? await response.json() : await response.text();
    if (schema) expect(ajv.validate(schema, data) || ajv.errors).toBe(true);
    return { status: response.status, data };
  };
  return {
    ...world,
    ann: as('ann'),
    bob: as('bob'),
    nobody: as(undefined),
    events: async (body) =>
      (await as('ann')('POST /admin/sql', body)).data.trim().split('\n').map(JSON.parse),
    connect: (user) => world.postgres({ user, password: PASSWORD }),
  };
}

test('each route needs what it says', async () => {
  const { ann, bob, nobody } = await open();
  const statuses = (request) =>
    Promise.all([nobody, bob, ann].map(async (call) => (await call(request)).status));
  for (const path of ['health', 'ready']) expect(await statuses(`GET /${path}`)).toEqual([200, 200, 200]);
  for (const path of [
    'me',
    'frontends',
    'connectors',
    'engine-registry',
    'queries',
    'history',
    'connectors/shop/tables',
  ])
    expect(await statuses(`GET /admin/${path}`), path).toEqual([401, 200, 200]);
  for (const request of ['GET /metrics', 'POST /admin/reload', 'POST /admin/cache/flush'])
    expect(await statuses(request), request).toEqual([401, 403, 200]);
  expect(await statuses('GET /admin/connectors/files/tables')).toEqual([401, 404, 200]);
  expect((await bob('GET /admin/connectors')).data).toEqual([
    { name: 'shop', type: 'PostgreSQL', writable: true },
  ]);
  expect((await ann('GET /admin/connectors')).data[0]).toMatchObject({
    health: { up: true },
    pool: { waiting: 0 },
  });
  expect(
    (await bob('GET /admin/connectors/shop/tables')).data.tables.map(({ name, estimated_rows }) => [
      name,
      estimated_rows,
    ]),
  ).toEqual([['orders', undefined]]);
});

test('statements are listed, cancelled and kept, each for its own user and for admins', async () => {
  const { ann, bob, connect, sleepers } = await open();
  const [annsClient, bobsClient] = [await connect('ann'), await connect('bob')];
  const slow = annsClient.query('select * from shop.slow').catch((error) => error);
  await expect.poll(sleepers, SOON).toBe(1);
  const [{ id, ...running }] = (await ann('GET /admin/queries')).data;
  expect(running).toMatchObject({
    user_name: 'ann',
    protocol: 'PostgreSQL',
    state: 'running',
    sources: 'shop',
  });
  expect([(await bob('GET /admin/queries')).data, (await bob(`DELETE /admin/queries/${id}`)).status]).toEqual(
    [[], 404],
  );
  expect([(await ann(`DELETE /admin/queries/${id}`)).status, (await slow).code]).toEqual([200, '57014']);
  await expect.poll(sleepers, SOON).toBe(0);

  await bobsClient.query('select * from shop.orders');
  await bobsClient.query('selec').catch(() => undefined);
  const seen = async (client) =>
    (
      await client.query({
        text: 'select user_name, state, row_count::int from nirv.queries order by started_at, state',
        rowMode: 'array',
      })
    ).rows
      .map(String)
      .sort();
  expect(await seen(bobsClient)).toEqual(['bob,failed,0', 'bob,finished,2', 'bob,running,0']);
  expect(await seen(annsClient)).toContain('bob,finished,2');
  expect((await ann('GET /admin/history')).data.at(-1)).toMatchObject({
    id,
    state: 'cancelled',
    error_code: '57014',
  });
  expect((await bob('GET /admin/history')).data.map(({ user_name }) => user_name)).toEqual([
    'bob',
    'bob',
    'bob',
  ]);
});

test('SQL streams its rows, says when it is cut, and ends with done or an error', async () => {
  const { direct, ...world } = await open();
  const events = (sql, max_rows) => world.events({ sql, max_rows });
  expect(await events('select id from shop.orders order by 1', 3)).toMatchObject([
    { columns: [{ name: 'id' }] },
    { rows: [['1'], ['2'], ['3']] },
    { result: { truncated: true } },
    { done: {} },
  ]);
  expect((await events('select id from shop.orders', 4)).at(-2).result).toEqual({
    tag: 'SELECT 4',
    truncated: false,
  });
  expect((await events('insert into shop.notes values (1); select nope')).at(-1).error).toMatchObject({
    code: '42703',
    position: 43,
  });
  expect((await events('begin; insert into shop.notes values (2)')).at(-1).error.message).toMatch(
    'left open',
  );
  await events('insert into shop.notes values (3)');
  expect(await direct('select id from notes')).toEqual([['3']]);
});

test('a request for a plan writes nothing, whatever its text holds', async () => {
  const { ann, events, direct } = await open();
  await direct(NOTING);
  for (const explain of ['plan', 'analyze']) {
    for (const [sql, code] of WRITES)
      expect(await events({ sql, explain }), sql).toMatchObject([{ error: { code } }]);
  }
  const lastOf = async (sql, explain = 'analyze') => (await events({ sql, explain })).at(-1);
  expect((await lastOf('table shop.noting')).error.code).toBe('25006');
  expect(await direct(STATE)).toEqual([['0', '0', '4']]);
  expect((await lastOf('select 1; delete from shop.orders')).error.position).toBe(11);
  expect((await lastOf('select 1; select nope')).error.position).toBe(18);
  expect((await lastOf("set timezone = 'UTC'")).error.message).toBe('there is no query to explain');

  const planOf = async (sql, explain) =>
    (await events({ sql, explain })).findLast(({ rows }) => rows).rows[0][0];
  const sql = 'select id from shop.orders where id > 1';
  // From its third run, the text has a kept plan and is not parsed.
  for (let run = 0; run < 4; run++) await events({ sql });
  expect(await planOf(sql, 'plan')).toMatch(/WHERE.*"notes":\[\]}$/);
  expect(await planOf(`-- a comment\n(${sql}); -- delete from shop.orders`, 'analyze')).toMatch(
    'Execution: 3 rows',
  );
  expect(await planOf(`set nirv.pushdown = off; ${sql}`, 'plan')).not.toMatch('WHERE');
  expect((await ann('GET /admin/history')).data.map((each) => each.sql)).toContain(`EXPLAIN ${sql}`);
  expect((await ann('POST /admin/sql', { sql, explain: 'verbose' })).status).toBe(400);
});

test('metrics count statements, errors and what each source sent, by a kept plan too', async () => {
  const { ann, connect } = await open();
  const client = await connect('ann');
  for (let round = 0; round < 5; round++) await client.query('select * from shop.orders where id > 0');
  await client.query('select 1 / 0').catch(() => undefined);
  const { data } = await ann('GET /metrics');
  for (const line of [
    'nirv_queries_total{protocol="PostgreSQL",state="finished"} 5',
    'nirv_query_errors_total{class="22"} 1',
    'nirv_source_rows_total{source="shop"} 20',
  ])
    expect(data).toContain(`${line}\n`);
  expect(data).toMatch(/nirv_source_bytes_total{source="shop"} [1-9]/);
});

test('a draft connector is tried, and its TOML holds no secret', async () => {
  const { ann, bob } = await open();
  const url = await createDatabase();
  const draft = (config, call = ann) => call('POST /admin/connectors/test', { name: 'new one', config });
  const { data } = await draft({ connector_type: 'PostgreSQL', connection_string: url });
  expect(data).toMatchObject({ up: true, variables: ['NEW_ONE_PASSWORD'] });
  expect(data.toml).toContain(url.replace(new URL(url).password, '${NEW_ONE_PASSWORD}'));
  expect((await draft({ connector_type: 'PostgreSQL', connection_string: `${url}_gone` })).data.up).toBe(
    false,
  );
  expect((await draft({ connector_type: 'File', parameters: { base_paht: '.' } })).data.hint).toMatch(
    'base_path',
  );
  expect((await draft({ connector_type: 'custom', parameters: { module: './x.js' } })).data.code).toBe(
    '0A000',
  );
  expect((await draft({ connector_type: 'Mock' }, bob)).status).toBe(403);
});

test('it is not ready while it drains', async () => {
  const { nobody, connect, service } = await open();
  const client = await connect('ann');
  await client.query('begin');
  const stopped = service.stop(true);
  expect([await nobody('GET /ready'), (await nobody('GET /health')).status]).toEqual([
    { status: 503, data: { status: 'stopping' } },
    200,
  ]);
  await client.query('commit');
  await stopped;
});

test("MCP's own client joins sources, and is refused a write and a table that it may not read", async () => {
  const { origin, direct } = await open();
  async function toolsOf(user) {
    const client = new Client({ name: 'test', version: '1' });
    await client.connect(
      new StreamableHTTPClientTransport(new URL('/mcp', origin), {
        requestInit: { headers: { authorization: basic(user) } },
      }),
    );
    onTestFinished(() => client.close());
    return async (name, given = {}) =>
      (({ isError, content, structuredContent }) => (isError ? content[0].text : structuredContent))(
        await client.callTool({ name, arguments: given }),
      );
  }
  const [ann, bob] = [await toolsOf('ann'), await toolsOf('bob')];
  const sql =
    'select p.name, sum(o.total) from shop.orders o join files.people p on p.id = o.person group by 1 order by 1';
  expect(await ann('query', { sql })).toMatchObject({
    rows: [
      ['Ann', '30.75'],
      ["O'Bob", '75.00'],
    ],
    truncated: false,
  });
  expect(await ann('query', { sql, max_rows: 1 })).toMatchObject({
    rows: [['Ann', '30.75']],
    truncated: true,
  });
  expect((await ann('explain', { sql })).plan).toMatch('shop: SELECT');
  expect((await ann('describe_table', { table: 'shop."orders"' })).columns).toHaveLength(3);
  await direct(NOTING);
  for (const tool of ['query', 'explain']) {
    for (const [write] of WRITES)
      expect(await ann(tool, { sql: write }), write).toMatch(/^(25006|42601|0A000): /);
  }
  expect(await ann('query', { sql: 'table shop.noting' })).toMatch(/^25006: /);
  const inCatalog =
    'with d as (delete from pg_catalog.pg_description returning 1) select count(*) from d, pg_class';
  expect(await ann('query', { sql: inCatalog })).toMatch(/^(25006|0A000): /);
  expect(await direct(STATE)).toEqual([['0', '0', '4']]);
  expect((await bob('list_tables')).tables).toEqual([{ name: 'shop.orders' }]);
  expect([await bob('query', { sql }), await bob('describe_table', { table: 'shop.notes' })]).toEqual([
    expect.stringMatching(/^42501/),
    expect.stringMatching(/^42501/),
  ]);
  await expect(toolsOf('nobody')).rejects.toThrow(/authentication failed/);
});
