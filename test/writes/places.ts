/** A writable source `w` of each kind, beside a PostgreSQL `o`, and ways to look at it behind nirv's back. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { createConnection } from 'mysql2/promise';
import { onTestFinished } from 'vitest';
import { openEngine, query } from '../support/engine.js';
import { runSql } from '../support/postgres-server.js';
import { createDatabase } from '../support/shared-postgres.js';

const asText = (rows) => rows.map((row) => row.map((value) => (value === null ? null : String(value))));

function postgresAt(url) {
  return {
    config: { connector_type: 'PostgreSQL', connection_string: url, writable: true },
    direct: (sql) => runSql(url, sql),
    async openTransactions() {
      const busy = `select count(*) from pg_stat_activity where datname = current_database() and xact_start is not null
        and backend_type = 'client backend' and pid <> pg_backend_pid()`;
      return Number((await runSql(url, busy))[0][0]);
    },
  };
}

export function mariadbAt(uri) {
  async function direct(sql) {
    const options = {
      multipleStatements: true,
      rowsAsArray: true,
      dateStrings: true,
      supportBigNumbers: true,
    };
    const connection = await createConnection({ uri, charset: 'utf8mb4', ...options });
    const [rows] = await connection.query(sql).finally(() => connection.end());
    return /^\s*(select|show)/i.test(sql) ? asText(rows) : [];
  }
  return {
    config: { connector_type: 'MySQL', connection_string: uri, writable: true },
    direct,
    async openTransactions() {
      const [[, , status]] = await direct('show engine innodb status');
      return status.match(/^---TRANSACTION.*(ACTIVE|ROLLING)/gm)?.length ?? 0;
    },
  };
}

function sqliteAt(file) {
  const using = (work) => {
    const database = new Database(file, { timeout: 200 }).defaultSafeIntegers();
    try {
      return work(database);
    } finally {
      database.close();
    }
  };
  return {
    config: { connector_type: 'SQLite', connection_string: file, writable: true },
    direct: async (sql) =>
      using((database) =>
        /^\s*select/i.test(sql) ? asText(database.prepare(sql).raw().all()) : (database.exec(sql), []),
      ),
    async openTransactions() {
      try {
        return using((database) => (database.exec('begin exclusive; rollback'), 0));
      } catch (error) {
        if (error.code !== 'SQLITE_BUSY') throw error;
        return 1;
      }
    },
  };
}

export function temporaryDirectory() {
  const directory = mkdtempSync(join(tmpdir(), 'nirv-writes-'));
  onTestFinished(() => rmSync(directory, { recursive: true, force: true }));
  return directory;
}

export const PLACES = {
  PostgreSQL: async () => postgresAt(await createDatabase({ linguistic: true })),
  SQLite: async () => sqliteAt(join(temporaryDirectory(), 'w.db')),
};

/** It lasts for one test. `run` and `outcome` share a session. */
export async function openPlace(makePlace, dispatcher = {}) {
  const [place, other] = [await makePlace(), await PLACES.PostgreSQL()];
  const engine = await openEngine({ w: place.config, o: other.config }, dispatcher);
  onTestFinished(() => engine.close());
  const notices = [];
  const session = engine.session({ onNotice: ({ message }) => notices.push(message) });
  const run = (sql, options) => query(session, sql, options);
  return { ...place, other, engine, session, notices, run, rows: async (sql) => (await run(sql)).rows };
}
