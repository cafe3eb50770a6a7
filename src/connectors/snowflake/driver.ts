import { isDeepStrictEqual } from 'node:util';
import { snowflakeDialect as dialect } from '../../sql/dialects/snowflake/index.js';
import { NirvError, present, SqlState } from '../../sql/errors.js';
import type { Table, TableColumn, TableName } from '../../sql/plan/table.js';
import { TEXT } from '../../sql/types/sql-type.js';
import { swapCase } from '../../sql/values/letter-case.js';
import type { Dialect } from '../../sql/writer/dialect.js';
import type { RemoteStatement } from '../../sql/writer/statement.js';
import type { Batches, CallContext, ConnectorConfig, ConnectorHost, ReadContext } from '../contract.js';
import { convertRows } from '../sql/convert-rows.js';
import { StatelessDriver } from '../sql/stateless-driver.js';
import { SnowflakeClient } from './client.js';
import type { SnowflakeParameters } from './parameters.js';
import { sessionZone, storedName } from './session.js';
import { typeOf, valueOf } from './values.js';

const TABLES = `SELECT table_schema, table_name, row_count FROM information_schema.tables WHERE table_schema <> 'INFORMATION_SCHEMA'`;

export class SnowflakeDriver extends StatelessDriver {
  private readonly client: SnowflakeClient;
  private readonly schema: string;

  constructor(config: ConnectorConfig<SnowflakeParameters>, host: ConnectorHost) {
    super(host.name, config);
    this.client = new SnowflakeClient(present(config.connection_string), config.parameters, host);
    this.schema = swapCase(storedName(config.parameters.schema));
  }

  dialect(): Dialect {
    return dialect;
  }

  async listTables(context: CallContext): Promise<readonly TableName[]> {
    const names = (await this.client.all(TABLES, context)).rows.map((row) =>
      row.map((name) => swapCase(name ?? '')),
    );
    return names.map(([schema, name = '']) => ({
      schema: schema === this.schema ? undefined : schema,
      name,
    }));
  }

  async describe(
    { schema = this.schema, name }: TableName,
    context: CallContext,
    previous?: Table,
  ): Promise<Table | undefined> {
    if (name === '' || (schema + name).includes('\0')) return undefined;
    const found = await this.client
      .all(`SELECT * FROM ${dialect.identifier(schema)}.${dialect.identifier(name)} LIMIT 0`, context)
      .catch((error: unknown) => {
        if (!(error instanceof NirvError && error.code === SqlState.schemaChanged)) throw error;
      });
    if (!found) return undefined;
    const columns = found.columns.map((each): TableColumn => ({
      name: swapCase(each.name),
      type: typeOf(each) ?? TEXT,
      nullable: true,
      nativeType: /^time/i.test(each.type) ? `${each.type.toLowerCase()}(${each.scale ?? 9})` : undefined,
      collation: each.collation || undefined,
      onlyFetched: !typeOf(each),
    }));
    if (previous && isDeepStrictEqual(previous.columns, columns)) return previous;
    const [inSchema, named] = [schema, name].map((part) => dialect.literal(swapCase(part), TEXT));
    const { rows } = await this.client.all(
      `${TABLES} AND table_schema = ${present(inSchema)} AND table_name = ${present(named)}`,
      context,
    );
    // Only a table has a row count.
    const count = rows[0]?.[2] ?? null;
    return { schema, name, columns, estimatedRows: Number(count) || undefined, readsByZone: count === null };
  }

  async check(context: CallContext): Promise<string> {
    return `Snowflake ${(await this.client.all('SELECT current_version()', context)).rows[0]?.[0] ?? ''}`;
  }

  override async close(): Promise<void> {
    await super.close();
    this.client.close();
  }

  protected async *read({ text, columns }: RemoteStatement, context: ReadContext): Batches {
    for await (const { rows } of this.client.partitions(text, context, sessionZone(context, this.name))) {
      for (const batch of convertRows(this.name, columns, rows, valueOf)) {
        context.signal.throwIfAborted();
        yield batch;
      }
    }
  }
}
