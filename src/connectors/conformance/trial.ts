import assert from 'node:assert/strict';
import type { Table, TableColumn } from '../../sql/plan/table.js';
import { typeKey, type Field } from '../../sql/types/sql-type.js';
import type { Batches, Connector, ReadContext, TableRequest } from '../contract.js';
import { asHeld, valuesOf, type Fixture, type TextRow } from './fixture.js';
import { assertSameRows, readContext, readRows } from './reading.js';
import { DEFAULT_POOL_SIZE, type Subject } from './subject.js';

/** One test of the suite. */
export interface Check {
  readonly title: string;
  readonly fixture: Fixture;
  run(trial: Trial): Promise<void>;
}

/** A fixture that is now at the source. */
export interface Made {
  readonly request: TableRequest;
  readonly expected: Fixture;
}

export function requestFor(name: string): TableRequest {
  return { path: name.split('.'), options: {} };
}

export async function make(subject: Subject, fixture: Fixture): Promise<Made> {
  const name = await subject.createTable(fixture.name, fixture.fields, valuesOf(fixture));
  return {
    request: requestFor(typeof name === 'string' ? name : fixture.name),
    expected: asHeld(subject, fixture),
  };
}

export function assertColumns(table: Table, fields: readonly Field[]): void {
  const summary = ({ name, type }: Field): string => `${name} ${typeKey(type)}`;
  assert.deepEqual(table.columns.map(summary), fields.map(summary));
}

/** An open connector, and the one table that a check works on. */
export class Trial {
  private constructor(
    readonly subject: Subject,
    readonly connector: Connector,
    readonly request: TableRequest,
    readonly table: Table,
    readonly expected: Fixture,
  ) {}

  static async start(
    subject: Subject,
    connector: Connector,
    { request, expected }: Made,
    previous?: Table,
  ): Promise<Trial> {
    const table = await connector.describe(request, readContext(), previous);
    assert.ok(table, `describe did not find ${request.path.join('.')}`);
    return new Trial(subject, connector, request, table, expected);
  }

  /** Enough tries to use up the pool twice over, if each kept its connection. */
  get beyondPool(): number {
    return (this.subject.poolSize ?? DEFAULT_POOL_SIZE) * 2 + 1;
  }

  column(name: string): TableColumn {
    return (
      this.table.columns.find((column) => column.name === name) ?? assert.fail(`no column is named ${name}`)
    );
  }

  scan(context: Partial<ReadContext> = {}, columns = this.table.columns): Batches {
    return this.connector.scan(this.table, columns, readContext(context));
  }

  read(context: Partial<ReadContext> = {}, columns = this.table.columns): Promise<TextRow[]> {
    return readRows(this.scan(context, columns), columns);
  }

  async assertRows(context: Partial<ReadContext> = {}): Promise<void> {
    assertSameRows(await this.read(context), this.expected.rows);
  }

  async assertTable(): Promise<void> {
    assertColumns(this.table, this.expected.fields);
    await this.assertRows();
  }
}
