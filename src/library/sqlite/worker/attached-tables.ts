/** The connectors as attached databases. `main` stands for all of them, in their order. */
import pLimit from 'p-limit';
import type { Engine } from '../../../engine/index.js';
import { asNirvError, SqlState } from '../../../sql/errors.js';
import type { Table, TableColumn } from '../../../sql/plan/table.js';
import { SqliteError } from '../sqlite-error.js';
import { declarationOf } from './stored-values.js';

export interface AttachedTable extends Table {
  readonly database: string;
  readonly columns: readonly (TableColumn & { readonly declaration: string; readonly notNull: boolean })[];
}

const CONCURRENT_DESCRIPTIONS = 4;

export class AttachedTables {
  constructor(
    private readonly engine: Engine,
    readonly file: string,
    private readonly warn: (message: string) => void,
  ) {}

  get databases(): string[] {
    return this.engine.sources.map(({ name }) => name);
  }

  /** Whether the name means every connector. A connector that is called `main` keeps its name. */
  isMain(database: string | undefined): boolean {
    return database === undefined || (database.toLowerCase() === 'main' && this.named(database).length === 0);
  }

  /** The table that a query would read under this name. */
  async find(database: string | undefined, name: string): Promise<AttachedTable | undefined> {
    for (const each of this.within(database)) {
      const table = await this.describe(each, name);
      if (table) return table;
    }
    return undefined;
  }

  /** In `main`, a source that fails is left out with a warning. */
  async list(database: string | undefined): Promise<AttachedTable[]> {
    const leaveOut = (what: string, error: unknown): [] => {
      this.warn(`${what} is not listed: ${asNirvError(error).message}`);
      return [];
    };
    const listings = this.within(database).map(async (each) => {
      const names = await this.engine.listTables(each).catch((error: unknown) => {
        if (!this.isMain(database)) throw error;
        return leaveOut(`source "${each}"`, error);
      });
      const paths = names.map(({ schema, name }) => (schema === undefined ? name : `${schema}.${name}`));
      return pLimit(CONCURRENT_DESCRIPTIONS).map(paths, (name) =>
        this.describe(each, name).then(
          (table) => (table ? [{ ...table, name }] : []),
          (error: unknown) => leaveOut(`table "${each}.${name}"`, error),
        ),
      );
    });
    return (await Promise.all(listings)).flat(2);
  }

  private named(database: string): string[] {
    return this.databases.filter((name) => name.toLowerCase() === database.toLowerCase());
  }

  private within(database = 'main'): string[] {
    const named = this.isMain(database) ? this.databases : this.named(database);
    if (named.length > 0 || ['main', 'temp'].includes(database.toLowerCase())) return named;
    throw new SqliteError(`unknown database ${database}`, 'SQLITE_ERROR');
  }

  private async describe(database: string, name: string): Promise<AttachedTable | undefined> {
    try {
      const { table } = await this.engine.describeTable(`${database}.${name}`);
      const fromSqlite = this.engine.sources.some((each) => each.name === database && each.type === 'SQLite');
      const columns = table.columns.map((column) => {
        const declaration = (fromSqlite ? column.nativeType : undefined) ?? declarationOf(column.type);
        // A rowid is never NULL, but is seldom declared so.
        const isRowid = fromSqlite && declaration === 'INTEGER' && table.primaryKey?.join() === column.name;
        return { ...column, declaration, notNull: !column.nullable && !isRowid };
      });
      return { ...table, database, columns };
    } catch (error) {
      if (asNirvError(error).code === SqlState.undefinedTable) return undefined;
      throw error;
    }
  }
}
