import { isDeepStrictEqual } from 'node:util';
import type { Data, DataType, Field as ArrowField } from 'apache-arrow';
import { encodeColumn } from '../../sql/arrow/encode.js';
import { pack, type Fields } from '../../sql/arrow/flight-messages.js';
import { arrowSchema, makeBatch } from '../../sql/arrow/schema.js';
import { flightDialect } from '../../sql/dialects/flight/index.js';
import { present, unsupported } from '../../sql/errors.js';
import type { Table, TableName } from '../../sql/plan/table.js';
import { fitValue } from '../../sql/types/fit.js';
import type { Field } from '../../sql/types/sql-type.js';
import { UTC } from '../../sql/values/time-zone.js';
import type { Value } from '../../sql/values/value.js';
import type { Dialect } from '../../sql/writer/dialect.js';
import type { RemoteStatement } from '../../sql/writer/statement.js';
import type { Batches, CallContext, ConnectorConfig, ConnectorHost, ReadContext } from '../contract.js';
import { inColumn } from '../sql/convert-rows.js';
import { StatelessDriver } from '../sql/stateless-driver.js';
import { FlightClient } from './client.js';
import type { FlightParameters } from './parameters.js';
import { parseFramedSchema } from './schema.js';
import { columnOf, typeOf } from './types.js';
import { needsNoConverting, valuesOf } from './values.js';

export class FlightDriver extends StatelessDriver {
  private readonly client: FlightClient;
  private readonly parameters: FlightParameters;
  private readonly written: Dialect;

  constructor(config: ConnectorConfig<FlightParameters>, host: ConnectorHost) {
    super(host.name, config);
    [this.client, this.parameters] = [new FlightClient(config, host), config.parameters];
    this.written = flightDialect(config.parameters.bytewise_text);
  }

  dialect(): Dialect {
    return this.written;
  }

  async listTables(context: CallContext): Promise<readonly TableName[]> {
    return (await this.tables({}, context)).map(([, schema, name]) => ({
      schema: (schema !== this.parameters.schema && (schema as string | null)) || undefined,
      name: name as string,
    }));
  }

  /** Names are patterns to the server, so more than one may match. */
  async describe(
    { schema = this.parameters.schema, name }: TableName,
    context: CallContext,
    previous?: Table,
  ): Promise<Table | undefined> {
    const pattern = (text: string): string => text.replaceAll('\\', '_');
    const found = await this.tables(
      { schema: schema && pattern(schema), table: pattern(name), includeSchema: true },
      context,
    );
    const row = found.find(
      ([, itsSchema, itsName]) => itsName === name && (itsSchema || undefined) === schema,
    );
    if (!row) return undefined;
    const columns = parseFramedSchema(row[4] as Uint8Array).fields.map(columnOf);
    const table = { catalog: this.parameters.catalog, schema, name, columns };
    return isDeepStrictEqual(previous, table) ? previous : table;
  }

  async check(context: CallContext): Promise<string> {
    return `Flight SQL, ${(await this.tables({}, context)).length} tables`;
  }

  override async close(): Promise<void> {
    await super.close();
    this.client.close();
  }

  protected async *read({ text, columns }: RemoteStatement, context: ReadContext): Batches {
    const own = arrowSchema(columns);
    for await (const batch of this.client.run(pack('CommandStatementQuery', { query: text }), context)) {
      const children = columns.map((column, index) =>
        this.converted(present(batch.columns[index]), present(batch.fields[index]), column),
      );
      yield makeBatch(own, batch.rows, children);
    }
  }

  private converted(data: Data, field: ArrowField<DataType>, column: Field): Data {
    try {
      if (needsNoConverting(data.type, column.type)) return data;
      const type = typeOf(field);
      if (!type)
        throw unsupported("Arrow's union type", {
          hint: 'Leave the column out, or cast it in a view at the source.',
        });
      return encodeColumn(
        valuesOf(data).map((value) => fitValue(value, type, column, UTC)),
        column.type,
      );
    } catch (error) {
      throw inColumn(this.name, column, error);
    }
  }

  private async tables(filters: Fields<'CommandGetTables'>, context: CallContext): Promise<Value[][]> {
    const rows: Value[][] = [];
    for await (const batch of this.client.run(
      pack('CommandGetTables', { catalog: this.parameters.catalog, ...filters }),
      context,
    )) {
      const columns = batch.columns.map(valuesOf);
      for (let row = 0; row < batch.rows; row++) rows.push(columns.map((values) => values[row] ?? null));
    }
    return rows;
  }
}
