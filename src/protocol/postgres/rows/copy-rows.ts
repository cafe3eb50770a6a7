/** The messages of COPY … TO STDOUT. Each CopyData holds one row, which drivers that parse rows rely on. */
import type { RecordBatch } from 'apache-arrow';
import { copyLines, type CopyOptions } from '../../../sql/cells/copy-lines.js';
import { encodeColumn } from '../../../sql/arrow/encode.js';
import { TEXT } from '../../../sql/types/sql-type.js';
import { storedCells } from '../../../sql/cells/cells.js';
import { COPY_DONE, copyData, copyResponse } from '../backend-messages.js';
import { int16, int32 } from '../field-bytes.js';
import { binaryCopyRows, COPY_DATA, encodeColumns, type RowShape } from './data-rows.js';

export const BINARY_SIGNATURE = Buffer.from('PGCOPY\n\xff\r\n\0', 'latin1');
/** The signature, no flags, and no extension. */
const BINARY_HEADER = Buffer.concat([BINARY_SIGNATURE, int32(0), int32(0)]);
const BINARY_TRAILER = int16(-1);

export class CopyRows {
  private readonly shape: RowShape;
  /** The binary header shares a message with whatever follows it. */
  private unsentHeader?: Buffer = BINARY_HEADER;

  constructor(
    private readonly options: CopyOptions,
    { columns, zone }: RowShape,
  ) {
    this.shape = { columns, zone, formats: columns.map(() => (this.isBinary ? 'binary' : 'text')) };
  }

  start(): Buffer {
    const { options, shape, isBinary } = this;
    const response = copyResponse('out', isBinary ? 'binary' : 'text', shape.columns.length);
    if (!options.header) return response;
    const names = shape.columns.map(({ name }) => {
      const data = encodeColumn([name], TEXT);
      return { data, cells: storedCells(data) };
    });
    return Buffer.concat([response, copyLines(names, 1, { ...options, forceQuote: [] }, COPY_DATA)]);
  }

  /** Encodes `length` rows of the batch, from `start`. */
  rows(batch: RecordBatch, start: number, length: number): Buffer {
    const columns = encodeColumns(batch, start, length, this.shape);
    if (!this.isBinary) return copyLines(columns, length, this.options, COPY_DATA);
    const rows = binaryCopyRows(columns, length);
    if (!this.unsentHeader) return rows;
    const firstEnd = 1 + rows.readInt32BE(1);
    return Buffer.concat([this.afterHeader(rows.subarray(5, firstEnd)), rows.subarray(firstEnd)]);
  }

  end(): Buffer {
    return this.isBinary ? Buffer.concat([this.afterHeader(BINARY_TRAILER), COPY_DONE]) : COPY_DONE;
  }

  private get isBinary(): boolean {
    return this.options.format === 'binary';
  }

  private afterHeader(bytes: Buffer): Buffer {
    const header = this.unsentHeader;
    this.unsentHeader = undefined;
    return copyData(header ? [header, bytes] : [bytes]);
  }
}
