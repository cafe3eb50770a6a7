import type { Engine, Session } from '../../../engine/index.js';
import { didYouMean } from '../../../sql/errors.js';
import type { Table } from '../../../sql/plan/table.js';
import { databasesOf } from '../../catalog/databases.js';
import { Er, MysqlError } from '../errors.js';
import { SYSTEM_DATABASES } from './system-databases.js';
import type { Database } from './view.js';

const SYSTEM: readonly Database[] = Object.entries(SYSTEM_DATABASES).map(([name, tables]) => ({
  name,
  isSystem: true,
  tables,
}));

/** The sources as MySQL's databases. Each connector is one, and each other schema of its source is `connector.schema`. */
export class Catalog {
  constructor(
    private readonly engine: Engine,
    private readonly session: Session,
  ) {}

  private get sources(): string[] {
    return this.session.sources
      .map(({ name }) => name)
      .filter((name) => !Object.hasOwn(SYSTEM_DATABASES, name));
  }

  async databases(names: readonly string[] | undefined, signal: AbortSignal): Promise<Database[]> {
    const own = await databasesOf(this.engine, this.session, names, signal, Object.keys(SYSTEM_DATABASES));
    return [...SYSTEM.filter(({ name }) => names?.includes(name) ?? true), ...own];
  }

  /** The name as the catalog spells it. A connector's own is found without asking its source. */
  async databaseName(given: string, signal: AbortSignal): Promise<string> {
    const known = [...SYSTEM.map(({ name }) => name), ...this.sources];
    const name =
      known.find((each) => each === given) ??
      known.find((each) => each.toLowerCase() === given.toLowerCase()) ??
      (await this.databases([given], signal))[0]?.name;
    if (name !== undefined) return name;
    throw new MysqlError(Er.unknownDatabase, `Unknown database '${given}'`, {
      hint: didYouMean(given, known) ?? `Each connector is a database: ${this.sources.join(', ')}.`,
    });
  }

  async table(database: string, name: string, signal: AbortSignal): Promise<Table> {
    const [{ tables, isSystem } = { tables: [], isSystem: false }] = await this.databases([database], signal);
    const table = tables.find(
      (each) => each.name === name || (isSystem && each.name.toLowerCase() === name.toLowerCase()),
    );
    if (table) return table;
    throw new MysqlError(Er.unknownTable, `Table '${database}.${name}' doesn't exist`, {
      hint: didYouMean(
        name,
        tables.map((each) => each.name),
      ),
    });
  }
}
