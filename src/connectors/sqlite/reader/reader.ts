import type Database from 'better-sqlite3';
import { NirvError, present, SqlState } from '../../../sql/errors.js';
import type { TableName } from '../../../sql/plan/table.js';
import type { Value } from '../../../sql/values/value.js';
import type { RemoteStatement } from '../../../sql/writer/statement.js';
import type {
  Changed,
  Description,
  Operations,
  Rows,
  RowStatement,
  SqliteSource,
  Zoned,
} from '../messages.js';
import { defaultOf, describeTable, disturbedBy, listTables, referringTo, rowidName } from './catalog.js';
import { runChange, runForRows } from './changes.js';
import { Cursor } from './cursor.js';
import { DatabaseFile } from './database-file.js';
import { enterZone } from './local-zone.js';

/** One connection, and at most one running statement. */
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
    // Any write could give a type to a column of NULLs.
    const untilWritten = `${fingerprint} ${this.file.lastWrite}`;
    if (untilWritten === knownFingerprint) return 'unchanged';
    const { database } = this.file;
    const found = database.transaction(() => describeTable(database, name, this.source))();
    return found && { table: found.table, fingerprint: found.settled ? fingerprint : untilWritten };
  }

  begin(): void {
    // A transaction takes its snapshot at its first read.
    this.file.database.exec('BEGIN; SELECT 1 FROM sqlite_schema LIMIT 1');
  }

  rollback(): void {
    this.stop();
    this.file.rollback();
  }

  start(statement: RemoteStatement, zone: string): Rows & Zoned {
    this.stop();
    return this.inZone(zone, () => {
      this.cursor = new Cursor(this.file.database, statement);
      return this.next();
    });
  }

  next(): Rows {
    return present(this.cursor, 'the running statement').next();
  }

  stop(): void {
    this.cursor?.close();
    this.cursor = undefined;
  }

  beginWriting(): void {
    this.file.beginWriting();
  }

  execute(sql: string): void {
    this.writing.exec(sql);
  }

  change(statement: RemoteStatement, zone: string): Changed & Zoned {
    const { writing } = this;
    return this.inZone(zone, () => runChange(writing, statement));
  }

  changeRows(statement: RowStatement, rows: readonly (readonly Value[])[], zone: string): Changed & Zoned {
    const { writing } = this;
    return this.inZone(zone, () => runForRows(writing, statement, rows));
  }

  rowidName(table: string): string | undefined {
    return rowidName(this.writing, table);
  }

  referringTo(table: string): string[] {
    return referringTo(this.writing, table);
  }

  disturbedBy(kind: 'update' | 'delete', table: string): string[] {
    return disturbedBy(this.writing, kind, table);
  }

  defaultOf(table: string, column: string): string {
    return defaultOf(this.writing, table, column);
  }

  private inZone<T>(zone: string, work: () => T): T & Zoned {
    const lacksZone = this.file.usesLocalTime && !enterZone(this.file.database, zone);
    return { ...work(), lacksZone };
  }

  /** Some errors end a transaction, and what followed would then be stored at once. */
  private get writing(): Database.Database {
    this.stop();
    const { database } = this.file;
    if (database.inTransaction) return database;
    throw new NirvError(
      SqlState.transactionRollback,
      `source "${this.source.name}" has rolled the transaction back`,
    );
  }
}
