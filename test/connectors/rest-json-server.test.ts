import jsonServer from 'json-server';
import { afterAll, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { listen, openApi, upTo } from './rest-server.js';

const posts = upTo(25).map((id) => ({
  id,
  userId: (id % 7) + 1,
  title: id === 9 ? 'a&b=c, d+é/#?' : `post ${id}`,
  draft: id % 10 === 0,
  meta: { likes: id * 2 },
}));
const users = upTo(4).map((id) => ({ id, name: `user ${id}` }));
const size = { size_param: '_limit', size: 10 };
const TABLES = {
  linked: {
    path: '/posts?_page=1',
    filters: { userId: 'userId', title: 'title', draft: 'draft', id: { param: 'id', max_values: 3 } },
  },
  paged: { path: '/posts', pagination: { style: 'page', param: '_page', ...size } },
  sliced: { path: '/posts', pagination: { style: 'offset', param: '_start', ...size } },
  cut: { path: '/posts', query: { _limit: 5 } },
  user: { path: '/users/{id}', sample: { id: 1 } },
  written: { path: '/users/{author}/posts', columns: { author: 'int', id: 'int' } },
};

let [server, urls] = [undefined, []];
beforeAll(async () => {
  const app = jsonServer.create();
  app.use((request, _, next) => (urls.push(request.url), next()));
  // Its defaults add gzip, and would serve ./public.
  app.use(jsonServer.defaults({ logger: false, readOnly: true, static: 'no such folder' }));
  app.use(jsonServer.router({ posts, users }));
  server = await listen(app);
});
afterAll(() => server.close());

let api;
beforeEach(async () => {
  api = await openApi(server.url, TABLES);
  await api.rows('select from api.linked, api.user limit 0');
  urls = [];
});

describe('REST against json-server', () => {
  it.each(['linked', 'paged', 'sliced'])('reads every page of %s', async (table) => {
    expect(await api.ids(`select id from source('rest.${table}')`)).toEqual(upTo(25));
    expect(await api.rows(`select count(*) from api.${table}`)).toEqual([['25']]);
  });

  it('infers columns', async () => {
    const types = { id: 'int8', userId: 'int8', title: 'text', draft: 'bool', meta: 'jsonb' };
    expect(await api.types('select * from api.linked')).toEqual(types);
    expect(await api.rows(`select meta ->> 'likes' from api.linked where id = 4`)).toEqual([['8']]);
  });

  it.each([
    [`title = 'a&b=c, d+é/#?'`, [9], 1],
    ['"userId" = 2', [1, 8, 15, 22], 1],
    ['"userId" = 2 or "userId" = 3', [1, 2, 8, 9, 15, 16, 22, 23], 2],
    ['draft', [10, 20], 1],
    ['id in (1, 2, 3, 4, 99) and not draft', [1, 2, 3, 4], 2],
  ])('sends %s', async (condition, ids, requests) => {
    const sql = `select id from api.linked where ${condition} order by id`;
    expect(await api.ids(sql)).toEqual(ids);
    expect(urls).toHaveLength(requests);
    expect(await api.ids(`set nirv.pushdown = off; ${sql}`)).toEqual(ids);
  });

  it('stops paging at a limit', async () => {
    expect(await api.ids('select id from api.linked limit 3 offset 9')).toEqual([10, 11, 12]);
    expect(urls).toHaveLength(2);
  });

  it('joins through a path, where 404 is no row', async () => {
    const sql =
      'select u.name from mock.users m left join api.user u on u.id = m.id where m.id > 3 order by m.id';
    expect(await api.rows(sql)).toEqual([['user 4'], [null]]);
    expect(urls.sort()).toEqual(['/users/4', '/users/5']);
  });

  it('chains lookups', async () => {
    const sql = `select w.id, u.name from api.linked p join api.user u on u.id = p."userId"
      join api.written w on w.author = u.id where p.id = 7 order by 1`;
    expect(await api.rows(sql)).toEqual(['7', '14', '21'].map((id) => [id, 'user 1']));
  });

  it('refuses a table that X-Total-Count shows to be cut short', async () => {
    expect((await api.failure('select * from api.cut')).message).toContain('after 5 of 25 rows');
  });
});
