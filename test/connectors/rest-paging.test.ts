import { setTimeout } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { oneTable, serve, upTo, withIds } from './rest-server.js';

const CURSOR = {
  response_path: 'data.items',
  pagination: { style: 'cursor', param: 'after', next_path: 'data.next' },
};

/** Ids 1 to `count`, three a page. */
function byCursor({ params }, count = 10) {
  const after = Number(params.after ?? 0);
  return {
    data: { items: withIds(upTo(count).slice(after, after + 3)), next: after + 3 < count ? after + 3 : null },
  };
}

describe('paging', () => {
  it('follows a cursor, and counts its work', async () => {
    const api = await oneTable((request) => byCursor(request), CURSOR);
    expect(await api.ids()).toEqual(upTo(10));
    expect(api.urls()).toEqual(['/t', '/t?after=3', '/t?after=6', '/t?after=9']);
    expect(await api.explain('analyze select id from api.t')).toMatch(/4 requests.*4 pages/s);
  });

  it.each([
    ['limit 3', [1, 2, 3], 1],
    ['limit 2 offset 2', [3, 4], 2],
    ['limit 0', [], 0],
    ['where id > 3 limit 2', [4, 5], 2],
  ])('fetches no page beyond %s', async (clause, ids, pages) => {
    const api = await oneTable((request) => byCursor(request, 100), CURSOR);
    expect(await api.ids(`select id from api.t ${clause}`)).toEqual(ids);
    expect(api.requests).toHaveLength(pages);
  });

  it('keeps every digit of a cursor, and goes on after an empty page', async () => {
    const pages = {
      undefined: '{"data": {"items": [], "next": 9007199254740993}}',
      '9007199254740993': { data: { items: [{ id: 1 }], next: 'a+b/c=&' } },
      'a+b/c=&': { data: { items: [{ id: 2 }], next: '' } },
    };
    expect(await (await oneTable(({ params }) => pages[params.after], CURSOR)).ids()).toEqual([1, 2]);
  });

  it('takes the last row as the cursor, until has_more is false', async () => {
    const pagination = {
      style: 'cursor',
      param: 'after',
      next_path: 'data.-1.id',
      has_more_path: 'has_more',
    };
    const answer = ({ params }) => ({ data: withIds(params.after ? [3] : [1, 2]), has_more: !params.after });
    const api = await oneTable(answer, { response_path: 'data', pagination });
    expect(await api.ids()).toEqual([1, 2, 3]);
    expect(api.urls()).toEqual(['/t', '/t?after=2']);
  });

  it('follows a link in the body', async () => {
    const answer = ({ params }) =>
      params.p ? { value: withIds([2]) } : { value: withIds([1]), '@odata.nextLink': 't?p=2' };
    const pagination = { style: 'link', next_path: '@odata.nextLink' };
    expect(await (await oneTable(answer, { response_path: 'value', pagination })).ids()).toEqual([1, 2]);
  });

  it.each([
    '</t?p=a,b>; rel=next',
    '</t>; rel="prev"; title="x, <y>; rel=next", </t?p=a,b>; title="z"; REL="last Next"',
  ])('reads Link: %s', async (link) => {
    const api = await oneTable(({ params }, response) => {
      if (!params.p) response.setHeader('Link', link);
      return withIds([params.p === 'a,b' ? 2 : 1]);
    });
    expect(await api.ids()).toEqual([1, 2]);
  });

  it.each([
    ['page', ({ page }) => (page - 1) * 2],
    ['offset', ({ offset }) => Number(offset)],
  ])('reads on by %s when the server caps the size', async (style, start) => {
    const answer = ({ params }) => withIds(upTo(5).slice(start(params), start(params) + 2));
    const api = await oneTable(answer, { pagination: { style, size_param: 'size', size: 100 } });
    expect(await api.ids()).toEqual(upTo(5));
  });

  it('pages and filters in the body of a POST', async () => {
    const answer = ({ body }) => byCursor({ params: JSON.parse(body) }, 4);
    const filters = { id: { param: 'ids', max_values: 9 } };
    const api = await oneTable(answer, {
      ...CURSOR,
      method: 'post',
      body: { q: ['"'] },
      params_in: 'body',
      filters,
    });
    expect(await api.ids('select id from api.t where id in (1, 4)')).toEqual([1, 4]);
    expect(api.requests[1]).toMatchObject({
      method: 'POST',
      url: '/t',
      body: '{"q":["\\""],"ids":[1,4],"after":3}',
    });
  });
});

describe('a table that cannot be read to its end', () => {
  let id = 0;
  const rows = withIds([1]);
  it.each([
    ['repeats a cursor', () => ({ data: { items: [{ id: ++id }], next: 'same' } }), CURSOR, 'already read'],
    ['ignores the page number', () => rows, { pagination: { style: 'page' } }, 'repeats the rows'],
    ['never ends', (request) => byCursor(request, 99), { ...CURSOR, max_pages: 5 }, 'within 5 pages'],
    ['has a cursor elsewhere', () => ({ data: { items: rows }, next_cursor: 'x' }), CURSOR, '"next_cursor"'],
    [
      'has undeclared pages',
      () => ({ rows, meta: { has_more: true } }),
      { response_path: 'rows' },
      'meta.has_more',
    ],
    ['reports an error with 200', () => ({ error: 'quota' }), CURSOR, 'a failure in "error": quota'],
    ['wraps its rows', () => ({ data: rows }), {}, 'no rows at response_path'],
    ['answers with HTML', () => '<html>', {}, 'not valid JSON'],
    ['answers with nothing', () => '', {}, 'not valid JSON'],
    [
      'counts pages from 0',
      ({ params }) => ({ total: 2, rows: params.page === '1' ? rows : [] }),
      { response_path: 'rows', pagination: { style: 'page', total_path: 'total' } },
      'after 1 of 2 rows',
    ],
  ])('is an error when the server %s', async (_, answer, table, message) => {
    expect((await (await oneTable(answer, table)).failure()).message).toContain(message);
  });

  it('may be told to read one page', async () => {
    const api = await oneTable((request) => byCursor(request), { ...CURSOR, pagination: { style: 'none' } });
    expect(await api.ids()).toEqual([1, 2, 3]);
  });

  it.each([500, 404])('is an error when page 3 keeps answering %i', async (status) => {
    const api = await oneTable(
      (request, response) => {
        if (request.params.after === '6') response.statusCode = status;
        return byCursor(request);
      },
      { ...CURSOR, path: '/t/{k}' },
    );
    expect((await api.failure(`select id from api.t where k = 'a'`)).message).toContain(`answered ${status}`);
    expect(api.requests).toHaveLength(status === 500 ? 6 : 3);
  });

  it.each(['Link', 'Location'])('does not follow a %s to another origin', async (header) => {
    const other = await serve(() => rows);
    const api = await oneTable((_, response) => {
      if (header === 'Link') response.setHeader('Link', `<${other.url}/t>; rel=next`);
      else response.writeHead(302, { Location: `${other.url}/t` });
      return rows;
    });
    expect((await api.failure()).message).toContain('another origin');
    expect(other.requests).toEqual([]);
  });
});

describe('the cache', () => {
  it('does not answer a longer read from a shorter one', async () => {
    const api = await oneTable((request) => byCursor(request), CURSOR, { cache_ttl: 600 });
    for (let run = 0; run < 2; run++)
      expect(await api.ids('select id from api.t limit 3')).toEqual([1, 2, 3]);
    expect(api.requests).toHaveLength(1);
    expect(await api.ids('select id from api.t where id > 6 limit 3')).toEqual([7, 8, 9]);
    expect(await api.ids()).toEqual(upTo(10));
    api.requests.length = 0;
    expect(await api.ids()).toEqual(upTo(10));
    expect(await api.explain('analyze select id from api.t')).toContain('4 cache hits');
    expect(api.requests).toEqual([]);
  });

  it('never follows old pages with new ones', async () => {
    let ids = upTo(4);
    const answer = ({ params }) => withIds(ids.slice(Number(params.offset), Number(params.offset) + 2));
    const api = await oneTable(answer, { pagination: { style: 'offset' }, cache_ttl: 600 });
    await api.ids('select id from api.t limit 2');
    ids = [2, 3, 4];
    expect(await api.ids()).toEqual([2, 3, 4]);
  });

  it.each([{}, { cache_ttl: 0.01 }, { cache_ttl: 600, max_cache_bytes: 5 }])(
    'asks again with %o',
    async (parameters) => {
      let id = 0;
      const api = await oneTable(() => [{ id: ++id }], {}, parameters);
      expect(await api.ids()).toEqual([1]);
      await setTimeout(30);
      expect(await api.ids()).toEqual([2]);
    },
  );
});
