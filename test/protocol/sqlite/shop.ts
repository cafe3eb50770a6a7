/** One SQLite file that holds every table, and a config that deals the same tables over three sources. */
import { mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { afterAll } from 'vitest';
import Nirv from '../../../src/library/sqlite/index.js';

const CUSTOMERS = `
  create table customers (id integer primary key, name text not null, email varchar(80), region text,
    vip boolean, born date, photo blob, prefs text);
  insert into customers values
    (1, 'Ada Lovelace', 'ada@example.com', 'EU', 1, '1990-12-10', x'00ff10', '{"theme":"dark","tags":["a","b"],"size":3}'),
    (2, 'bob', null, 'US', 0, '1985-02-28', null, '{"theme":"light","tags":[]}'),
    (3, 'Émile', 'EMILE@example.org', 'EU', null, null, x'', null),
    (4, ' Dora ', 'dora@example.com', null, 1, '2000-02-29', null, '{"size":1.5}');`;

const ORDERS = `
  create table orders (id integer primary key, customer_id integer not null, quantity int, price real,
    total decimal(10,2), status text, placed datetime, day text);
  insert into orders values
    (1, 1, 2, 9.5, 19.00, 'paid', '2024-01-15 10:30:00', '2024-01-15'),
    (2, 1, 7, 0.25, 1.75, 'Paid', '2024-01-31 23:59:59', '2024-01-31'),
    (3, 2, 1, 100, 100.10, 'open', '2024-02-29 00:00:00', '2024-02-29'),
    (4, 3, -3, 2.5, -7.50, 'refund', '2024-03-10 08:00:00', '2024-03-10'),
    (5, 2, null, null, null, null, null, null);`;

const REGIONS = `create table regions (code TEXT, label TEXT); insert into regions values ('EU', 'Europe'), ('US', 'Americas');`;

const CONFIG = `
[connectors.crm]
connector_type = "SQLite"
connection_string = "crm.db"
[connectors.shop]
connector_type = "SQLite"
connection_string = "shop.db"
[connectors.files]
connector_type = "File"
`;

/** A directory that lasts as long as the test file. */
export function scratchDirectory() {
  const directory = realpathSync(mkdtempSync(join(tmpdir(), 'nirv-interface-')));
  afterAll(() => rmSync(directory, { recursive: true, force: true }));
  return directory;
}

export function openShop() {
  const directory = scratchDirectory();
  const files = { 'all.db': CUSTOMERS + ORDERS + REGIONS, 'crm.db': CUSTOMERS, 'shop.db': ORDERS };
  for (const [name, sql] of Object.entries(files)) new Sqlite(join(directory, name)).exec(sql).close();
  writeFileSync(join(directory, 'regions.csv'), 'code,label\nEU,Europe\nUS,Americas\n');
  writeFileSync(join(directory, 'nirv.toml'), CONFIG);
  const judge = new Sqlite(join(directory, 'all.db'), { readonly: true });
  const nirv = new Nirv(join(directory, 'nirv.toml'), { readonly: true });
  afterAll(() => void [judge.close(), nirv.close()]);
  return { judge, nirv };
}
