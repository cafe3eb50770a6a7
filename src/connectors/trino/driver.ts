import { isDeepStrictEqual } from 'node:util';
import { trinoDialect } from '../../sql/dialects/trino/index.js';
import { NirvError, present, SqlState } from '../../sql/errors.js';
import type { Table, TableColumn, TableName } from '../../sql/plan/table.js';
import { TEXT } from '../../sql/types/sql-type.js';
import { formatOffset } from '../../sql/values/datetime-text.js';
import type { Dialect } from '../../sql/writer/dialect.js';
import { quoteIdentifier } from '../../sql/writer/quote.js';
import type { RemoteStatement } from '../../sql/writer/statement.js';
import type { Batches, CallContext, ConnectorConfig, ConnectorHost, ReadContext } from '../contract.js';
import { readAuthority } from '../http/settings.js';
import { convertRows } from '../sql/convert-rows.js';
import { portableZone } from '../sql/portable-zone.js';
import { StatelessDriver } from '../sql/stateless-driver.js';
import { TrinoClient } from './client.js';
import type { TrinoParameters } from './parameters.js';
import { typeOf, valueOf } from './values.js';

export class TrinoDriver extends StatelessDriver {
  private readonly client: TrinoClient;

  constructor(config: ConnectorConfig<TrinoParameters>, host: ConnectorHost) {
    super(host.name, config);
    this.client = new TrinoClient(host.name, present(config.connection_string), {
      ...config.parameters,
      ca: readAuthority(config.parameters.ca_file, host),
    });
  }

  dialect(): Dialect {
    return trinoDialect;
  }

  async listTables(context: CallContext): Promise<readonly TableName[]> {
    const sql = `SELECT table_schema, table_name FROM ${quoteIdentifier(this.client.catalog)}.information_schema.tables WHERE table_schema <> 'information_schema'`;
    const { rows } = await this.client.all(sql, context);
    return rows.map(([schema, name]) => ({
      schema: schema === this.client.schema ? undefined : String(schema),
      name: String(name),
    }));
  }

  async describe(
    { schema = this.client.schema, name }: TableName,
    context: CallContext,
    previous?: Table,
  ): Promise<Table | undefined> {
    const table =
      schema === undefined ? undefined : await this.reach([this.client.catalog, schema, name], context);
    if (!table) return undefined;
    const shapeOf = ({ columns }: Table): unknown =>
      columns.map((column) => [column.name, column.nativeType]);
    return previous && isDeepStrictEqual(shapeOf(previous), shapeOf(table))
      ? previous
      : this.withStatistics(table, context);
  }

  /** Trino ignores the case of names, and gives them in lower case. */
  async reach(given: readonly string[], context: CallContext): Promise<Table | undefined> {
    const path = given.map((part) => part.toLowerCase());
    if (path.some((part) => part === '' || part.includes('\0'))) return undefined;
    try {
      const { columns } = await this.client.all(
        `SELECT * FROM ${path.map(quoteIdentifier).join('.')} LIMIT 0`,
        context,
      );
      const described = columns.map(({ name, type }): TableColumn => ({
        name,
        type: typeOf(type) ?? TEXT,
        nullable: true,
        nativeType: type,
        onlyFetched: !typeOf(type),
      }));
      // Any table may be a view.
      return {
        catalog: path[0],
        schema: path[1],
        name: present(path[2]),
        columns: described,
        readsByZone: true,
      };
    } catch (error) {
      if (error instanceof NirvError && error.code === SqlState.schemaChanged) return undefined;
      throw error;
    }
  }

  async check(context: CallContext): Promise<string> {
    return `Trino ${String((await this.client.all('SELECT version()', context)).rows[0]?.[0])}`;
  }

  override async close(): Promise<void> {
    await super.close();
    this.client.close();
  }

  protected async *read({ text, columns }: RemoteStatement, context: ReadContext): Batches {
    for await (const { data = [] } of this.client.pages(text, context, this.zoneOf(context))) {
      for (const batch of convertRows(this.name, columns, data, valueOf)) {
        context.signal.throwIfAborted();
        yield batch;
      }
    }
  }

  /** Trino takes a region, or whole minutes east of UTC up to 14 hours. */
  private zoneOf(context: ReadContext): string {
    return portableZone(context, this.name, (seconds) =>
      seconds % 60 === 0 && Math.abs(seconds) <= 14 * 3600 ? formatOffset(seconds, true) : undefined,
    );
  }

  /** Not every catalog keeps any. */
  private async withStatistics(table: Table, context: CallContext): Promise<Table> {
    const name = [table.catalog, table.schema, table.name]
      .map((part) => quoteIdentifier(part ?? ''))
      .join('.');
    const { rows } = await this.client
      .all(`SHOW STATS FOR ${name}`, context)
      .catch(() => (context.signal.throwIfAborted(), { rows: [] }));
    const figure = (column: string | null, index: number): number | undefined =>
      Number(rows.find(([each]) => each === column)?.[index]) || undefined;
    return {
      ...table,
      estimatedRows: figure(null, 4),
      columns: table.columns.map((column) => ({ ...column, distinctValues: figure(column.name, 2) })),
    };
  }
}
