/** What the HTTP listeners and the store of results promise, seen on the wire. */
import { readdirSync } from 'node:fs';
import { request } from 'node:http';
import { gzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { startService } from '../security/service.js';
import { temporaryDirectory } from '../writes/places.js';
import { basic, PASSWORD, startWorld } from './world.js';

const SOON = { timeout: 20_000 };
const MANY = 'select n, label from shop.million where n <= 200000 order by n';

function caller({ origin }, user = 'ann') {
  return async (path, body, headers = {}, method = body === undefined ? 'GET' : 'POST') => {
    const sent = typeof body === 'object' && !Buffer.isBuffer(body) ? JSON.stringify(body) : body;
    const response = await fetch(new URL(path, origin), {
      method,
      body: sent,
      headers: { authorization: basic(user), ...headers },
    });
    const text = await response.text();
    return {
      status: response.status,
      headers: response.headers,
      text,
      ...(text.startsWith('{') ? JSON.parse(text) : {}),
    };
  };
}

describe('Trino', () => {
  async function pagesOf(call, sql, headers) {
    const pages = [await call('/v1/statement', sql, headers)];
    while (pages.at(-1).nextUri)
      pages.push({ uri: pages.at(-1).nextUri, ...(await call(pages.at(-1).nextUri)) });
    return pages;
  }

  test('gives a page again, and only to its owner', async () => {
    const world = await startWorld('Trino');
    const pages = (await pagesOf(caller(world), MANY)).filter(({ data }) => data);
    expect(pages.length).toBeGreaterThan(1);
    expect(pages.flatMap(({ data }) => data).every(([n], index) => n === index + 1)).toBe(true);
    expect((await caller(world)(pages[0].uri)).data).toEqual(pages[0].data);
    expect((await caller(world, 'bob')(pages[0].uri)).status).toBe(404);
    expect((await caller(world, 'bob')(pages[0].uri, undefined, {}, 'DELETE')).status).toBe(404);
    expect((await caller(world)(pages[0].uri, undefined, { authorization: '' })).status).toBe(401);
  });

  test('runs a statement that was sent twice once, and refuses what would be lost with the request', async () => {
    const world = await startWorld('Trino');
    const call = caller(world);
    await call('/v1/statement', "insert into shop.notes values (1, 'lost')");
    expect((await pagesOf(call, "insert into shop.notes values (1, 'kept')")).at(-1)).toMatchObject({
      updateCount: 1,
      data: [[1]],
    });
    expect(await world.direct('select body from notes')).toEqual([['kept']]);
    const errorOf = async (...given) => (await pagesOf(call, ...given)).at(-1).error.message;
    expect(await errorOf('create temp table t (a int)')).toMatch('needs a session');
    expect(await errorOf('start transaction')).toMatch('does not support transactions');
    expect(await errorOf('select 1', { 'x-trino-transaction-id': 'gone' })).toMatch('has ended');
    expect(await errorOf('select 1', { 'x-trino-catalog': 'hive' })).toMatch("Catalog 'hive' not found");
    expect(await errorOf("execute immediate 'select ?'")).toMatch('expected 1 but found 0');
  });

  test('says so when COMMIT rolls back', async () => {
    const call = caller(await startWorld('Trino'));
    const id = (await pagesOf(call, 'start transaction', { 'x-trino-transaction-id': 'NONE' }))
      .at(-1)
      .headers.get('x-trino-started-transaction-id');
    for (const sql of ["insert into shop.notes values (1, 'a')", 'select 1 / 0'])
      await pagesOf(call, sql, { 'x-trino-transaction-id': id });
    expect((await pagesOf(call, 'commit', { 'x-trino-transaction-id': id })).at(-1).error.message).toMatch(
      'rolled back',
    );
  });
});

describe("Snowflake's SQL API", () => {
  const API = '/api/v2/statements';

  test('gives partitions with links, and the older pages', async () => {
    const call = caller(await startWorld('Snowflake'));
    let answer = await call(API, { statement: MANY });
    const [rows, { partitionInfo, numRows }] = [[], answer.resultSetMetaData];
    for (
      let next;
      rows.push(answer.data) && (next = /<([^>]+)>; rel="next"/.exec(answer.headers.get('link')));
    )
      answer = await call(next[1]);
    expect(rows.map(({ length }) => length)).toEqual(partitionInfo.map(({ rowCount }) => rowCount));
    expect([numRows, rows.flat().every(([n], index) => n === String(index + 1))]).toEqual([200_000, true]);
    expect((await call(`${answer.statementStatusUrl}?partition=99`)).status).toBe(400);

    const page = Math.floor(partitionInfo[0].rowCount / 9999);
    const older = await call(`/api/statements/${answer.statementHandle}?page=${page}&pageSize=9999`);
    expect(older.resultSetMetaData).toMatchObject({ page, pageSize: 9999, numPages: 21 });
    expect(older.data.map(([number, n]) => [+number, +n])).toEqual(
      Array.from({ length: 9999 }, (_, index) => [page * 9999 + index, page * 9999 + index + 1]),
    );
  });

  test('runs in the background, cancels and times out', async () => {
    const world = await startWorld('Snowflake');
    const call = caller(world);
    const { status, statementStatusUrl: url } = await call(`${API}?async=true`, {
      statement: 'select * from shop.slow',
    });
    await expect.poll(world.sleepers, SOON).toBe(1);
    expect([
      status,
      (await call(url)).status,
      (await caller(world, 'bob')(`${url}/cancel`, {})).status,
    ]).toEqual([202, 202, 404]);
    expect(await call(`${url}/cancel`, {})).toMatchObject({ status: 200, code: '000604' });
    expect(await call(url)).toMatchObject({ status: 422, sqlState: '57014' });
    expect(await call(API, { statement: 'select * from shop.slow', timeout: 1 })).toMatchObject({
      status: 408,
      code: '000630',
    });
    await expect.poll(world.sleepers, SOON).toBe(0);
  });

  test('binds values, runs several statements, and runs a request once', async () => {
    const world = await startWorld('Snowflake');
    const call = caller(world);
    const insert = {
      statement: 'insert into notes values (?, ?)',
      schema: 'SHOP',
      bindings: { 1: { type: 'FIXED', value: '1' }, 2: { type: 'TEXT', value: "'; --" } },
    };
    const [first, again] = await Promise.all(
      [1, 2].map(() => call(`${API}?requestId=${'r'.repeat(300)}`, insert)),
    );
    expect([first.stats, again.statementHandle]).toEqual([{ numRowsInserted: 1 }, first.statementHandle]);
    const several = await call(API, {
      statement: 'use schema shop; select body from notes',
      parameters: { multi_statement_count: '2' },
    });
    expect((await call(`${API}/${several.statementHandles[1]}`)).data).toEqual([["'; --"]]);
    expect(
      (
        await call(API, {
          statement: 'begin; delete from shop.notes',
          parameters: { MULTI_STATEMENT_COUNT: 0 },
        })
      ).message,
    ).toMatch('left open');
    expect(await world.direct('select count(*) from notes')).toEqual([['1']]);
    expect((await call(API, { statement: "select 'infinity'::date" })).message).toMatch('no infinite date');
    expect((await call(API, { statement: 'select 1', parameters: { week_start: 7 } })).message).toMatch(
      'WEEK_START',
    );
  });

  test('renews a token, and ends a session at logout', async () => {
    const call = caller(await startWorld('Snowflake'));
    const { data } = await call(
      '/session/v1/login-request',
      gzipSync(JSON.stringify({ data: { LOGIN_NAME: 'ann', PASSWORD } })),
      { 'content-encoding': 'gzip' },
    );
    const as = (token, path) => call(path, {}, { authorization: `Snowflake Token="${token}"` });
    const later = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 3_601_000);
    onTestFinished(() => later.mockRestore());
    expect((await as(data.token, '/session/heartbeat')).code).toBe('390112');
    expect((await as(data.token, '/session/token-request')).code).toBe('390111');
    const { sessionToken } = (await as(data.masterToken, '/session/token-request')).data;
    expect((await as(sessionToken, '/session/heartbeat')).success).toBe(true);
    await as(sessionToken, '/session?delete=true');
    expect((await as(sessionToken, '/session/heartbeat')).code).toBe('390111');
  });

  test('keeps a write in its session while a query runs, and reports it though the store is full', async () => {
    const world = await startWorld('Snowflake', { limits: { max_result_bytes: 1 } });
    const call = caller(world);
    const { data } = await call('/session/v1/login-request', {
      data: { LOGIN_NAME: 'ann', PASSWORD, SESSION_PARAMETERS: { AUTOCOMMIT: false } },
    });
    const send = (path, body) => call(path, body, { authorization: `Snowflake Token="${data.token}"` });
    const run = (sqlText, asyncExec) => send('/queries/v1/query-request', { sqlText, asyncExec });
    const slow = await run('select * from shop.slow', true);
    await expect.poll(world.sleepers, SOON).toBe(1);
    const insert = await run('with x as (select 1 as id) insert into shop.notes select id from x', true);
    await send(`/queries/${slow.data.queryId}/abort-request`, {});
    expect([(await send(insert.data.getResultUrl)).data.rowset, (await run('commit')).success]).toEqual([
      [['1']],
      true,
    ]);
    expect(await world.direct('select id from notes')).toEqual([['1']]);
  });

  test('keeps results on disk within their bounds, until they expire', async () => {
    const temp_directory = temporaryDirectory();
    const files = () =>
      readdirSync(temp_directory, { recursive: true }).filter((name) => /[\da-f-]{36}$/.test(name));
    const world = await startWorld('Snowflake', {
      dispatcher: { temp_directory },
      limits: { max_result_bytes: 6_000_000, max_results: 3, max_result_seconds: 3 },
    });
    const call = caller(world);
    const kept = await call(API, { statement: MANY });
    expect((await call(API, { statement: MANY })).message).toMatch('max_result_bytes');
    expect([files().length, (await call(`${kept.statementStatusUrl}?partition=1`)).status]).toEqual([1, 200]);
    const slow = () => call(`${API}?async=true`, { statement: 'select * from shop.slow' });
    expect([(await slow()).status, (await slow()).status, (await slow()).message]).toEqual([
      202,
      202,
      expect.stringContaining('max_results'),
    ]);
    await expect.poll(files, SOON).toEqual([]);
    await expect.poll(world.sleepers, SOON).toBe(0);
    expect((await call(kept.statementStatusUrl)).status).toBe(404);
    await world.service.stop(false);
    expect(readdirSync(temp_directory)).toEqual([]);
  });
});

describe.each([
  ['Trino', '/v1/statement'],
  ['Snowflake', '/api/v2/statements'],
  ['Admin', '/admin/sql'],
])('%s with no logins', (protocol, path) => {
  const statusOf = (port, headers, body = `{"${protocol === 'Admin' ? 'sql' : 'statement'}": "select 1"}`) =>
    new Promise((resolve, reject) =>
      request({ host: '127.0.0.1', port, path, method: 'POST', headers }, (response) =>
        resolve(response.resume().statusCode),
      )
        .on('error', reject)
        .end(body),
    );

  test('cannot be driven by another web page', async () => {
    const { ports } = await startService({
      protocols: [protocol],
      listener: { allowed_hosts: ['nirv.test'] },
      limits: { max_message_bytes: 100_000 },
    });
    const port = ports[protocol];
    for (const headers of [
      { origin: 'http://other.test' },
      { origin: 'null' },
      { origin: 'http://127.0.0.1:1' },
      { host: 'other.test', origin: 'http://other.test' },
      { 'sec-fetch-site': 'cross-site' },
    ])
      expect(await statusOf(port, headers), JSON.stringify(headers)).toBe(403);
    for (const headers of [{}, { host: 'nirv.test:80' }, { origin: `http://127.0.0.1:${port}` }])
      expect(await statusOf(port, headers)).toBe(200);
    expect(await statusOf(port, { 'content-encoding': 'gzip' }, gzipSync(' '.repeat(200_000)))).toBe(400);
  });
});
