import { createHash } from 'node:crypto';
import { closeSync, existsSync, openSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import Database from 'better-sqlite3';
import { NirvError, SqlState } from '../../../sql/errors.js';
import type { SqliteSource } from '../messages.js';
import { registerWriteFunction } from './changes.js';
import { registerFunctions } from './functions.js';

const LONGEST_LOCK_WAIT = 2 ** 31 - 1;
const CHECK_PATH = 'Check the path in connection_string. A relative one starts at the config file.';
const REBUILD =
  'Run "npm rebuild better-sqlite3". If npm (11 or later) says that its install script is not approved, first run "npm approve-scripts better-sqlite3".';

/** It was never built, or was built for another version of Node or another system. */
function isMissingBinding(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  return (
    ('code' in error && error.code === 'ERR_DLOPEN_FAILED') ||
    error.message.startsWith('Could not locate the bindings file')
  );
}

interface Schema {
  readonly version: unknown;
  readonly fingerprint: string;
  readonly usesLocalTime: boolean;
}

interface Opened {
  readonly database: Database.Database;
  readonly inode: bigint;
  readonly stamp: string;
  readonly schemaVersion: Database.Statement;
  schema?: Schema;
}

/** The database at a path: whichever file is there now. */
export class DatabaseFile {
  private opened?: Opened;

  constructor(private readonly source: SqliteSource) {}

  get database(): Database.Database {
    return this.current().database;
  }

  /** Differs whenever any definition does. `schema_version` alone could repeat in a file that took this one's place. */
  get fingerprint(): string {
    return this.schema.fingerprint;
  }

  /** Whether a view, default or trigger may depend on the process's time zone. */
  get usesLocalTime(): boolean {
    return this.schema.usesLocalTime;
  }

  /** Changes when the file or its write-ahead log is written to. */
  get lastWrite(): string {
    const log = statSync(`${this.source.path}-wal`, { bigint: true, throwIfNoEntry: false });
    return [this.current().stamp, log?.size, log?.mtimeNs].join();
  }

  beginWriting(): void {
    if (this.isUnborn) closeSync(openSync(this.source.path, 'a'));
    this.database.exec('PRAGMA query_only = OFF; BEGIN IMMEDIATE');
  }

  rollback(): void {
    if (this.opened?.database.inTransaction) this.opened.database.exec('ROLLBACK');
    if (this.source.writable) this.opened?.database.exec('PRAGMA query_only = ON');
  }

  private get schema(): Schema {
    const opened = this.current();
    const version = opened.schemaVersion.get();
    if (!opened.schema || opened.schema.version !== version) {
      const definitions = JSON.stringify(
        opened.database.prepare('SELECT sql FROM sqlite_schema').pluck().all(),
      );
      const hash = createHash('sha256').update(definitions).digest('base64');
      const usesLocalTime = /localtime|'utc'/i.test(definitions);
      opened.schema = { version, fingerprint: `${opened.inode} ${hash}`, usesLocalTime };
    }
    return opened.schema;
  }

  /** A writable database that does not exist yet is empty, until its first write makes the file. */
  private get isUnborn(): boolean {
    const { writable, path } = this.source;
    return writable && !existsSync(path) && existsSync(dirname(path));
  }

  /** SQLite would go on serving a deleted file, or cached pages of one that was copied over. */
  private current(): Opened {
    if (this.opened?.database.inTransaction) return this.opened;
    const { inode, stamp } = this.inspect();
    if (this.opened?.stamp === stamp) return this.opened;
    this.opened?.database.close();
    this.opened = undefined;
    const database = this.open();
    this.opened = {
      database,
      inode,
      stamp,
      schemaVersion: database.prepare('PRAGMA schema_version').pluck(),
    };
    return this.opened;
  }

  private inspect(): Pick<Opened, 'inode' | 'stamp'> {
    if (this.isUnborn) return { inode: 0n, stamp: 'unborn' };
    let file;
    try {
      file = statSync(this.source.path, { bigint: true });
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      throw this.cannotOpen(code === 'ENOENT' ? 'no such file' : message);
    }
    if (!file.isFile()) throw this.cannotOpen('it is not a file');
    return { inode: file.ino, stamp: [file.dev, file.ino, file.size, file.ctimeNs].join() };
  }

  private open(): Database.Database {
    const timeout = Math.min(Math.ceil(this.source.lockTimeout * 1000) || Infinity, LONGEST_LOCK_WAIT);
    let database: Database.Database | undefined;
    try {
      // After a writer was killed, only a connection that may write can undo its work and read on.
      const { path, writable } = this.source;
      database = new Database(this.isUnborn ? ':memory:' : path, {
        readonly: !writable,
        fileMustExist: true,
        timeout,
      });
      if (writable) database.exec('PRAGMA query_only = ON');
      // SQLite compares text in the file's own encoding, and only UTF-8 sorts as nirv does.
      if (database.pragma('encoding', { simple: true }) !== 'UTF-8') {
        throw this.cannotOpen(
          'its text is UTF-16',
          'Convert it to UTF-8: sqlite3 old.db .dump | sqlite3 new.db',
        );
      }
      registerFunctions(database);
      registerWriteFunction(database);
      return database.defaultSafeIntegers();
    } catch (error) {
      database?.close();
      if (isMissingBinding(error))
        throw this.cannotOpen('better-sqlite3 has no native binding for this Node', REBUILD);
      if (!(error instanceof Database.SqliteError) || !/CANTOPEN|NOTADB|READONLY/.test(error.code))
        throw error;
      const access =
        'nirv must be able to read the file, and in WAL mode to create or read its -wal and -shm files.';
      throw this.cannotOpen(error.message, error.code === 'SQLITE_NOTADB' ? CHECK_PATH : access);
    }
  }

  private cannotOpen(reason: string, hint = CHECK_PATH): NirvError {
    const { name, path } = this.source;
    return new NirvError(SqlState.unableToConnect, `could not open source "${name}" at ${path}: ${reason}`, {
      hint,
    });
  }
}
