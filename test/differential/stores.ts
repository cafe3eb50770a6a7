/**
 * Empty databases and a folder, to write tables into behind nirv's back. A table is
 * `{ name, store, columns: [{ name, type, native, notNull, indexed }], primaryKey, rows }`.
 */
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import Database from 'better-sqlite3';
import { createConnection } from 'mysql2/promise';
import { connectJudge } from '../support/judge.js';
import { readingUrl } from '../support/shared-postgres.js';
import { LOOK_ALIKES } from './look-alikes.js';
import { quote } from './storage.js';

export function definitionOf({ name, columns, primaryKey }) {
  const parts = columns.map((each) => `${each.name} ${each.native}${each.notNull ? ' not null' : ''}`);
  const key = primaryKey ? [`primary key (${primaryKey})`] : [];
  return [
    `create table ${name} (${[...parts, ...key].join(', ')})`,
    ...columns
      .filter(({ indexed }) => indexed)
      .map((each) => `create index ${name}_${each.name} on ${name} (${each.name})`),
  ];
}

/** The statements that create and fill a table. */
export function scriptOf(table, literal = quote) {
  const rows = table.rows.map((row) => `(${row.map((value, at) => literal(value, table.columns[at]))})`);
  const insert = rows.length > 0 ? [`insert into ${table.name} values ${rows.join(', ')}`] : [];
  return [...definitionOf(table), ...insert].join(';\n');
}

async function openPostgres(url) {
  const client = await connectJudge(url);
  await client.query(LOOK_ALIKES);
  return {
    config: { connector_type: 'PostgreSQL', connection_string: readingUrl(url) },
    run: (sql) => client.query(sql),
    create: (table) => client.query(scriptOf(table)),
    drop: ({ name }) => client.query(`drop table ${name}`),
    close: () => client.end(),
  };
}

async function openMariadb(url) {
  const connection = await createConnection({ uri: url, multipleStatements: true, charset: 'utf8mb4' });
  await connection.query(`set time_zone = '+00:00', sql_mode = 'STRICT_ALL_TABLES,NO_BACKSLASH_ESCAPES'`);
  const literal = (value, { type }) =>
    type === 'bool' ? String(value) : quote(type === 'timestamptz' && value ? value.slice(0, -3) : value);
  return {
    config: { connector_type: 'MySQL', connection_string: url },
    run: (sql) => connection.query(sql),
    create: (table) => connection.query(scriptOf(table, literal)),
    drop: ({ name }) => connection.query(`drop table ${name}`),
    close: () => connection.end(),
  };
}

function openSqlite(file) {
  const database = new Database(file);
  database.pragma('journal_mode = wal');
  database.pragma('synchronous = off');
  const stored = (value, type) => {
    if (value === null) return null;
    if (type === 'bool') return value === 'true' ? 1n : 0n;
    if (type === 'bytea') return Buffer.from(value.slice(2), 'hex');
    if (type === 'timestamptz') return `${value}:00`;
    return type === 'float8' || type.startsWith('numeric') ? Number(value) : value;
  };
  return {
    config: { connector_type: 'SQLite', connection_string: file },
    run: (sql) => database.exec(sql),
    create: database.transaction((table) => {
      database.exec(definitionOf(table).join(';'));
      const insert = database.prepare(`insert into ${table.name} values (${table.columns.map(() => '?')})`);
      for (const row of table.rows) insert.run(row.map((value, at) => stored(value, table.columns[at].type)));
    }),
    drop: ({ name }) => database.exec(`drop table ${name}`),
    close: () => database.close(),
  };
}

async function openFiles(directory) {
  const instance = await DuckDBInstance.create(':memory:', { threads: '1' });
  const duckdb = await instance.connect();
  const path = ({ name, store }) => join(directory, `${name}.${store}`);
  const cell = (value, { type }) =>
    value !== null && /text|char/.test(type) ? `"${value.replaceAll('"', '""')}"` : (value ?? '');
  return {
    config: { connector_type: 'File', parameters: { base_path: directory } },
    async create(table) {
      const { name, store, columns, rows } = table;
      if (store === 'parquet')
        return duckdb.run(`${scriptOf(table)}; copy ${name} to ${quote(path(table))}; drop table ${name}`);
      const lines = rows.map((row) => row.map((value, at) => cell(value, columns[at])));
      writeFileSync(path(table), `${[columns.map((column) => column.name), ...lines].join('\n')}\n`);
    },
    drop: (table) => rmSync(path(table)),
    close: () => (duckdb.closeSync(), instance.closeSync()),
  };
}

/** `kinds` gives each source's name and kind. `servers` has `createDatabase`, and `mariadb` if it is needed. */
export async function openStores(kinds, servers) {
  const directory = mkdtempSync(join(tmpdir(), 'nirv-differential-'));
  const openers = {
    postgres: async () => openPostgres(await servers.createDatabase({ linguistic: true })),
    mysql: async () => openMariadb(await servers.mariadb.createDatabase()),
    sqlite: (name) => openSqlite(join(directory, `${name}.db`)),
    files: () => openFiles(directory),
  };
  const sources = {};
  const close = async () => {
    await Promise.all(Object.values(sources).map((source) => source.close()));
    rmSync(directory, { recursive: true, force: true });
  };
  try {
    for (const [name, kind] of Object.entries(kinds)) sources[name] = await openers[kind](name);
  } catch (error) {
    await close();
    throw error;
  }
  const connectors = Object.fromEntries(Object.entries(sources).map(([name, { config }]) => [name, config]));
  return { sources, connectors, close };
}
