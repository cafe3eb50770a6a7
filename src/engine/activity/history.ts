/** Past statements, in a SQLite file. */
import { closeSync, openSync } from 'node:fs';
import Database from 'better-sqlite3';
import type { Logger } from 'pino';
import { NirvError, SqlState } from '../../sql/errors.js';
import type { Entry, Past } from './activity.js';

export interface HistorySettings {
  readonly file: string;
  readonly max_rows: number;
  readonly max_days: number;
}

/** The migrations of the history file. Its `user_version` counts those applied. A released step is never changed. */
const STEPS = [
  `CREATE TABLE queries (
     id TEXT NOT NULL, user_name TEXT NOT NULL, protocol TEXT NOT NULL, sql TEXT NOT NULL, state TEXT NOT NULL,
     started_at INTEGER NOT NULL, milliseconds REAL NOT NULL, row_count INTEGER NOT NULL, sources TEXT NOT NULL,
     error_code TEXT, error_message TEXT
   ) STRICT;
   CREATE INDEX queries_by_user ON queries (user_name);
   CREATE INDEX queries_by_start ON queries (started_at)`,
];
/** "nirv" in ASCII. */
const APPLICATION_ID = 0x6e697276;
const COLUMNS =
  'id, user_name, protocol, sql, state, started_at, milliseconds, row_count, sources, error_code, error_message';
const FLUSH_MS = 250;
const LONGEST_TEXT = 10_000;

function migrate(database: Database.Database): void {
  const [version = 0, application] = ['user_version', 'application_id'].map(
    (name) => database.pragma(name, { simple: true }) as number,
  );
  if (application !== APPLICATION_ID && database.prepare('SELECT 1 FROM sqlite_schema').get())
    throw new Error("it is another program's database");
  if (version > STEPS.length) throw new Error('a later version of nirv has written it');
  for (const step of STEPS.slice(version)) database.exec(step);
  database.exec(`PRAGMA application_id = ${APPLICATION_ID}; PRAGMA user_version = ${STEPS.length}`);
}

export class History implements Past {
  private readonly database: Database.Database;
  private waiting: Entry[] = [];
  private timer?: NodeJS.Timeout;

  constructor(
    private readonly settings: HistorySettings,
    private readonly logger: Logger,
  ) {
    let database: Database.Database | undefined;
    try {
      closeSync(openSync(settings.file, 'a', 0o600));
      this.database = database = new Database(settings.file, { timeout: 100 });
      database.transaction(migrate).immediate(database);
      database.exec('PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL');
    } catch (cause) {
      database?.close();
      throw new NirvError(
        SqlState.configFileError,
        `cannot keep the history in ${settings.file}: ${(cause as Error).message}`,
        { hint: 'Change history.file, or set history.enabled = false.' },
      );
    }
  }

  add(entry: Entry): void {
    const cut = (text: string): string =>
      text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT)} …` : text;
    this.waiting.push({
      ...entry,
      sql: cut(entry.sql),
      error_message: entry.error_message && cut(entry.error_message),
    });
    this.timer ??= setTimeout(() => this.flush(), FLUSH_MS).unref();
  }

  /** The newest first. */
  list(user: string | undefined, limit: number): Entry[] {
    this.flush();
    const sql = `SELECT ${COLUMNS} FROM queries ${user === undefined ? '' : 'WHERE user_name = @user'} ORDER BY rowid DESC LIMIT @limit`;
    return this.database
      .prepare<object, Entry>(sql)
      .all({ user, limit: Math.min(limit, this.settings.max_rows) });
  }

  close(): void {
    this.flush();
    this.database.close();
  }

  /** Writes the waiting entries. A failure here fails no query, unlike a failure to write the audit log. */
  private flush(): void {
    const [{ database, waiting }, { max_rows, max_days }] = [this, this.settings];
    clearTimeout(this.timer);
    [this.timer, this.waiting] = [undefined, []];
    try {
      const insert = database.prepare(
        `INSERT INTO queries (${COLUMNS}) VALUES (${COLUMNS.replace(/\w+/g, '@$&')})`,
      );
      database.transaction(() => {
        for (const entry of waiting.slice(-max_rows)) insert.run(entry);
        database
          .prepare('DELETE FROM queries WHERE rowid <= (SELECT max(rowid) FROM queries) - ?')
          .run(max_rows);
        database.prepare('DELETE FROM queries WHERE started_at < ?').run(Date.now() - max_days * 86_400_000);
      })();
    } catch (error) {
      this.logger.error(
        { reason: (error as Error).message },
        `the history has lost ${waiting.length} statements`,
      );
    }
  }
}
