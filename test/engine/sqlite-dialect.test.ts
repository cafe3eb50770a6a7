import Database from 'better-sqlite3';
import { afterAll } from 'vitest';
import { dialectCases, ROWS } from './dialect-cases.js';

const sqlite = new Database(':memory:');
sqlite.exec(
  'create table items (id integer, n integer, price numeric, x real, flag integer, name text, code text, day text, at text, doc text)',
);
for (const row of ROWS) sqlite.prepare(`insert into items values (${row.map(() => '?')})`).run(row);
afterAll(() => sqlite.close());

dialectCases('sqlite', (sql) => {
  const statement = sqlite.prepare(sql).raw();
  return {
    names: statement.columns().map(({ name }) => name),
    rows: statement.all().map((row) => row.map((value) => value?.toString() ?? null)),
  };
});
