import type pg from 'pg';
import { TYPE_CATALOG, type SqlType } from '../../sql/types.js';
import { formatValue } from '../../sql/values/text.js';
import type { RemoteStatement } from '../../sql/writer/statement.js';

/** pg's connection as it is: its declared types are out of date. */
interface Wire {
  readonly stream: pg.Connection['stream'];
  parse(message: { text: string; types: number[] }): void;
  bind(message: { values: (string | null)[]; binary: boolean }): void;
  describe(message: { type: 'P' }): void;
  execute(): void;
  sync(): void;
}

export function oidOf(type: SqlType): number {
  if (type.kind !== 'array') return TYPE_CATALOG[type.kind].oid;
  return type.element.kind === 'array' ? oidOf(type.element) : TYPE_CATALOG[type.element.kind].arrayOid;
}

/**
 * One statement with binary results, in one round trip. Its rows are byte for byte those of a binary COPY
 * and come as fast, but unlike COPY it takes parameters and says what types its columns have.
 */
export class BinaryQuery implements pg.Submittable {
  /** Known before the first row arrives. */
  fields: readonly pg.FieldDef[] = [];
  /** How many rows the server says it sent. */
  readonly done: Promise<number>;

  private readonly values: (string | null)[];
  private resolve: (rows: number) => void = () => undefined;
  private reject: (error: Error) => void = () => undefined;
  private rows = NaN;

  constructor(private readonly statement: RemoteStatement) {
    this.values = statement.parameters.map(({ type, value }) =>
      value === null ? null : formatValue(value, type),
    );
    this.done = new Promise((resolve, reject) => ([this.resolve, this.reject] = [resolve, reject]));
  }

  submit(connection: pg.Connection): void {
    const wire = connection as unknown as Wire;
    wire.stream.cork();
    wire.parse({
      text: this.statement.text,
      types: this.statement.parameters.map(({ type }) => oidOf(type)),
    });
    wire.bind({ values: this.values, binary: true });
    wire.describe({ type: 'P' });
    wire.execute();
    wire.sync();
    wire.stream.uncork();
  }

  // pg calls the rest as the server's messages arrive.

  handleRowDescription({ fields }: { fields: pg.FieldDef[] }): void {
    this.fields = fields;
  }

  handleCommandComplete({ text }: { text: string }): void {
    this.rows = Number(text.split(' ').at(-1));
  }

  handleReadyForQuery(): void {
    this.resolve(this.rows);
  }

  handleError(error: Error): void {
    this.reject(error);
  }
}
