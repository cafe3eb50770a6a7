import type { Parameter } from '../../engine/index.js';
import { bitAt } from '../../sql/arrow/decode.js';
import { present } from '../../sql/errors.js';
import type { SqlType } from '../../sql/types/sql-type.js';
import type { Charset } from './charsets.js';
import { Er, MysqlError } from './errors.js';
import { NULL_PARAMETER, readParameter, stringParameter } from './parameters.js';
import { malformed, type PayloadReader } from './payload-reader.js';
import type { RowStream } from './rows/row-stream.js';
import type { Runnable } from './statements/runnable.js';

/** What holding a piece of long data costs, however short it is. */
const LEAST_PIECE_BYTES = 128;

/** A statement that the server keeps, with what the client has sent towards its next run. */
export class PreparedStatement {
  cursor?: RowStream;
  longDataBytes = 0;
  private readonly longData = new Map<number, Buffer[]>();
  /** Sending long data has no answer, so its fault waits for the run. */
  private fault?: MysqlError;
  /** A client sends them only when they change. */
  private sentTypes?: readonly number[];

  constructor(
    readonly text: string,
    readonly runnable: Runnable,
    private readonly expected: readonly (SqlType | undefined)[],
  ) {}

  /** `room` is how many more bytes the connection may hold. */
  addLongData(index: number, bytes: Buffer, room: number): void {
    if (index >= this.expected.length)
      this.fault ??= new MysqlError(
        Er.wrongArguments,
        `long data was sent for parameter ${index + 1}, which the statement does not have`,
      );
    if (bytes.length > room)
      this.fault ??= new MysqlError(
        Er.limitReached,
        'the long data of this connection is larger than max_allowed_packet',
      );
    if (this.fault) return;
    const parts = this.longData.get(index) ?? [];
    parts.push(Buffer.from(bytes));
    this.longData.set(index, parts);
    this.longDataBytes += Math.max(bytes.length, LEAST_PIECE_BYTES);
  }

  /** Reads the rest of an execute command, and uses up the long data. */
  readParameters(fields: PayloadReader, charset: Charset): Parameter[] {
    try {
      if (this.fault) throw this.fault;
      const { expected } = this;
      if (expected.length === 0) return [];
      const nulls = fields.bytes(Math.ceil(expected.length / 8));
      if (fields.integer(1) !== 0) this.sentTypes = expected.map(() => fields.integer(2));
      if (!this.sentTypes) throw malformed('the types of the parameters were never sent');
      const parameters = this.sentTypes.map((sentAs, index) => {
        const slot = { sentAs, expected: expected[index], charset };
        if (this.longData.has(index))
          return stringParameter(Buffer.concat(present(this.longData.get(index))), slot);
        return bitAt(nulls, index) ? NULL_PARAMETER : readParameter(fields, slot);
      });
      fields.finish();
      return parameters;
    } finally {
      this.dropLongData();
    }
  }

  dropLongData(): void {
    this.longData.clear();
    this.longDataBytes = 0;
    this.fault = undefined;
  }

  async closeCursor(): Promise<void> {
    const { cursor } = this;
    this.cursor = undefined;
    await cursor?.close();
  }
}
