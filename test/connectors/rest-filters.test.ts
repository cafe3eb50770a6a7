import { describe, expect, it } from 'vitest';
import { oneTable, upTo, withIds } from './rest-server.js';

const TICKETS = ['open', 'OPEN', 'closed', null, 'open', 'reopened'].map((status, i) => ({
  id: i + 1,
  status,
}));
const columns = { id: 'int', status: 'text' };

describe('mapped filters', () => {
  it.each([false, true])(
    'gives the right rows once from a server that ignores them (exact: %s)',
    async (exact) => {
      const api = await oneTable(() => TICKETS, { columns, filters: { status: { param: 'state', exact } } });
      const sql = `select id from api.t where status in ('open', 'closed')`;
      expect(await api.ids(`${sql} order by id`)).toEqual([1, 3, 5]);
      expect(api.urls().sort()).toEqual(['/t?state=closed', '/t?state=open']);
      expect(await api.ids(`select id from api.t where status = 'open' limit 2`)).toEqual([1, 5]);
      expect((await api.explain(sql)).includes('may return extra rows')).toBe(!exact);
    },
  );

  it('sends only the keys of a join, side by side', async () => {
    let release;
    const allArrived = new Promise((resolve) => (release = resolve));
    const api = await oneTable(
      async () => {
        if (api.requests.length === 3) release();
        await allArrived;
        return TICKETS;
      },
      { columns, filters: { id: 'id' } },
    );
    const sql = 'select t.id from mock.users u join api.t on t.id = u.id where u.active order by 1';
    expect(await api.ids(sql)).toEqual([1, 2, 4]);
    expect(api.urls().sort()).toEqual(['/t?id=1', '/t?id=2', '/t?id=4']);
    expect(await api.explain(sql)).toContain('GET /t?id={id}');
  });

  it('joins values with a separator, unless one holds it', async () => {
    const filters = { status: { param: 's', max_values: 2, separator: ',' } };
    const api = await oneTable(() => TICKETS, { columns, filters });
    expect(await api.ids(`select id from api.t where status in ('OPEN', 'closed')`)).toEqual([2, 3]);
    expect(await api.ids(`select id from api.t where status in ('a,b', 'closed')`)).toEqual([3]);
    expect(api.urls()).toEqual(['/t?s=OPEN%2Cclosed', '/t']);
  });

  it('reads the table once in place of too many lookups', async () => {
    const api = await oneTable(() => TICKETS, { filters: { id: 'id' }, max_lookups: 2 });
    expect(await api.ids('select id from api.t where id in (1, 2, 6)')).toEqual([1, 2, 6]);
    expect(api.urls()).toEqual(['/t']);
  });

  it('gives a required parameter that rows lack as a column', async () => {
    const api = await oneTable(() => withIds([1]), { filters: { q: { param: 'q', required: true } } });
    expect(await api.rows(`select * from api.t where q = 'a b'`)).toEqual([['1', 'a b']]);
    expect(api.urls()).toEqual(['/t?q=a%20b']);
  });

  it('says when no row has the filtered field', async () => {
    const api = await oneTable(() => withIds([1]), { columns, filters: { status: 's' } });
    expect(await api.notices(`select id from api.t where status = 'x'`)).toEqual([
      expect.stringContaining('"status"'),
    ]);
  });

  it('refuses a filter on no column', async () => {
    const api = await oneTable(() => TICKETS, { columns, filters: { statsu: 's' } });
    expect((await api.failure()).hint).toBe('Did you mean "status"?');
  });
});

describe('path parameters', () => {
  const path = '/a/{k}/b';

  it('encodes values, and sends none that would name another path', async () => {
    const api = await oneTable(() => withIds([1]), { path });
    const sql = `select k from api.t where k in ('../x?y#z', '%2e%2e', '..', '.', '') order by 1`;
    expect(await api.rows(sql)).toEqual([['%2e%2e'], ['../x?y#z']]);
    expect(api.urls().sort()).toEqual(['/a/%252e%252e/b', '/a/..%2Fx%3Fy%23z/b']);
  });

  it.each(['', `where k > 'a'`, `where k = 'a' or id = 1`])('asks for a value in: %s', async (where) => {
    const api = await oneTable(() => [], { path });
    expect((await api.failure(`select * from api.t ${where}`)).message).toBe(
      'api.t cannot be read without a value for "k"',
    );
    expect(api.requests).toEqual([]);
  });

  it.each([
    ['int', 'select t.id from mock.users u join api.t on t.id = u.id::bigint'],
    ['bigint', 'select t.id from api.t join mock.users u on t.id = u.id'],
    ['int', 'select t.id from mock.users u join api.t on t.id = u.id::numeric'],
    ['numeric', 'select t.id from api.t join mock.users u on t.id = u.id'],
    ['text', 'select t.id from api.t join mock.users u on t.id = u.id::text'],
    ['varchar(9)', 'select t.id from api.t join mock.users u on t.id = u.id::text'],
    ['int', 'select id from api.t where id in (select id from mock.users)'],
    ['int', 'select (select t.id from api.t where t.id = u.id) from mock.users u'],
    ['int', 'select t.id from generate_series(1, 5) g join api.t on t.id = g'],
    ['int', 'select t.id from (values (1), (2), (3), (4), (5)) v (n) join api.t on t.id = n'],
    ['int', 'select t.id from mock.users u, lateral (select * from api.t where id = u.id) t'],
    ['int', 'select t.id from mock.large l join api.t on t.id = l.id where l.id <= 5'],
    ['int', 'select t.id from mock.users u join api.t on t.id = u.id join mock.products p on p.id = u.id'],
    ['int', 'select id from api.t where id = any (array[1, 2, 3, 4, 5])'],
  ])('takes keys for a %s column in: %s', async (id, sql) => {
    const api = await oneTable(({ path }) => ({ id: Number(path.slice(3)) }), {
      path: '/t/{id}',
      columns: { id },
    });
    expect(await api.ids(`${sql} order by 1`)).toEqual(upTo(5));
    expect(api.requests).toHaveLength(5);
  });

  it('takes one value from the query and another from a join', async () => {
    const api = await oneTable(() => withIds([1]), { path: '/{owner}/{name}/t' });
    const sql = `select t.name from mock.products p join api.t using (name) where owner = 'me' and p.id = 2`;
    expect(await api.rows(sql)).toEqual([['Coffee Mug']]);
    expect(api.urls()).toEqual(['/me/Coffee%20Mug/t']);
  });

  it('bounds the lookups', async () => {
    const api = await oneTable(() => [], { path, max_lookups: 1 });
    expect((await api.failure(`select * from api.t where k in ('a', 'b')`)).message).toContain(
      'max_lookups is 1',
    );
  });

  it('drops a row that the server matched loosely', async () => {
    const api = await oneTable(() => ({ id: 1, k: 'oak' }), { path: '/t/{k}' });
    expect(await api.rows(`select * from api.t where k in ('oak', 'OAK')`)).toEqual([['1', 'oak']]);
  });

  it("refuses a parameter that has the name of the rows' own field", async () => {
    const api = await oneTable(() => withIds([11]), { path: '/users/{id}/posts' });
    expect((await api.failure('select * from api.t where id = 1')).hint).toContain('another name');
  });

  it('says when every lookup was not found', async () => {
    const api = await oneTable((_, response) => (response.writeHead(404), ''), { path });
    expect(await api.notices(`select * from api.t where k = 'a'`)).toEqual([expect.stringContaining('404')]);
  });
});
