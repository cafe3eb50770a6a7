/** Responses whose status says success, but which report a failure or do not suit the table's pagination. */
import { describe, expect, it } from 'vitest';
import { oneTable, upTo, withIds } from './rest-server.js';

const data = withIds([1, 2]);
/** The ids and the notices, or the error's message. */
const outcome = (api) => api.read().catch(({ message }) => message);
const noticeOf = (text) => [{ message: expect.stringContaining(text) }];

describe('a failure in the body', () => {
  it('is an error that quotes the server', async () => {
    let body, quoted;
    const api = await oneTable(({ params }) => (params.page === '1' ? { data: [{ id: 9 }] } : body), {
      response_path: 'data',
      pagination: { style: 'page' },
    });
    for ([body, quoted] of [
      [{ data: null, error: 'rate limited' }, '"error": rate limited'],
      [{ ok: false, data: [], error: 'internal' }, '"ok": internal'],
      [{ success: false, data: [], message: 'busy' }, '"success": busy'],
      [{ status: 'error', data: [], message: 'busy' }, '"status": busy'],
      [{ data: null, errors: [{ message: 'denied' }] }, '"errors": denied'],
      [{ data, errors: [{ message: 'denied' }] }, '"errors": denied'],
      [{ data: [], meta: { error: { code: 7 } } }, '"error": {"code":7}'],
      [{ jsonrpc: '2.0', id: 1, data: [], error: { message: 'busy' } }, '"error": busy'],
      [{ data, timed_out: true }, '"timed_out": true'],
      [{ data, _shards: { failed: 1, failures: [{ reason: { reason: 'gone' } }] } }, '"_shards": gone'],
    ])
      expect.soft(await outcome(api)).toBe(`page 2 of api.t reports a failure in ${quoted}`);
  });

  it('is cut short and shows no secret', async () => {
    const api = await oneTable(
      () => ({ data, error: `bad key s3cret ${'x'.repeat(5000)}` }),
      { response_path: 'data', pagination: { style: 'none' } },
      { auth_type: 'bearer', bearer_token: 's3cret' },
    );
    const { message, hint } = await api.failure();
    expect(message).toMatch(/bad key \*\*\* x{1,300}…$/);
    expect(hint).toContain('check_errors = false');
  });

  it('is ignored on request', async () => {
    const api = await oneTable(() => ({ data, error: 'x' }), { response_path: 'data', check_errors: false });
    expect(await outcome(api)).toEqual({ ids: [1, 2], notices: [] });
  });

  it('is not seen in a healthy response, and is a notice where it may be data', async () => {
    let body;
    const api = await oneTable(() => ({ data, ...body }), { response_path: 'data' });
    for (body of [
      { error: null, errors: [], ok: true },
      { error: false, timed_out: false, _shards: { total: 5, failed: 0 } },
      { error: { code: 0, message: 'OK' }, status: { error_code: 0, error_message: null } },
      { data: data.map((row) => ({ ...row, error: 'boom' })), owner: { error: 'boom' } },
    ])
      expect.soft(await outcome(api), JSON.stringify(body)).toEqual({ ids: [1, 2], notices: [] });
    for (body of [{ id: 7, error: 'step 2 failed' }, { ok: false }, { errors: 3 }])
      expect.soft(await outcome(api)).toMatchObject({ ids: [1, 2], notices: noticeOf('may report') });
    body = { data: { id: 1, error: 'boom' } };
    expect(await outcome(api)).toEqual({ ids: [1], notices: [] });
    body = { data: [], success: false, message: 'No records found' };
    expect(await outcome(api)).toEqual({ ids: [], notices: [] });
  });
});

describe('paging by offset', () => {
  const byOffset = (answer, table = {}) =>
    oneTable(({ params }, response) => answer(Number(params.offset), response), {
      pagination: { style: 'offset' },
      ...table,
    });
  const ten = (at, count = 25) => upTo(count).slice(at, at + 10);
  const BARE = { columns: { id: { type: 'int', path: 'n' } } };
  const bare = (ids) => ids.map((n) => ({ n }));

  it('notices a row that comes twice after a hidden one', async () => {
    const visible = (at) => ten(at).filter((id) => id !== 4);
    expect(await outcome(await byOffset((at) => withIds(visible(at))))).toContain(
      'page 2 of api.t starts with a row',
    );
    expect((await outcome(await byOffset((at) => bare(visible(at)), BARE))).notices).toMatchObject(
      noticeOf('starts with a row'),
    );
  });

  it('reads equal rows on both sides of a page break', async () => {
    const ids = [...upTo(10), 10, 11];
    expect(await outcome(await byOffset((at) => bare(ids.slice(at, at + 10)), BARE))).toEqual({
      ids,
      notices: [],
    });
  });

  it.each([25, 250])('fails when the offset is a page number, in %i rows', async (count) => {
    const { message, hint } = await (await byOffset((at) => withIds(ten(at * 10, count)))).failure();
    expect(message).toContain('"offset" does not count rows');
    expect(hint).toContain('{ style = "page", param = "offset", start = 0 }');
  });

  it('reads a table that ends on a full page', async () => {
    for (const isStrict of [false, true]) {
      const api = await byOffset((at, response) => {
        if (isStrict && at % 10) response.statusCode = 400;
        return withIds(ten(at, 10));
      });
      expect(await outcome(api)).toEqual({ ids: upTo(10), notices: [] });
    }
  });
});

it('gives a notice when next_path may be misspelt', async () => {
  let body;
  const api = await oneTable(() => body, {
    response_path: 'data',
    pagination: { style: 'cursor', param: 'after', next_path: 'onwrd' },
  });
  const full = withIds(upTo(10));
  for (body of [
    { data: full, nx: 'a' },
    { data, onward: 'a' },
  ])
    expect.soft((await outcome(api)).notices).toMatchObject(noticeOf('has no "onwrd"'));
  for (body of [
    { data },
    { data: full, onwrd: null },
    { data: full, total: 10 },
    { data: full, has_more: false },
  ])
    expect.soft((await outcome(api)).notices).toEqual([]);
});
