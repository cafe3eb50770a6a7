import type { RecordBatch } from 'apache-arrow';
import type { Chunk, ExecuteOptions, Parameter, Result, Session, Statement } from '../../engine/index.js';
import { NirvError, SqlState } from '../../sql/errors.js';
import type { SpareControllers } from '../../sql/runtime/spare-controllers.js';
import type { Field } from '../../sql/types/sql-type.js';
import type { SocketWriter } from '../socket-writer.js';
import {
  commandComplete,
  EMPTY_QUERY,
  NO_DATA,
  PORTAL_SUSPENDED,
  rowDescription,
} from './backend-messages.js';
import type { Format } from './formats.js';
import { CopyRows } from './rows/copy-rows.js';
import { dataRows, type RowShape } from './rows/data-rows.js';
import { typeOid } from './type-oids.js';
import { StaleStatement } from './wire-errors.js';

/** Few enough to stay in the processor's cache, and to hold the event loop for about a millisecond. */
const ROWS_PER_WRITE = 4096;

/** What Bind adds to a statement. A simple query has none, and describes its rows as it starts. */
export interface Binding {
  readonly name: string;
  readonly parameters: readonly Parameter[];
  /** As the client was told, or will be if it asks. */
  readonly columns?: readonly Field[];
  readonly formats: readonly Format[];
}

/** What a portal uses of its connection. */
export interface PortalHost extends Pick<ExecuteOptions, 'copyIn'> {
  readonly session: Session;
  readonly output: SocketWriter;
  readonly spares: SpareControllers;
}

/** One run of a statement, which may send its rows a few at a time. */
export class Portal {
  /** Held from the first run until the result has ended. */
  private controller?: AbortController;
  private result?: Result<Chunk>;
  private batches?: AsyncIterator<Chunk, unknown>;
  private batch?: Chunk;
  private nextRow = 0;
  private failed = false;

  constructor(
    private readonly host: PortalHost,
    readonly statement: Statement | undefined,
    private readonly binding?: Binding,
  ) {}

  describe(): void {
    const { columns, formats } = this.binding ?? {};
    this.host.output.send(columns ? rowDescription(columns, formats) : NO_DATA);
  }

  /** Sends at most `maxRows` more rows, but all of a COPY. Returns the command's tag once it is complete. */
  async execute(maxRows = Infinity): Promise<string | undefined> {
    if (!this.statement) {
      this.host.output.send(EMPTY_QUERY);
      return undefined;
    }
    if (this.result || this.failed) this.checkResumable();
    try {
      const result = this.result ?? (await this.start(this.statement, maxRows));
      const shape = this.shapeOf(result);
      const sent = result.copy
        ? await this.copyOut(new CopyRows(result.copy, shape))
        : await this.sendRows((...rows) => dataRows(...rows, shape), maxRows);
      const isComplete = sent < maxRows || result.copy !== undefined;
      this.host.output.send(
        isComplete ? commandComplete(result.command, result.rowCount ?? sent) : PORTAL_SUSPENDED,
      );
      if (isComplete && this.controller) {
        this.host.spares.giveBack(this.controller);
        this.controller = undefined;
      }
      return isComplete ? result.command : undefined;
    } catch (error) {
      this.failed = true;
      await this.close();
      throw error;
    }
  }

  abort(reason: NirvError): void {
    this.controller?.abort(reason);
  }

  async close(): Promise<void> {
    const { batches, result } = this;
    this.batches = this.batch = undefined;
    if (!batches) return;
    try {
      await batches.return?.();
    } finally {
      await result?.close();
    }
  }

  private checkResumable(): void {
    if (this.host.session.transactionStatus === 'failed') {
      throw new NirvError(
        SqlState.inFailedTransaction,
        'current transaction is aborted, commands ignored until end of transaction block',
      );
    }
    if (this.failed || !this.result?.columns || this.result.copy) {
      throw new NirvError(
        SqlState.objectNotInPrerequisiteState,
        `portal "${this.binding?.name ?? ''}" cannot be run`,
      );
    }
  }

  private async start(statement: Statement, maxRows: number): Promise<Result<Chunk>> {
    const { binding } = this;
    const { session, copyIn } = this.host;
    const options = {
      copyIn,
      parameters: binding?.parameters,
      signal: (this.controller = this.host.spares.take()).signal,
    };
    const takesAllAsText = maxRows === Infinity && !binding?.formats.includes('binary');
    const result = await (takesAllAsText
      ? session.executeRelaying(statement, options)
      : session.execute(statement, options));
    this.result = result;
    this.batches = result.batches[Symbol.asyncIterator]();
    if (result.copy) return result;
    if (binding && !sameColumns(binding.columns, result.columns)) throw new StaleStatement();
    if (!binding && result.columns)
      this.host.output.send(rowDescription(result.columns, this.shapeOf(result).formats));
    return result;
  }

  /** The formats that Bind asks for win over a cursor's own. */
  private shapeOf({ columns = [], binary }: Result<Chunk>): RowShape {
    const formats = this.binding?.formats ?? (binary ? columns.map((): Format => 'binary') : []);
    return { columns, formats, zone: this.host.session.timeZone };
  }

  private async copyOut(copy: CopyRows): Promise<number> {
    this.host.output.send(copy.start());
    const sent = await this.sendRows((...rows) => copy.rows(...rows), Infinity);
    this.host.output.send(copy.end());
    return sent;
  }

  private async sendRows(
    encode: (batch: RecordBatch, start: number, length: number) => Buffer,
    maxRows: number,
  ): Promise<number> {
    let sent = 0;
    while (sent < maxRows) {
      const batch = await this.unsentBatch();
      this.controller?.signal.throwIfAborted();
      if (!batch) break;
      const relayed = 'messages' in batch;
      const length = relayed
        ? batch.numRows
        : Math.min(batch.numRows - this.nextRow, maxRows - sent, ROWS_PER_WRITE);
      this.host.output.send(relayed ? batch.messages : encode(batch, this.nextRow, length));
      this.nextRow += length;
      sent += length;
      await this.host.output.ready();
    }
    return sent;
  }

  private async unsentBatch(): Promise<Chunk | undefined> {
    while (this.batches && this.nextRow >= (this.batch?.numRows ?? 0)) {
      const next = await this.batches.next();
      this.nextRow = 0;
      if (next.done) this.batches = this.batch = undefined;
      else this.batch = next.value;
    }
    return this.batch;
  }
}

function sameColumns(described: readonly Field[] | undefined, actual: readonly Field[] | undefined): boolean {
  if (!described || !actual) return described === actual;
  return (
    described.length === actual.length &&
    described.every(
      ({ name, type }, index) =>
        name === actual[index]?.name && typeOid(type) === typeOid(actual[index].type),
    )
  );
}
