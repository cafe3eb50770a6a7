/** A catalog query reads the catalog, and can do nothing else. */
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, expect, it, onTestFinished } from 'vitest';
import { query, WireClient } from '../../protocol/wire-client.js';
import { runSql } from '../../support/postgres-server.js';
import { useShop } from './shop.js';

const shop = useShop();
const ask = (sql) => runSql(shop.url, sql);
const tables = () => ask("select tablename from pg_tables where schemaname = 'shop' order by 1");
/** Not supported, read-only, not permitted, or no such function. */
const REFUSED = { code: expect.stringMatching(/^(0A000|25006|42501|42883)$/) };
const IN_CATALOG = "from pg_namespace where nspname = 'shop'";

// A catalog that refused everything would pass the rest.
afterEach(async () => expect(await tables()).toEqual([['kinds'], ['orders']]));

it.each([
  "delete from pg_class where relname = 'orders'",
  "with gone as (delete from pg_class where relname = 'orders' returning 1) select * from gone",
  'select * into shop.copied from pg_class',
  'select * from pg_class for update',
  `select lo_create(0) ${IN_CATALOG}`,
])('cannot write: %s', async (sql) => {
  await expect(ask(sql)).rejects.toMatchObject(REFUSED);
});

it('cannot read files', async () => {
  const directory = await mkdtemp(join(tmpdir(), 'nirv-catalog-'));
  onTestFinished(() => rm(directory, { recursive: true }));
  const file = join(directory, 'note.txt');
  await writeFile(file, 'private');
  for (const call of [`pg_read_file('${file}')`, `pg_ls_dir('${directory}')`, "pg_read_file('PG_VERSION')"])
    await expect(ask(`select ${call} ${IN_CATALOG}`), call).rejects.toMatchObject(REFUSED);
});

/** The catalog's own copy of a table is empty, so an answer from it would be wrong. */
it.each([
  "select count(*) from shop.orders, pg_namespace where nspname = 'shop'",
  `select (select count(*) from orders) ${IN_CATALOG}`,
  `select query_to_xml('select count(*) from shop.orders', false, false, '') ${IN_CATALOG}`,
  `select table_to_xml('shop.orders', false, false, '') ${IN_CATALOG}`,
])("cannot read a source's table: %s", async (sql) => {
  await expect(ask(`set search_path = shop; ${sql}`)).rejects.toMatchObject(REFUSED);
});

it("leaves no setting behind for another client's query", async () => {
  await ask(`select set_config('search_path', 'shop', false) ${IN_CATALOG}`);
  expect(await ask("select 'shop.orders'::regclass")).toEqual([['shop.orders']]);
});

it('can be cancelled, while other queries go on', async () => {
  await tables();
  const client = await WireClient.logIn(shop.port);
  onTestFinished(() => client.close());
  client.send(query('select count(*) from pg_proc a, pg_proc b, pg_proc c, pg_proc d'));
  expect(await ask('select count(*) from shop.orders')).toEqual([['4']]);
  const asking = setInterval(() => client.cancel(), 500);
  const replies = await client.until('Z').finally(() => clearInterval(asking));
  expect(replies.slice(-2)).toMatchObject([{ code: '57014' }, { status: 'I' }]);
});
