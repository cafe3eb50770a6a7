import { setImmediate, setTimeout } from 'node:timers/promises';
import { encodeColumn } from '../../sql/arrow/encode.js';
import { arrowSchema, makeBatch } from '../../sql/arrow/schema.js';
import { NirvError, present, SqlState } from '../../sql/errors.js';
import type { Table, TableColumn, TableName } from '../../sql/plan/table.js';
import type { Value } from '../../sql/values/value.js';
import type { Batches, CallContext, Connector, ReadContext, TableRequest } from '../contract.js';
import { generatedValue } from './generated-value.js';
import { fieldsOf, readCell, type MockParameters, type TableDefinition } from './parameters.js';
import { SAMPLE_TABLES } from './sample-tables.js';

/** Deterministic tables in memory, which can be told to be slow or to fail. It takes no pushdown. */
export class MockConnector implements Connector {
  private readonly definitions: ReadonlyMap<string, TableDefinition>;

  constructor(
    private readonly name: string,
    private readonly parameters: MockParameters,
  ) {
    this.definitions = new Map(Object.entries({ ...SAMPLE_TABLES, ...parameters.tables }));
  }

  async listTables({ signal }: CallContext): Promise<readonly TableName[]> {
    await this.answer(signal);
    return [...this.definitions.keys()].map((name) => ({ name }));
  }

  async describe(
    { path }: TableRequest,
    { signal }: CallContext,
    previous?: Table,
  ): Promise<Table | undefined> {
    const name = path.join('.');
    const definition = this.definitions.get(name);
    await this.answer(signal, definition?.describe_delay);
    if (!definition) return undefined;
    if (definition.fail_describe) throw this.failure(name, 'could not be described', 'fail_describe');
    return previous ?? { name, columns: fieldsOf(definition), estimatedRows: rowCount(definition) };
  }

  async *scan(table: Table, columns: readonly TableColumn[], context: ReadContext): Batches {
    const definition = present(this.definitions.get(table.name), 'a mock table');
    const { batch_rows, delay, fail_after } = definition;
    const schema = arrowSchema(columns);
    const end = Math.min(rowCount(definition), fail_after ?? Infinity);
    for (let start = 0; start < end; start += batch_rows) {
      // A real source lets sockets and timers run between batches, and cancelling depends on that.
      await setImmediate();
      await this.answer(context.signal, delay);
      const length = Math.min(batch_rows, end - start);
      const data = columns.map((column) =>
        encodeColumn(values(definition, column, start, length), column.type),
      );
      context.countBytes(data.reduce((sum, { byteLength }) => sum + byteLength, 0));
      yield makeBatch(schema, length, data);
    }
    await this.answer(context.signal, end === 0 ? delay : 0);
    if (fail_after !== undefined) throw this.failure(table.name, `failed after ${end} rows`, 'fail_after');
  }

  async check({ signal }: CallContext): Promise<string> {
    await this.answer(signal);
    return `Mock with ${this.definitions.size} tables`;
  }

  /** Stands for a round trip to the source. */
  private async answer(signal: AbortSignal, seconds = 0): Promise<void> {
    if (seconds > 0)
      await setTimeout(seconds * 1000, undefined, { signal }).catch(() => signal.throwIfAborted());
    signal.throwIfAborted();
    if (!this.parameters.down) return;
    throw new NirvError(SqlState.unableToConnect, `could not connect to source "${this.name}"`, {
      hint: 'Its parameters set down = true.',
    });
  }

  private failure(table: string, what: string, key: keyof TableDefinition): NirvError {
    return new NirvError(SqlState.sourceError, `${this.name}.${table} ${what}`, {
      hint: `Its parameters set ${key}.`,
    });
  }
}

function rowCount({ rows, row_count }: TableDefinition): number {
  return rows?.length ?? row_count ?? 0;
}

function values(
  { columns, rows }: TableDefinition,
  { name, type }: TableColumn,
  start: number,
  length: number,
): Value[] {
  if (!rows) return Array.from({ length }, (_, row) => generatedValue(start + row + 1, type));
  const index = Object.keys(columns).indexOf(name);
  return rows.slice(start, start + length).map((row) => readCell(row[index] ?? null, type));
}
