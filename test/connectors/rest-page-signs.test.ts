/** One server has a table for each way to page. Each keeps to its own parameter, and refuses a page beyond its last. */
import { text } from 'node:stream/consumers';
import { parse } from '@iarna/toml';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { listen, oneTable, openApi, upTo, withIds } from './rest-server.js';

const [COUNT, SIZE, PAGES] = [7, 3, 3];

/** How a parameter gives the place of a page's first row. */
const byOffset =
  (name, first = 0) =>
  (asked) =>
    Number(asked[name] ?? first) - first;
const byPage =
  (name, first = 1) =>
  (asked) =>
    byOffset(name, first)(asked) * SIZE;
const byToken = (name) => (asked) => Number(asked[name]?.replace('t/', '') ?? 0);

/** A table's way to find a page, its body and headers, and its other keys. The rows are at `rows` unless those say otherwise. */
const PAGED = {
  'total and startAt': [byOffset('startAt'), (p) => ({ startAt: p.at, maxResults: SIZE, total: COUNT })],
  'total and skip': [byOffset('skip'), (p) => ({ total: COUNT, skip: p.at, limit: SIZE })],
  'a total as text': [byPage('page'), () => ({ totalResults: String(COUNT) })],
  'a bare total': [byPage('page'), () => ({ total: COUNT })],
  'a bare count': [byPage('page'), () => ({ count: COUNT })],
  'a total beside a count of the page': [
    byOffset('offset'),
    (p) => ({ meta: { count: p.rows.length, offset: p.at, total: COUNT } }),
  ],
  'a total named for the rows': [
    byPage('page'),
    (p) => ({ users: p.rows, total_users: COUNT }),
    { response_path: 'users' },
  ],
  'an index from 1': [byOffset('startIndex', 1), (p) => ({ totalResults: COUNT, startIndex: p.at + 1 })],
  numFound: [
    byOffset('start'),
    (p) => ({ response: { numFound: COUNT, start: p.at, docs: p.rows } }),
    { response_path: 'response.docs' },
  ],
  'total.value': [
    byPage('page'),
    (p) => ({ hits: { total: { value: COUNT }, hits: p.rows } }),
    { response_path: 'hits.hits' },
  ],
  'a total in a price list': [
    byPage('page'),
    (p) => ({ total: COUNT, currency: 'EUR', list: p.rows.map((row) => ({ ...row, price: 90 })) }),
    { response_path: 'list' },
  ],
  'a total beside a sum': [byPage('page'), () => ({ total: COUNT, total_amount: 90, currency: 'EUR' })],
  'a cursor beside a count of the page': [
    byToken('cursor'),
    (p) => ({ result_count: p.rows.length, cursor: p.token }),
  ],
  'a token beside flags of other things': [
    byToken('cursor'),
    (p) => ({ next: p.token, has_more_before: false, tags: { more: false } }),
  ],
  'a cursor beside an id': [
    byToken('cursor'),
    (p) => ({ meta: { id: 'r', next_cursor: p.token, has_more: p.more } }),
  ],
  'a flag beside columns': [
    byPage('page'),
    (p) => ({ meta: { columns: [{ name: 'id' }], has_more: p.more } }),
  ],
  'a page count beside an id': [byPage('page'), () => ({ meta: { id: 'r', last_page: PAGES } })],
  'a link beside a list of pages': [
    byOffset('at'),
    (p) => ({ pagination: { pages: [{ n: 1 }], next: p.link } }),
  ],
  'a next page with an id': [byOffset('at'), (p) => ({ paging: { next: p.link && { id: 5, url: p.link } } })],
  'a flag named for the rows': [
    byPage('page'),
    (p) => ({ id: 7, users: p.rows, has_more_users: p.more }),
    { response_path: 'users' },
  ],
  'more_results as a word': [
    byToken('cursor'),
    (p) => ({ cursor: p.token, more_results: p.more ? 'MORE_RESULTS_AFTER_LIMIT' : 'NO_MORE_RESULTS' }),
  ],
  older_url: [byOffset('at'), (p) => ({ pagination: { older_url: p.link ?? null, newer_url: '/new' } })],
  'a count of remaining rows': [
    byPage('page'),
    (p) => ({ pagination: { remaining: Math.max(0, COUNT - p.at - SIZE) } }),
    {},
    'ends with an empty page',
  ],
  'a last link and no next': [
    byPage('p'),
    (p) => p.headers({ Link: '<?p=3>; rel="last"' }),
    {},
    'ends with an empty page',
  ],
  'a last link by offset': [
    byOffset('skip'),
    (p) => p.headers({ Link: '<?skip=0>; rel=first, <?skip=6>; rel=last' }),
    {},
    'ends with an empty page',
  ],
  IsTruncated: [byPage('page'), (p) => ({ IsTruncated: p.more })],
  'more as a link': [byOffset('at'), (p) => ({ more: p.link ?? '' })],
  total_pages: [byPage('page'), (p) => ({ page: p.page, total_pages: PAGES })],
  'a deep page count': [
    byPage('page'),
    (p) => ({ meta: { pagination: { current_page: p.page, last_page: PAGES } } }),
  ],
  'pages from 0': [
    byPage('page', 0),
    (p) => ({
      number: p.page - 1,
      totalPages: PAGES,
      last: !p.more,
      pageable: { offset: p.at, pageNumber: p.page - 1 },
    }),
  ],
  pageNumber: [byPage('pageNumber'), (p) => ({ pageNumber: p.page, pageCount: PAGES })],
  'an array as the envelope': [
    byPage('page'),
    (p) => [{ page: p.page, pages: PAGES }, p.rows],
    { response_path: '1' },
  ],
  isLast: [byOffset('startAt'), (p) => ({ startAt: p.at, isLast: !p.more })],
  'a bare isLast': [byPage('page'), (p) => ({ isLast: !p.more })],
  'a flag that the last page leaves out': [
    byToken('cursor'),
    (p) => ({ moreResults: p.more || undefined, cursor: p.token }),
  ],
  'a flag of 1': [byOffset('offset'), (p) => ({ offset: p.at, has_more: Number(p.more) })],
  'has_more on a list': [byOffset('starting_after'), (p) => ({ object: 'list', has_more: p.more })],
  nextRecordsUrl: [byOffset('at'), (p) => ({ totalSize: COUNT, done: !p.more, nextRecordsUrl: p.link })],
  'a link array': [
    byOffset('at'),
    (p) => ({
      id: 'b',
      link: [{ relation: 'self', url: '/' }, ...(p.more ? [{ relation: 'next', url: p.link }] : [])],
    }),
  ],
  'links with rel': [
    byOffset('at'),
    (p) => ({ meta: { links: p.more ? [{ href: p.link, rel: 'next' }] : [] } }),
  ],
  '_links.next.href': [
    byOffset('at'),
    (p) => ({ _links: { self: { href: '/' }, next: p.link && { href: p.link } } }),
  ],
  '@odata.nextLink': [byOffset('at'), (p) => ({ '@odata.nextLink': p.link })],
  'hydra:next': [byOffset('at'), (p) => ({ 'hydra:view': { 'hydra:next': p.link } })],
  'an offset token': [byToken('offset'), (p) => ({ offset: p.token })],
  continuationToken: [byToken('continuationToken'), (p) => ({ continuationToken: p.token ?? null })],
  'metadata.continue': [
    byToken('continue'),
    (p) => ({ metadata: { resourceVersion: '9', continue: p.token ?? '' } }),
  ],
  nextPageToken: [byToken('pageToken'), (p) => ({ nextPageToken: p.token })],
  NextMarker: [byToken('Marker'), (p) => ({ NextMarker: p.token })],
  next_token: [byToken('next_token'), (p) => ({ meta: { next_token: p.token } })],
  'paging.next.after': [byToken('after'), (p) => ({ paging: p.token && { next: { after: p.token } } })],
  'pages.next.starting_after': [
    byToken('starting_after'),
    (p) => ({ pages: { next: p.token && { starting_after: p.token } } }),
  ],
  'a bare after': [byToken('after'), (p) => ({ after: p.token ?? null, before: null })],
  'next_page as a number': [byPage('page'), (p) => ({ next_page: p.more ? p.page + 1 : null })],
  'a next_cursor that ends as 0': [byOffset('cursor'), (p) => ({ next_cursor: p.more ? p.at + SIZE : 0 })],
  LastEvaluatedKey: [
    (asked) => Number(asked.ExclusiveStartKey?.id.N ?? 0),
    (p) => ({
      Count: p.rows.length,
      LastEvaluatedKey: p.more ? { id: { N: String(p.at + SIZE) } } : undefined,
    }),
    { method: 'POST', body: { TableName: 't' } },
  ],
  GraphQL: [
    (asked) => byToken('from')(asked.variables.owner === 'o' && asked.variables),
    (p) => ({
      data: { list: { nodes: p.rows, pageInfo: { hasNextPage: p.more, endCursor: `t/${p.at + SIZE}` } } },
    }),
    {
      method: 'POST',
      response_path: 'data.list.nodes',
      body: { query: '{ list(after: $from) }', variables: { owner: 'o' } },
    },
  ],
  'X-Next-Page': [byPage('page'), (p) => p.headers({ 'X-Next-Page': p.more ? p.page + 1 : '' })],
  'X-WP-TotalPages': [byPage('page'), (p) => p.headers({ 'X-WP-TotalPages': PAGES })],
  'X-Pagination-Page-Count': [byPage('page'), (p) => p.headers({ 'X-Pagination-Page-Count': PAGES })],
  'X-Total-Count': [byPage('page'), (p) => p.headers({ 'X-Total-Count': COUNT })],
  'X-Has-More': [byPage('page'), (p) => p.headers({ 'X-Has-More': String(p.more) })],
  'a token in a header': [
    byToken('continuationToken'),
    (p) => p.headers(p.more ? { 'x-ms-continuationtoken': p.token } : {}),
  ],
  'Content-Range': [
    byOffset('offset'),
    (p) => p.headers({ 'Content-Range': `items ${p.at}-${p.at + p.rows.length - 1}/${COUNT}` }),
  ],
  ...Object.fromEntries(
    Object.entries({
      nextCursorMark: 'cursorMark',
      nextForwardToken: 'nextToken',
      NextRecordName: 'StartRecordName',
      next_batch: 'since',
      next_since: 'since',
      $skipToken: '$skipToken',
    }).map(([field, param]) => [field, [byToken(param), (p) => ({ [field]: p.token })]]),
  ),
  ...Object.fromEntries(
    Object.entries({ 'x-ms-continuation-NextPartitionKey': 'NextPartitionKey', 'CB-AFTER': 'after' }).map(
      ([header, param]) => [header, [byToken(param), (p) => p.headers(p.more ? { [header]: p.token } : {})]],
    ),
  ),
  ...Object.fromEntries(
    ['estimatedTotalHits', 'hitCount', 'nhits', 'fullCount', 'totalRecs', 'totalEntities'].map((field) => [
      field,
      [byPage('page'), () => ({ [field]: COUNT })],
    ]),
  ),
  'Sforce-Locator': [byToken('locator'), (p) => p.headers({ 'Sforce-Locator': p.token ?? 'null' })],
  nextPageParams: [
    byOffset('block'),
    (p) => ({ nextPageParams: p.more ? { block: p.at + SIZE, limit: SIZE } : null }),
  ],
  search_after: [
    (asked) => asked.search_after?.[0] ?? 0,
    (p) => ({ search_after: p.more ? [p.at + SIZE, 'a'] : null }),
    { method: 'POST' },
  ],
  'next_id in meta': [byToken('id'), (p) => ({ meta: { next_id: p.token } })],
  iTotalDisplayRecords: [byPage('page'), () => ({ iTotalRecords: 57, iTotalDisplayRecords: COUNT })],
  foundCount: [byPage('page'), (p) => ({ dataInfo: { foundCount: COUNT, returnedCount: p.rows.length } })],
  'available and returned': [
    byPage('page'),
    (p) => ({ available: COUNT, returned: p.rows.length }),
    {},
    'ends with an empty page',
  ],
  'JSON in a header': [
    byPage('page'),
    (p) =>
      p.headers({
        'X-Pagination': JSON.stringify({ TotalCount: COUNT, TotalPages: PAGES, HasNext: p.more }),
      }),
  ],
  'a last link in the body': [
    byPage('page'),
    () => ({ links: { last: '/x?page=3' } }),
    {},
    'ends with an empty page',
  ],
  'meta in an array': [byPage('page'), (p) => ({ meta: [{ total: COUNT, page: p.page, pages: PAGES }] })],
  eof: [byPage('page'), (p) => ({ eof: !p.more })],
  'a flag of Y': [byPage('page'), (p) => ({ hasMore: p.more ? 'Y' : 'N' })],
  'cursors and a next link': [
    byOffset('at'),
    (p) => ({ paging: { cursors: { before: 'a', after: 'b' }, next: p.link } }),
  ],
  'a full page': [byOffset('offset'), (p) => ({ offset: p.at, limit: SIZE }), {}, 'ends with an empty page'],
};

const rows = [
  { id: 1, price: 100, quantity: 2 },
  { id: 2, price: 50, quantity: 1 },
];
const WHOLE = [
  { total: 2, startAt: 0, maxResults: 2 },
  { total: 259.9 },
  { total: '260.00' },
  { has_more: 'false', next_cursor: -1 },
  { total: { value: 275, currency: 'EUR' } },
  { offset: 'Europe/Paris' },
  { total_amount: 275, total_tax: 25, discount: 90, country_code: 44 },
  { total: 2, view_count: 90, next_run: 5 },
  { iTotalRecords: 57, iTotalDisplayRecords: 2 },
  { paging: { cursors: { before: 'a', after: 'b' } } },
  { eof: true, next: 'null' },
  { access_token: 't', prev_cursor: 'c', links: { last: '/t?page=1' } },
  { recordsTotal: 90, recordsFiltered: 2 },
  { owner: { id: 1, total_count: 90 } },
  { artists: { items: [{ id: 9 }], total: 90 } },
  { title: 'A book', pages: 320 },
  { id: 7, done: false },
  { total_pages: 1, page: 1, per_page: 2 },
  { last_page: 1, current_page: 1 },
  { next: null, next_cursor: '', nextPage: false, next_offset: 0, LastEvaluatedKey: {}, offset: 0, limit: 2 },
  { _links: { next: null }, link: [{ relation: 'self', url: '/t' }] },
  {
    nextSyncToken: 's',
    '@odata.deltaLink': '/delta',
    sync_token: 's',
  },
  { pageInfo: { endCursor: 'c', hasNextPage: false } },
  { cursor: 'c', total: 2 },
  { isLast: true, truncated: false, offset: '+02:00' },
  { offset: 0, limit: 50 },
  { remaining: 0, more_results: 'NO_MORE_RESULTS', pagination: { older_url: null } },
  { rate: { limit: 10, remaining: 5 } },
  { total: 2, remaining: 4999 },
  { title: 'A post', older_url: '/posts/1' },
].map((envelope) => [{ ...envelope, rows }, {}]);
WHOLE.push(
  [{ rows }, { 'Sforce-Locator': 'null', 'X-CSRF-Token': 't', 'X-Cache-Hits': 9, 'X-Pagination': '{' }],
  [{ rows: rows.map((row) => ({ ...row, next: '/t/9', total: 90, has_more: true })) }, {}],
  [{ rows }, { 'X-Next-Page': '', 'X-WP-TotalPages': 1, 'X-Total': 2, 'Content-Range': '0-1/2' }],
  [{ rows }, { Link: '</t?page=1&per_page=30>; rel="last"' }],
  [{ rows }, { Link: '</t?offset=0>; rel="first last"' }],
  [{ rows }, { 'Content-Range': '0-1/*', 'X-RateLimit-Total': 5000, 'X-Total-Time': 90 }],
);

/** The ids and the notices, or the error's message. */
const outcome = (api) => api.read().catch(({ message }) => message);

let server;
beforeAll(async () => {
  server = await listen(async (incoming, response) => {
    const { pathname, searchParams } = new URL(incoming.url, 'http://127.0.0.1');
    const [find, envelope, table = {}, endsEmpty] = PAGED[decodeURIComponent(pathname.slice(1))];
    const at = find(table.method ? JSON.parse(await text(incoming)) : Object.fromEntries(searchParams));
    if (at >= COUNT && !endsEmpty) return response.writeHead(400).end();
    const [page, more] = [withIds(upTo(COUNT).slice(at, at + SIZE)), at + SIZE < COUNT];
    const body = envelope({
      at,
      more,
      rows: page,
      page: at / SIZE + 1,
      token: more ? `t/${at + SIZE}` : undefined,
      link: more ? `${pathname}?at=${at + SIZE}` : undefined,
      headers: (headers) => void response.writeHead(200, headers),
    });
    response.end(JSON.stringify(table.response_path ? body : { ...body, rows: page }));
  });
});
afterAll(() => server.close());

describe('a table with no pagination', () => {
  it('fails if its page says that there is more, with a line that then reads every row', async () => {
    const tables = Object.fromEntries(
      Object.entries(PAGED).map(([name, [, , table]], index) => [
        `t${index}`,
        { path: `/${name}`, response_path: 'rows', columns: { id: 'int' }, ...table },
      ]),
    );
    const before = await openApi(server.url, structuredClone(tables));
    for (const [name, table] of Object.entries(tables)) {
      const { hint } = await before
        .failure(`select id from api.${name}`)
        .catch((error) => expect.fail(`${table.path}: ${error.message}`));
      table.pagination = structuredClone(parse(/pagination = \{.*\}/.exec(hint)[0]).pagination);
    }
    const after = await openApi(server.url, tables);
    for (const [name, { path, pagination }] of Object.entries(tables)) {
      const ids = await after.ids(`select id from api.${name}`).catch(({ message }) => message);
      expect.soft(ids, `${path} by ${JSON.stringify(pagination)}`).toEqual(upTo(COUNT));
    }
  });

  it('names the sign and the line', async () => {
    const api = await oneTable(() => ({ startAt: 0, total: 9, rows }), { response_path: 'rows' });
    expect(await api.failure()).toMatchObject({
      message: 'page 1 of api.t ends the table after 2 of 9 rows, as "total" counts them',
      hint: expect.stringContaining(
        'pagination = { style = "offset", param = "startAt", total_path = "total" }',
      ),
    });
    expect(await api.ids('select id from api.t limit 2')).toEqual([1, 2]);
  });

  it('reads a response that is whole', async () => {
    let [body, headers] = [];
    const api = await oneTable((_, response) => (response.writeHead(200, headers), body), {
      response_path: 'rows',
    });
    for ([body, headers] of WHOLE)
      expect.soft(await outcome(api), JSON.stringify([body, headers])).toEqual({ ids: [1, 2], notices: [] });
    expect(api.requests).toHaveLength(WHOLE.length);
  });

  it('reads a response with a weak sign, and names it in a notice', async () => {
    let body;
    const api = await oneTable(() => body, { response_path: 'rows' });
    for (const [field, envelope] of [
      ['total', { total: 500, currency: 'USD', rows: withIds([1, 2]) }],
      ['total', { total: 500, shipping_country: 'US', rows: withIds([1, 2]) }],
      ['total', { total: 275, currency: 'EUR' }],
      ['total', { name: 'Shoes', total: 275 }],
      ['total', { total: 900, has_more: false }],
      ['total_count', { total_count: 150 }],
      ['total', { total: 150 }],
      ['total', { total: 250 }],
      ['count', { count: 3 }],
      [
        'total',
        {
          total: 1530,
          rows: [
            { id: 1, visits: 1000 },
            { id: 2, visits: 530 },
          ],
        },
      ],
      [
        'total',
        {
          id: 1,
          name: 'poll',
          total: 250,
          rows: [
            { id: 1, percent: 60 },
            { id: 2, percent: 40 },
          ],
        },
      ],
      ['total_count', { id: 1, total_count: 900 }],
      ['stats.total_records', { total: 2, has_more: false, stats: { total_records: 9000 } }],
      ['summary.total_count', { summary: { total_count: 9000 } }],
      ['feed.totalResults', { feed: { title: 'News', totalResults: 9000 } }],
      ['total_records', { total: 2, total_records: 9000 }],
      ['has_additional_fees', { id: 7, has_additional_fees: true }],
      ['partial', { id: 7, partial: true }],
      ['truncated', { id: 7, truncated: true }],
      ['next_number', { id: 7, next_number: 18 }],
      ['next_at', { next_at: '2025-01-01T00:00Z' }],
      ['remaining', { remaining: 15 }],
      ['next_id', { next_id: 44 }],
      ['next_run', { next_run: 5 }],
      ['next_billing_at', { next_billing_at: '2030-01-01' }],
      ['resumeAfter', { resumeAfter: 'x' }],
      ['shard_token', { shard_token: 'x' }],
      ['total_products', { count: 2, total_products: 9 }],
      ['view_count', { view_count: 90 }],
      ['stats.total', { stats: { total: 90 } }],
      ['available', { available: 9 }],
      ['marker', { marker: 'red' }],
      ['after', { after: '2024-01-01', before: '2024-02-01' }],
    ]) {
      body = { rows, ...envelope };
      expect.soft(await outcome(api), JSON.stringify(envelope)).toMatchObject({
        ids: [1, 2],
        notices: [
          {
            message: `a response of api.t has "${field}", which may mean that there are more rows`,
            hint: expect.stringMatching(
              /pagination = \{ style = "(page|cursor)".*pagination = \{ style = "none" \}/,
            ),
          },
        ],
      });
    }
  });

  it('reads the buckets of an aggregation beside a total of hits', async () => {
    const api = await oneTable(
      () => ({ hits: { total: { value: 10000 }, hits: [] }, aggregations: { x: { buckets: rows } } }),
      { response_path: 'aggregations.x.buckets' },
    );
    expect(await outcome(api)).toMatchObject({
      ids: [1, 2],
      notices: [{ message: expect.stringContaining('"hits.total.value"') }],
    });
  });

  const lines = (count, fields) => upTo(count).map((id) => ({ id, ...fields(id) }));
  it.each([
    ['after 50 of 100 rows', { total: 100, items: lines(50, () => ({ version: 2 })) }],
    ['after 3 of 6 rows', { total: 6, items: lines(3, () => ({ version: 2 })) }],
    ['after 10 of 55 rows', { total: 55, items: lines(10, (id) => ({ level: id })) }],
    ['after 2 of 90 rows', '{"total":90.0,"items":[{"id":1},{"id":2}]}'],
    ['after 2 of 1234 rows', { total: '1,234', items: rows }],
    ['90 as "total_products"', { total_products: 90, items: withIds(upTo(20)) }],
  ])('fails with %s', async (message, body) => {
    const api = await oneTable(() => body, { response_path: 'items' });
    expect((await api.failure()).message).toContain(message);
  });

  it.each([
    ['ten lines', 10, { total: 55, items: lines(10, (id) => ({ price: id })) }],
    ['lines of one price', 2, { total: 40, items: lines(2, () => ({ price: 20 })) }],
    ['an id', 50, { id: 7, total: 100, items: lines(50, () => ({ price: 2 })) }],
    ['tax in its total', 1, '{"total":110.0,"items":[{"id":1,"price":100.0}]}'],
  ])('reads an order with %s', async (_, count, body) => {
    expect(await (await oneTable(() => body, { response_path: 'items' })).ids()).toEqual(upTo(count));
  });

  it('offers no cursor for a token in two parts', async () => {
    const api = await oneTable(() => ({ rows, NextRecordName: 'a.', NextRecordType: 'MX' }), {
      response_path: 'rows',
    });
    expect((await api.failure()).hint).toContain('needs both "NextRecordName" and "NextRecordType"');
  });

  it('repeats the notice for pages from the cache', async () => {
    const api = await oneTable(() => ({ rows, partial: true }), { response_path: 'rows', cache_ttl: 600 });
    const first = await outcome(api);
    expect(first.notices).toHaveLength(1);
    expect(await outcome(api)).toEqual(first);
    expect(api.requests).toHaveLength(1);
  });

  it('fails on a plain next or has_more wherever it is, and on a total that only adds up ids', async () => {
    let body;
    const api = await oneTable(() => body, { response_path: 'rows' });
    for (const [field, envelope] of [
      ['owner.next', { owner: { id: 1, next: 'x' } }],
      ['artists.next', { artists: { items: [{ id: 9 }], next: '/artists?page=2' } }],
      ['next_cursor', { next_cursor: 'c', last: true }],
      ['a.b.c.d.e.f.has_more', { a: { b: { c: { d: { e: { f: { has_more: true } } } } } } }],
      ['links.next', { rows: { id: 1 }, links: { next: '/t/2' } }],
      ['total', { total: 3, rows: withIds([1, 2]) }],
      ['total', { count: 2, total: 90 }],
      ['total', { id: 7, offset: 0, total: 90 }],
    ]) {
      body = { rows, ...envelope };
      expect.soft(await outcome(api), field).toEqual(expect.stringContaining(`"${field}"`));
    }
  });

  it('fails on one object where X-Total-Count has more', async () => {
    const api = await oneTable((_, response) => (response.setHeader('X-Total-Count', 90), { id: 1 }), {});
    expect((await api.failure()).message).toContain('after 1 of 90 rows');
  });

  it.each([
    [{ id: 1, next: '/t/2', total: 90, has_more: true, total_pages: 5 }, ''],
    [{ data: { id: 1 }, meta: { total: 90 } }, 'data'],
  ])('looks up the one object in %j', async (body, response_path) => {
    const api = await oneTable(() => body, { path: '/t/{id}', response_path });
    expect(await api.ids('select id from api.t where id = 1')).toEqual([1]);
  });

  it('fails on an empty page with a token', async () => {
    const api = await oneTable(() => ({ rows: [], continuationToken: 't' }), { response_path: 'rows' });
    expect((await api.failure()).hint).toContain('next_path = "continuationToken"');
  });
});

describe('a table with pagination', () => {
  const paged = (pagination, answer) =>
    oneTable(({ params }) => answer(params), { response_path: 'rows', pagination });
  const slice = (at, count = COUNT) => withIds(upTo(count).slice(Number(at), Number(at) + SIZE));
  const CURSOR = { style: 'cursor', param: 'at', next_path: 'next' };
  const capped = ({ offset }) => ({ total_count: COUNT, rows: slice(offset, 5) });

  it.each([
    ['gives no rows beyond a limit', { style: 'offset' }, capped, 'after 5 of 7 rows'],
    [
      'caps the size, but not the step',
      { style: 'page', size_param: 'size', size: 5 },
      ({ page, size }) => ({ total: COUNT, rows: slice((page - 1) * size) }),
      'after 5 of 7 rows',
    ],
    [
      'counts pages from 0',
      { style: 'page' },
      ({ page }) => ({ totalPages: PAGES, rows: slice(page * SIZE) }),
      'after 2 of 3 pages',
    ],
    [
      'counts no rows beyond the end',
      { style: 'page' },
      ({ page }) => ({ total: page < PAGES ? COUNT : 0, rows: slice(page * SIZE) }),
      'after 4 of 7 rows',
    ],
    [
      'ignores the offset',
      { style: 'offset', total_path: 'total' },
      () => ({ total: 6, rows: slice(0) }),
      'repeats the rows',
    ],
    ['ignores the cursor', CURSOR, () => ({ next: 'c', rows: slice(0) }), 'repeats the rows'],
    [
      'drops its cursor before its declared total',
      { ...CURSOR, total_path: 'total' },
      ({ at = 0 }) => ({ total: COUNT, next: at ? null : SIZE, rows: slice(at) }),
      'after 6 of 7 rows',
    ],
    [
      'has a total, a full page and no next_path',
      CURSOR,
      () => ({ total: 90, rows: withIds(upTo(10)) }),
      'after 10 of 90 rows',
    ],
    ['has more, and no cursor', CURSOR, () => ({ isLast: false, next: null, rows }), 'has "isLast"'],
    [
      'has a token, and no rows',
      { style: 'page' },
      () => ({ next_token: 't', rows: [] }),
      'has no rows and "next_token"',
    ],
    ['has more, and no rows', { style: 'offset' }, () => ({ hasMore: true, rows: [] }), 'has "hasMore"'],
  ])('fails when the server %s', async (_, pagination, answer, message) => {
    expect((await (await paged(pagination, answer)).failure()).message).toContain(message);
  });

  it.each([
    ['its cursor is left out', CURSOR, ({ at = 0 }) => ({ next: at ? undefined : SIZE, rows: slice(at) }), 6],
    ['its only page is short', CURSOR, () => ({ rows }), 2],
    [
      'its flag',
      { style: 'offset', has_more_path: 'go' },
      ({ offset }) => ({ go: offset === '0', rows: slice(offset) }),
      6,
    ],
  ])('ends below an undeclared total with a notice: %s', async (_, pagination, answer, count) => {
    const api = await paged(pagination, (params) => ({
      pageInfo: { totalResults: 1000000 },
      ...answer(params),
    }));
    expect(await outcome(api)).toMatchObject({
      ids: upTo(count),
      notices: [{ message: expect.stringContaining(`after ${count} of 1000000 rows`) }],
    });
  });

  it.each(['partial', 'truncated'])('ends at an empty page that is only %s, with a notice', async (flag) => {
    const api = await paged({ style: 'page' }, ({ page }) => ({
      rows: page === '1' ? rows : [],
      [flag]: true,
    }));
    expect(await outcome(api)).toMatchObject({
      ids: [1, 2],
      notices: [{ message: expect.stringContaining(flag) }],
    });
    expect(api.requests).toHaveLength(2);
  });

  const gapped = (page) => withIds({ 1: [1], 3: [2] }[page] ?? []);
  it.each([
    [
      'an empty page before its last',
      { style: 'page' },
      ({ page }) => ({ total_pages: 3, rows: gapped(page) }),
      2,
    ],
    [
      'an empty page that has more',
      { style: 'page' },
      ({ page }) => ({ has_more: page !== '3', rows: gapped(page) }),
      2,
    ],
    [
      'an empty page that repeats its cursor',
      CURSOR,
      ({ at = 0 }) => ({ next: Math.min(Number(at) + SIZE, COUNT), rows: slice(at) }),
      COUNT,
    ],
    [
      'a total on its first page only',
      { style: 'offset', total_path: 'n' },
      ({ offset }) => ({ n: offset === '0' ? COUNT : undefined, rows: slice(offset) }),
      COUNT,
    ],
    [
      'a link beyond its total',
      { style: 'offset' },
      ({ offset }) => ({ total: COUNT, next: '/t?more=1', rows: slice(offset) }),
      COUNT,
    ],
    [
      'a count of something else',
      { style: 'offset' },
      ({ offset }) => ({ offset, total_views: 900, rows: slice(offset) }),
      COUNT,
    ],
    ['a total that is not to be checked', { style: 'offset', check_end: false }, capped, 5],
  ])('reads on when the server gives %s', async (_, pagination, answer, count) => {
    expect(await (await paged(pagination, answer)).ids()).toEqual(upTo(count));
  });
});
