/** Arrays that nirv cannot hold: the source answers for them, and reading one is an error. */
import { afterAll, beforeAll, expect, it } from 'vitest';
import { openEngine, query } from '../support/engine.js';
import { runSql } from '../support/postgres-server.js';
import { createDatabase, readingUrl } from '../support/shared-postgres.js';

let url, engine;

beforeAll(async () => {
  url = await createDatabase();
  await runSql(
    url,
    `create table t (id int, a int[]); insert into t values (1, '{{1,2},{3,4}}'), (2, '[0:2]={5,6,7}'), (3, '{8}')`,
  );
  engine = await openEngine({ db: { connector_type: 'PostgreSQL', connection_string: readingUrl(url) } });
});

afterAll(() => engine?.close());

it.each([
  'array_ndims(a), array_dims(a), cardinality(a)',
  'array_lower(a, 1), array_upper(a, 1), array_length(a, 2), array_upper(a, 2)',
  'a[0], a[1], a[:1]::text, a[1:]::text, 4 = any (a), 4 < any (a)',
])('gives %s as the source does, or an error', async (items) => {
  const sql = `select ${items} from db.t order by id`;
  expect((await query(engine, sql)).rows).toEqual(await runSql(url, sql.replace('db.', '')));
  await expect(query(engine, `set nirv.pushdown = off; ${sql}`)).rejects.toThrow(/"a"/);
});

it('does not number the subscripts of such an array from 1', async () => {
  await expect(query(engine, 'select generate_subscripts(a, 1) from db.t where id = 2')).rejects.toThrow(
    'starts at index 0',
  );
});
