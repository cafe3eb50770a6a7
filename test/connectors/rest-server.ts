import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { openEngine, query } from '../support/engine.js';

export async function listen(handler) {
  const server = createServer(handler).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const close = () => {
    server.closeAllConnections();
    return new Promise((resolve) => server.close(resolve));
  };
  return { url: `http://127.0.0.1:${server.address().port}`, close };
}

/** A server for one test. What `answer` returns is the body: a string as it is, anything else as JSON. */
export async function serve(answer) {
  const requests = [];
  const { url, close } = await listen(async (incoming, response) => {
    const { pathname, searchParams } = new URL(incoming.url, 'http://127.0.0.1');
    const { url, method, headers } = incoming;
    const params = Object.fromEntries(searchParams);
    const request = { url, method, headers, path: pathname, params, body: await text(incoming) };
    requests.push(request);
    const body = await answer(request, response);
    if (body === undefined) return;
    response.end(typeof body === 'string' || Buffer.isBuffer(body) ? body : JSON.stringify(body));
  });
  onTestFinished(close);
  return { url, requests, urls: () => requests.map((request) => request.url) };
}

/** An engine for one test, with the connectors `api` and `mock`. */
export async function openApi(base_url, tables, parameters = {}) {
  const engine = await openEngine({
    api: { connector_type: 'REST', parameters: { base_url, retry_delay: 0.001, ...parameters }, tables },
    mock: {
      connector_type: 'Mock',
      parameters: { tables: { large: { columns: { id: 'int' }, row_count: 500_000 } } },
    },
  });
  onTestFinished(() => engine.close());
  const rows = async (sql, options) => (await query(engine, sql, options)).rows;
  return {
    rows,
    types: async (sql) =>
      Object.fromEntries((await query(engine, sql)).columns.map((c) => [c.name, c.type.kind])),
    ids: async (sql = 'select id from api.t') => (await rows(sql)).map(([id]) => Number(id)),
    explain: async (sql) => (await rows(`explain ${sql}`)).join('\n'),
    failure: (sql = 'select * from api.t') =>
      rows(sql).then(
        (found) => Promise.reject(new Error(`expected an error, got ${JSON.stringify(found)}`)),
        (error) => error,
      ),
    async read() {
      const notices = [];
      const session = engine.session({ onNotice: (notice) => notices.push(notice) });
      const result = await query(session, 'select id from api.t').finally(() => session.close());
      return { ids: result.rows.map(([id]) => Number(id)), notices };
    },
    async notices(sql) {
      const notices = [];
      const session = engine.session({
        onNotice: (notice) => notices.push(`${notice.message} ${notice.hint}`),
      });
      await query(session, sql).finally(() => session.close());
      return notices;
    },
  };
}

/** A server with one table, `api.t`, of an integer `id` unless `table` says otherwise. */
export async function oneTable(answer, table = {}, parameters = {}) {
  const server = await serve(answer);
  const tables = { t: { path: '/t', columns: { id: 'int' }, ...table } };
  return { ...server, ...(await openApi(server.url, tables, parameters)) };
}

export const upTo = (count) => Array.from({ length: count }, (_, index) => index + 1);
export const withIds = (ids) => ids.map((id) => ({ id }));
