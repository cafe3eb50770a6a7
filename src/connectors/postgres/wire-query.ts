import pg from 'pg';
import { serialize } from 'pg-protocol';
import { TYPE_CATALOG } from '../../sql/types/catalog.js';
import { arrayOf, TEXT, type SqlType } from '../../sql/types/sql-type.js';
import { formatValue } from '../../sql/values/text.js';
import type { RemoteStatement } from '../../sql/writer/statement.js';

export function oidOf(type: SqlType): number {
  if (type.kind !== 'array') return TYPE_CATALOG[type.kind].oid;
  return type.element.kind === 'array' ? oidOf(type.element) : TYPE_CATALOG[type.element.kind].arrayOid;
}

export function parseMessage({ text, parameters }: RemoteStatement, name = ''): Buffer {
  return serialize.parse({ name, text, types: parameters.map(({ type }) => oidOf(type)) });
}

export function bindMessage({ parameters }: RemoteStatement, binary: boolean, name = ''): Buffer {
  const values = parameters.map(({ type, value }) => (value === null ? null : formatValue(value, type)));
  return serialize.bind({ statement: name, values, binary });
}

export const EXECUTE = Buffer.concat([serialize.execute(), serialize.sync()]);

/** A statement that nirv has written by hand. */
export interface Query {
  readonly text: string;
  /** A direct session prepares a named query once. */
  readonly name?: string;
  readonly values?: readonly (string | readonly string[] | null)[];
}

/** Runs a statement, with no Sync after it. With no `text`, it is prepared already. `describes` asks for its columns. */
export function runMessages({ text, name = '', values = [] }: Partial<Query>, describes = false): Buffer[] {
  const texts = values.map((value) =>
    value === null || typeof value === 'string' ? value : formatValue(value, arrayOf(TEXT)),
  );
  return [
    // An earlier try may have prepared it before it failed.
    ...(text !== undefined && name !== '' ? [serialize.close({ type: 'S', name })] : []),
    ...(text === undefined ? [] : [serialize.parse({ name, text })]),
    serialize.bind({ statement: name, values: texts }),
    ...(describes ? [serialize.describe({ type: 'P' })] : []),
    serialize.execute(),
  ];
}

/**
 * One statement in one round trip. Binary rows are byte for byte those of a binary COPY and come as fast,
 * but unlike COPY a statement takes parameters and says what types its columns have.
 */
export function statementMessages(statement: RemoteStatement, binary: boolean): Buffer[] {
  return [
    parseMessage(statement),
    bindMessage(statement, binary),
    serialize.describe({ type: 'P' }),
    EXECUTE,
  ];
}

const parserOf = pg.types.getTypeParser as (oid: number) => (text: string) => unknown;

/** Messages of the extended protocol, ending in Sync, as a query that pg can wait on. */
export class WireQuery implements pg.Submittable {
  /** Known before the first row arrives. */
  fields: readonly pg.FieldDef[] = [];
  /** The rows that reached pg, which those of a read do not. */
  readonly records: pg.QueryResultRow[] = [];
  /** The tags of the statements that have completed. */
  readonly tags: string[] = [];
  /** How many rows the server says that the last statement sent. */
  readonly done: Promise<number>;

  private resolve!: (rows: number) => void;
  private reject!: (error: Error) => void;
  private rows = NaN;

  constructor(private readonly messages: readonly Buffer[]) {
    this.done = new Promise((resolve, reject) => {
      this.resolve = resolve;
      this.reject = reject;
    });
  }

  submit({ stream }: pg.Connection): void {
    if (stream.writable) stream.write(Buffer.concat(this.messages));
  }

  // pg calls the rest as the server's messages arrive.

  handleRowDescription({ fields }: { fields: pg.FieldDef[] }): void {
    this.fields = fields;
  }

  handleDataRow({ fields: texts }: { fields: (string | null)[] }): void {
    const entries = this.fields.map(({ name, dataTypeID }, index): [string, unknown] => {
      const text = texts[index] ?? null;
      return [name, text === null ? null : parserOf(dataTypeID)(text)];
    });
    this.records.push(Object.fromEntries(entries));
  }

  handleCommandComplete({ text }: { text: string }): void {
    this.tags.push(text);
    this.rows = Number(text.slice(text.lastIndexOf(' ') + 1));
  }

  handleCopyInResponse(): void {
    // The data has been sent already, or is on its way.
  }

  handleReadyForQuery(): void {
    this.resolve(this.rows);
  }

  handleError(error: Error): void {
    this.reject(error);
  }
}
