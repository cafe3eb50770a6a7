/** Reads COPY's text and CSV formats. Until a field is whole, each character of a string here stands for one byte. */
import type { CopyOptions } from '../../../sql/cells/copy-lines.js';
import { asNirvError, NirvError, SqlState } from '../../../sql/errors.js';
import type { Field } from '../../../sql/types/sql-type.js';
import { decodeText } from '../field-reader.js';

const END_MARKER = '\\.';
const ESCAPED: Partial<Record<string, string>> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' };

function badFormat(message: string, hint?: string): NirvError {
  return new NirvError(SqlState.badFileFormat, message, { hint });
}

/** Finds the line ends that are neither quoted nor escaped. */
class Lines {
  private rest = '';
  private scanned = 0;
  private quoted = false;
  private ending?: string;

  constructor(
    private readonly options: CopyOptions,
    private readonly mostBytes: number,
  ) {}

  *take(piece: string, isLast: boolean): Iterable<string> {
    const { format, quote, escape } = this.options;
    const text = this.rest + piece;
    // What a character means may depend on the next.
    const end = isLast ? text.length : text.length - 1;
    let [start, at] = [0, this.scanned];
    for (; at < end; at++) {
      const character = text[at];
      if (
        format === 'text'
          ? character === '\\'
          : this.quoted && character === escape && (text[at + 1] === quote || text[at + 1] === escape)
      )
        at++;
      else if (format === 'csv' && character === quote) this.quoted = !this.quoted;
      else if (!this.quoted && (character === '\n' || character === '\r')) {
        const ending = character === '\r' && text[at + 1] === '\n' ? '\r\n' : character;
        const line = text.slice(start, at);
        if (ending !== (this.ending ??= ending) && line !== END_MARKER)
          throw badFormat(
            'a line break in the data differs from the first',
            `${format === 'csv' ? 'Quote' : 'Escape'} those that belong to a value.`,
          );
        yield line;
        start = (at += ending.length - 1) + 1;
      }
    }
    [this.rest, this.scanned] = [text.slice(start), at - start];
    if (isLast && this.quoted) throw badFormat('unterminated CSV quoted field');
    if (isLast && this.rest !== '') yield this.rest;
    if (this.rest.length > this.mostBytes)
      throw new NirvError(
        SqlState.programLimitExceeded,
        `a row of COPY is over the limit of ${this.mostBytes} bytes`,
      );
  }
}

function unescaped(field: string): string {
  return field.replace(
    /\\(?:([0-7]{1,3})|x([\da-fA-F]{1,2})|([^]?))/g,
    (_, octal?: string, hex?: string, other: string = '') => {
      if (other === '.') throw badFormat('end-of-copy marker is not alone on its line');
      const code = octal === undefined ? parseInt(hex ?? '', 16) : parseInt(octal, 8) & 0xff;
      return Number.isNaN(code) ? (ESCAPED[other] ?? other) : String.fromCharCode(code);
    },
  );
}

function textFields(line: string, { delimiter }: CopyOptions, nullText: string): (string | null)[] {
  const fields: (string | null)[] = [];
  for (let [start, at] = [0, 0]; at <= line.length; at++) {
    if (line[at] === '\\' && at + 1 < line.length) at++;
    else if (at === line.length || line[at] === delimiter) {
      const raw = line.slice(start, at);
      fields.push(raw === nullText ? null : raw.includes('\\') ? unescaped(raw) : raw);
      start = at + 1;
    }
  }
  return fields;
}

function csvFields(
  line: string,
  { delimiter, quote, escape }: CopyOptions,
  nullText: string,
): (string | null)[] {
  const fields: (string | null)[] = [];
  let [value, start, quoted, wasQuoted] = ['', 0, false, false];
  for (let at = 0; at <= line.length; at++) {
    const character = line[at];
    if (quoted && character === escape && (line[at + 1] === quote || line[at + 1] === escape)) {
      value += line.slice(start, at);
      start = ++at;
    } else if (character === quote) {
      value += line.slice(start, at);
      [start, quoted, wasQuoted] = [at + 1, !quoted, true];
    } else if (!quoted && (at === line.length || character === delimiter)) {
      value += line.slice(start, at);
      fields.push(!wasQuoted && value === nullText ? null : value);
      [value, start, wasQuoted] = ['', at + 1, false];
    }
  }
  return fields;
}

function asText(bytes: string | null): string | null {
  return bytes === null || /^[ -~]*$/.test(bytes) ? bytes : decodeText(Buffer.from(bytes, 'latin1'));
}

export async function* textRows(
  pieces: AsyncIterable<Buffer>,
  columns: readonly Field[],
  options: CopyOptions,
  mostBytes: number,
): AsyncIterable<(string | null)[][]> {
  const lines = new Lines(options, mostBytes);
  const nullText = Buffer.from(options.null).toString('latin1');
  let [lineNumber, hasEnded] = [1, false];
  const rowsIn = (piece: string, isLast: boolean): (string | null)[][] => {
    const rows: (string | null)[][] = [];
    try {
      for (const line of lines.take(piece, isLast)) {
        // PostgreSQL would drop it without a word.
        if (hasEnded && line !== '') throw badFormat('data follows the end-of-copy marker');
        hasEnded ||= line === END_MARKER;
        if (!hasEnded && !(options.header && lineNumber === 1)) {
          const fields = (options.format === 'csv' ? csvFields : textFields)(line, options, nullText);
          const missing = columns[fields.length];
          if (missing) throw badFormat(`missing data for column "${missing.name}"`);
          if (fields.length > columns.length) throw badFormat('extra data after last expected column');
          rows.push(fields.map(asText));
        }
        lineNumber++;
      }
    } catch (cause) {
      const { code, message, hint } = asNirvError(cause);
      throw new NirvError(code, message, { detail: `In line ${lineNumber}.`, hint, cause });
    }
    return rows;
  };
  for await (const piece of pieces) yield rowsIn(piece.toString('latin1'), false);
  yield rowsIn('', true);
}
