import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { describe } from 'vitest';
import { runSql } from '../support/postgres-server.js';
import { createDatabase } from '../support/shared-postgres.js';
import { connectJudge } from '../support/judge.js';
import { pushdownCases } from './pushdown-cases.js';

describe('PostgreSQL with a linguistic collation', () => {
  const open = async () => {
    const url = await createDatabase({ linguistic: true });
    const client = await connectJudge(url);
    await client.query('set enable_seqscan = off');
    return {
      config: { connector_type: 'PostgreSQL', connection_string: url },
      run: (sql) => runSql(url, sql),
      analyze: (table) => runSql(url, `analyze ${table}`),
      planOf: async (sql) => JSON.stringify((await client.query(`explain ${sql}`)).rows),
      indexLookup: /Index Cond/,
      close: () => client.end(),
    };
  };
  pushdownCases(open, { text: 'text', instant: 'timestamptz', lateEvening: '2024-06-02 08:30:00+09' });
});

describe('SQLite with NOCASE', () => {
  const open = () => {
    const directory = mkdtempSync(join(tmpdir(), 'nirv-pushdown-'));
    const database = new Database(join(directory, 'cases.db'));
    database.function('nirv_read', { varargs: true }, () => null);
    return {
      config: { connector_type: 'SQLite', connection_string: database.name },
      run: (sql) => database.exec(sql),
      analyze: (table) => database.exec(`analyze ${table}`),
      planOf: (sql) => JSON.stringify(database.prepare(`explain query plan ${sql}`).all()),
      indexLookup: /SEARCH .*INDEX fruit_s \(s=\?\)/,
      close: () => (database.close(), rmSync(directory, { recursive: true })),
    };
  };
  pushdownCases(open, {
    text: 'text collate nocase',
    instant: 'timestamptz',
    lateEvening: '2024-06-02 08:30:00+09:00',
  });
});
