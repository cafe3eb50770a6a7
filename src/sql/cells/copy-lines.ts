/** COPY's text and CSV formats. Whatever needs escaping is ASCII, so the work is done on UTF-8 bytes. */
import type { Data, RecordBatch } from 'apache-arrow';
import { present } from '../errors.js';
import type { Field } from '../types/sql-type.js';
import { UTC } from '../values/time-zone.js';
import { isNullAt, type Cells } from './cells.js';
import { textCells } from './text-cells.js';

/** How COPY lays out its rows, with the defaults filled in. */
export interface CopyOptions {
  readonly format: 'text' | 'csv' | 'binary';
  readonly header: boolean;
  readonly delimiter: string;
  readonly null: string;
  readonly quote: string;
  readonly escape: string;
  /** The positions of the columns that CSV always quotes. */
  readonly forceQuote: readonly number[];
}

export const COPY_TEXT: CopyOptions = {
  format: 'text',
  header: false,
  delimiter: '\t',
  null: '\\N',
  quote: '"',
  escape: '"',
  forceQuote: [],
};
export const COPY_CSV: CopyOptions = { ...COPY_TEXT, format: 'csv', delimiter: ',', null: '' };

export interface EncodedColumn {
  readonly data: Data;
  readonly cells: Cells;
}

const NEWLINE = 0x0a;
const BACKSLASH = 0x5c;
/** A message's type and length. */
const MESSAGE_HEADER = 5;
const TEXT_ESCAPES = { '\b': 'b', '\f': 'f', '\n': 'n', '\r': 'r', '\t': 't', '\v': 'v', '\\': '\\' };
/** Alone on a line, `\.` ends COPY's data. */
const END_MARKER = Buffer.from('\\.');

/** Writes `bytes` from `from` to `end` into `output` at `at`, and returns where it stopped. */
type CellWriter = (bytes: Buffer, from: number, end: number, output: Buffer, at: number) => number;

/** The batch's rows as bare lines, with times in UTC. */
export function textLines(batch: RecordBatch, fields: readonly Field[], options: CopyOptions): Buffer {
  const columns = fields.map(({ type }, index) => {
    const data = present(batch.data.children[index], 'a column');
    return { data, cells: textCells(data, type, UTC) };
  });
  return copyLines(columns, batch.numRows, options);
}

/** A line for each of the columns' `length` rows. With a `messageType`, each is a message of PostgreSQL's protocol. */
export function copyLines(
  columns: readonly EncodedColumn[],
  length: number,
  options: CopyOptions,
  messageType?: number,
): Buffer {
  const nullBytes = Buffer.from(options.null);
  const delimiter = options.delimiter.charCodeAt(0);
  const fields = columns.map(({ data, cells }, index) => ({
    data,
    hasNulls: data.nullCount > 0,
    ...cells,
    write:
      options.format === 'csv'
        ? csvWriter(options, options.forceQuote.includes(index), columns.length === 1)
        : textWriter(options),
  }));
  const output = Buffer.allocUnsafe(mostBytes(columns, length, nullBytes.length));
  let at = 0;
  for (let row = 0; row < length; row++) {
    const start = at;
    if (messageType) at += MESSAGE_HEADER;
    for (const { data, hasNulls, bytes, starts, ends, write } of fields) {
      if (hasNulls && isNullAt(data, row)) at += nullBytes.copy(output, at);
      else at = write(bytes, starts[row] ?? 0, ends[row] ?? 0, output, at);
      output[at++] = delimiter;
    }
    if (fields.length === 0) at++;
    output[at - 1] = NEWLINE;
    if (!messageType) continue;
    output[start] = messageType;
    output.writeInt32BE(at - start - 1, start + 1);
  }
  return output.subarray(0, at);
}

/** At worst every byte is escaped, and every value has two quotes and a delimiter. */
function mostBytes(columns: readonly EncodedColumn[], length: number, nullLength: number): number {
  let size = length * (MESSAGE_HEADER + 1);
  for (const { data, cells } of columns) {
    size += 3 * length + nullLength * data.nullCount;
    for (let row = 0; row < length; row++) size += 2 * ((cells.ends[row] ?? 0) - (cells.starts[row] ?? 0));
  }
  return size;
}

/** For each byte, the one that it maps to, or 0. */
function byteMap(pairs: Readonly<Record<string, string>>): Uint8Array {
  const map = new Uint8Array(256);
  for (const [from, to] of Object.entries(pairs)) map[from.charCodeAt(0)] = to.charCodeAt(0);
  return map;
}

/** Writes each byte that `escapes` maps as `escape`, then what it maps to. */
function escapingWriter(escape: number, escapes: Uint8Array): CellWriter {
  return (bytes, from, end, output, at) => {
    while (from < end) {
      const byte = bytes[from++] ?? 0;
      const escaped = escapes[byte] ?? 0;
      if (escaped !== 0) output[at++] = escape;
      output[at++] = escaped || byte;
    }
    return at;
  };
}

function textWriter({ delimiter }: CopyOptions): CellWriter {
  return escapingWriter(BACKSLASH, byteMap({ [delimiter]: delimiter, ...TEXT_ESCAPES }));
}

function csvWriter(options: CopyOptions, alwaysQuoted: boolean, isOnlyColumn: boolean): CellWriter {
  const { delimiter, quote, escape } = options;
  const special = byteMap({ [delimiter]: delimiter, [quote]: quote, '\n': '\n', '\r': '\r' });
  const reserved = [Buffer.from(options.null), ...(isOnlyColumn ? [END_MARKER] : [])];
  const writeEscaped = escapingWriter(escape.charCodeAt(0), byteMap({ [quote]: quote, [escape]: escape }));
  const quoteByte = quote.charCodeAt(0);
  const isReserved = (bytes: Buffer, from: number, end: number): boolean =>
    reserved.some((word) => word.length === end - from && word.compare(bytes, from, end) === 0);

  return (bytes, from, end, output, at) => {
    if (!alwaysQuoted && !isReserved(bytes, from, end)) {
      let [source, target] = [from, at];
      while (source < end && special[bytes[source] ?? 0] === 0) output[target++] = bytes[source++] ?? 0;
      if (source === end) return target;
    }
    output[at] = quoteByte;
    const last = writeEscaped(bytes, from, end, output, at + 1);
    output[last] = quoteByte;
    return last + 1;
  };
}
