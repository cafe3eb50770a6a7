import { once } from 'node:events';
import { inspect } from 'node:util';
import { gzipSync } from 'node:zlib';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { resolveConfig } from '../../src/config/resolve.js';
import { RateLimiter } from '../../src/connectors/http/rate-limiter.js';
import { retryAfter } from '../../src/connectors/http/retry.js';
import { oneTable, serve, withIds } from './rest-server.js';

const ONE = withIds([1]);
const SECRET = 's3cret/+key';

afterEach(() => vi.unstubAllEnvs());

describe('requests', () => {
  it('waits out a 429 on page 2, and gives every row once', async () => {
    let refusedAt;
    const api = await oneTable(
      ({ params: { page } }, response) => {
        if (page === '2') refusedAt ??= performance.now();
        if (page === '2' && performance.now() - refusedAt < 900)
          response.writeHead(429, { 'Retry-After': '1' });
        return page > 3 ? [] : withIds([page]);
      },
      { pagination: { style: 'page' } },
    );
    expect(await api.ids()).toEqual([1, 2, 3]);
    expect(api.requests.map(({ params }) => params.page)).toEqual(['1', '2', '2', '3', '4']);
  });

  const NOON = { date: 'Sun, 06 Nov 2022 12:00:00 GMT', seconds: 1667736000 };
  const spent = (reset) => ({ date: NOON.date, 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': reset });

  it.each([
    [403, { 'Retry-After': '1' }],
    [403, spent(NOON.seconds + 1)],
    [429, spent(NOON.seconds * 1000 + 300)],
    [429, spent('0.3')],
  ])('waits out a rate limit of %i with %o', async (status, headers) => {
    let refusedAt;
    const api = await oneTable(
      (_, response) => {
        if (performance.now() - (refusedAt ??= performance.now()) < 250) response.writeHead(status, headers);
        return ONE;
      },
      {},
      { max_retries: 1 },
    );
    expect(await api.ids()).toEqual([1]);
  });

  it.each([
    [spent(NOON.seconds + 3600), '', 1, 'a wait of 3600 s', 'max_retry_delay'],
    [{}, 'You have exceeded a secondary rate limit.', 1, 'a wait of 60 s', 'max_retry_delay'],
    [{}, '{"reason": "userRateLimitExceeded"}', 4, 'after 4 attempts', 'rate limit'],
    [
      { ...spent(NOON.seconds), 'x-ratelimit-remaining': '10' },
      'Forbidden',
      1,
      'answered 403',
      'credentials',
    ],
  ])(
    'tells a rate limit from a refusal, in a 403 with %o %s',
    async (headers, body, attempts, message, hint) => {
      const api = await oneTable(
        (_, response) => (response.writeHead(403, headers), body),
        {},
        { max_retry_delay: 5 },
      );
      const failure = await api.failure();
      expect(failure).toMatchObject({
        message: expect.stringContaining(message),
        hint: expect.stringContaining(hint),
      });
      expect([failure.code === '42501', api.requests.length]).toEqual([hint === 'credentials', attempts]);
    },
  );

  it("reads a Retry-After date by the server's clock", () => {
    const headers = { date: 'Sun, 06 Nov 1994 08:49:37 GMT', 'retry-after': 'Sun, 06 Nov 1994 08:49:40 GMT' };
    expect(retryAfter({ headers })).toBe(3);
  });

  it.each([
    ['a closed socket', (response) => response.destroy()],
    [
      'half a body',
      (response) => response.writeHead(200, { 'Content-Length': 99 }).write('[', () => response.destroy()),
    ],
    ['a stalled body', (response) => response.write('[')],
  ])('retries after %s', async (_, fail) => {
    const answer = (_, response) => (api.requests.length === 1 ? void fail(response) : ONE);
    const api = await oneTable(answer, {}, { request_timeout: 0.5 });
    expect(await api.ids()).toEqual([1]);
  });

  it.each([
    [400, {}, 'no', 'answered 400'],
    [429, { 'Retry-After': '3600' }, '', 'a wait of 3600 s'],
    [200, { 'Content-Encoding': 'gzip' }, gzipSync(' '.repeat(5000)), 'more than 1000 bytes'],
    [200, {}, Buffer.from('["K\xf6ln"]', 'latin1'), 'cannot be read as UTF-8'],
  ])('fails at once on %i with %o', async (status, headers, body, message) => {
    const api = await oneTable(
      (_, response) => (response.writeHead(status, headers), body),
      {},
      { max_response_bytes: 1000 },
    );
    expect((await api.failure()).message).toContain(message);
    expect(api.requests).toHaveLength(1);
  });

  it('follows a redirect within the origin, but not for ever', async () => {
    const moving = (to) => (request, response) => {
      if (request.path === '/t') response.writeHead(301, { Location: to });
      return ONE;
    };
    expect(await (await oneTable(moving('/new'))).ids()).toEqual([1]);
    expect((await (await oneTable(moving('/t'))).failure()).message).toContain('after 5 redirects');
  });

  it('uses a proxy from the config, and none from the environment', async () => {
    const proxy = await serve(() => withIds([2]));
    for (const name of ['http_proxy', 'HTTP_PROXY']) vi.stubEnv(name, proxy.url);
    for (const name of ['no_proxy', 'NO_PROXY']) vi.stubEnv(name, '');
    expect(await (await oneTable(() => ONE)).ids()).toEqual([1]);
    expect(await (await oneTable(() => ONE, {}, { proxy_url: proxy.url })).ids()).toEqual([2]);
  });

  it('hangs up when the query is cancelled', async () => {
    const controller = new AbortController();
    let closed;
    const api = await oneTable((_, response) => {
      closed = once(response, 'close');
      controller.abort();
    });
    await expect(api.rows('select * from api.t', { signal: controller.signal })).rejects.toMatchObject({
      code: '57014',
    });
    await closed;
  });

  it('holds a request back for the rate limit', async () => {
    const [limiter, controller, request] = [
      new RateLimiter(8, 0.001),
      new AbortController(),
      vi.fn(async () => 'sent'),
    ];
    const [first, second] = [1, 2].map(() => limiter.run(request, controller.signal));
    expect(await first).toBe('sent');
    controller.abort(new Error('gave up'));
    await expect(second).rejects.toThrow('gave up');
    expect(request).toHaveBeenCalledTimes(1);
  });
});

describe('credentials', () => {
  const basic = Buffer.from(`ann:${SECRET}`).toString('base64');
  it.each([
    [
      { auth_type: 'Bearer', bearer_token: `${SECRET}\n` },
      { headers: { authorization: `Bearer ${SECRET}` } },
    ],
    [
      { auth_type: 'basic', username: 'ann', password: SECRET },
      { headers: { authorization: `Basic ${basic}` } },
    ],
    [{ auth_type: 'api_key', api_key: SECRET }, { headers: { 'x-api-key': SECRET } }],
    [{ auth_type: 'api_key', api_key: SECRET, api_key_param: 'key' }, { params: { key: SECRET } }],
    [{ headers: { Authorization: `Token ${SECRET}` } }, { headers: { authorization: `Token ${SECRET}` } }],
  ])('sends %o with every page, and keeps it out of errors', async (parameters, expected) => {
    const echo = (request, response) => {
      response.writeHead(request.params.p ? 401 : 200, { Link: '</t?p=2>; rel=next' });
      return request.params.p ? [request.url, request.headers] : ONE;
    };
    const api = await oneTable(echo, {}, parameters);
    const error = await api.failure();
    expect(api.requests).toMatchObject([expected, expected]);
    expect(error).toMatchObject({ code: '28000', detail: expect.stringContaining('***') });
    expect(inspect(error, { depth: null })).not.toMatch(new RegExp(`s3cret|${basic.slice(0, 12)}`));
  });

  it('shares an OAuth2 token, and renews one that is refused', async () => {
    const issuer = await serve(() => ({ access_token: `token-${issuer.requests.length}`, expires_in: 3600 }));
    let valid = 'Bearer token-1';
    const api = await oneTable(
      ({ headers }, response) => (response.writeHead(headers.authorization === valid ? 200 : 401), ONE),
      {},
      {
        auth_type: 'oauth2',
        token_url: `${issuer.url}/token`,
        client_id: 'me',
        client_secret: SECRET,
        scope: 'a b',
      },
    );
    expect(await Promise.all([api.ids(), api.ids()])).toEqual([[1], [1]]);
    const authorization = `Basic ${btoa('me:s3cret%2F%2Bkey')}`;
    expect(issuer.requests).toMatchObject([
      { body: 'grant_type=client_credentials&scope=a+b', headers: { authorization } },
    ]);
    valid = 'Bearer token-2';
    expect(await api.ids()).toEqual([1]);
    valid = 'none';
    expect((await api.failure()).code).toBe('28000');
    expect(issuer.requests).toHaveLength(3);
  });
});

describe('the config', () => {
  it.each([
    [{ bearer_token: 'x' }, {}, 'bearer_token: is used only with auth_type = "bearer"'],
    [{ auth_type: 'basic' }, {}, 'username: must be set'],
    [{ base_url: 'http://a:b@127.0.0.1' }, {}, 'base_url: must not hold a user name'],
    [{}, { respons_path: 'x' }, 'tables.t.respons_path: unknown key'],
    [{}, { path: 'http://127.0.0.1/t' }, 'tables.t.path: must be a path'],
    [{}, { columns: { a: 'strng' } }, 'unknown type "strng"'],
    [{}, { pagination: { style: 'cursor', param: 'a' } }, 'next_path: must be set'],
    [{}, { pagination: { style: 'pages' } }, 'must name a style'],
    [{}, { body: {} }, 'method: must be "POST"'],
  ])('refuses %o %o', async (parameters, table, message) => {
    const api = {
      connector_type: 'rest',
      parameters: { base_url: 'http://127.0.0.1', ...parameters },
      tables: { t: { path: '/t', ...table } },
    };
    await expect(resolveConfig({ connectors: { api } }, '.')).rejects.toThrow(message);
  });
});
