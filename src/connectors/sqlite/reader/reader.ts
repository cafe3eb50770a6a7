import { present } from '../../../sql/errors.js';
import type { TableName } from '../../../sql/table.js';
import type { RemoteStatement } from '../../../sql/writer/statement.js';
import type { Description, Operations, Rows, SqliteSource } from '../messages.js';
import { describeTable, listTables } from './catalog.js';
import { Cursor } from './cursor.js';
import { DatabaseFile } from './database-file.js';

/** One read-only connection, and at most one running statement. */
export class Reader implements Operations {
  private readonly file: DatabaseFile;
  private cursor?: Cursor;

  constructor(private readonly source: SqliteSource) {
    this.file = new DatabaseFile(source);
  }

  version(): string {
    return this.file.database.prepare('SELECT sqlite_version()').pluck().get() as string;
  }

  listTables(): TableName[] {
    return listTables(this.file.database);
  }

  describe(name: string, knownFingerprint: string | undefined): Description | 'unchanged' | undefined {
    const fingerprint = `${this.file.fingerprint} ${name}`;
    if (fingerprint === knownFingerprint) return 'unchanged';
    const { database } = this.file;
    const found = database.transaction(() => describeTable(database, name, this.source))();
    return found && { table: found.table, fingerprint: found.settled ? fingerprint : '' };
  }

  begin(): void {
    // A transaction takes its snapshot at its first read.
    this.file.database.exec('BEGIN; SELECT 1 FROM sqlite_schema LIMIT 1');
  }

  rollback(): void {
    this.stop();
    this.file.rollback();
  }

  start(statement: RemoteStatement): Rows {
    this.stop();
    this.cursor = new Cursor(this.file.database, statement);
    return this.next();
  }

  next(): Rows {
    return present(this.cursor, 'the running statement').next();
  }

  stop(): void {
    this.cursor?.close();
    this.cursor = undefined;
  }
}
