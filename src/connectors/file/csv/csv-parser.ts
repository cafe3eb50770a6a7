import { malformedLine, type DataFile } from '../data-file.js';
import { MAX_RECORD_LENGTH } from '../text/grid.js';
import { countLineEnds } from '../text/read-text.js';

export interface CsvDialect {
  /** Absent when each record is one value. */
  readonly delimiter?: string;
  readonly quote: string;
  /** Lines to pass over unparsed. */
  readonly skip: number;
}

export interface CsvRecord {
  /** Where it starts, counted from 1. */
  readonly line: number;
  readonly cells: readonly string[];
  /** Which cells were in quotes. Absent when the line has no quote. */
  readonly quoted?: readonly boolean[];
}

const QUOTE_HINT =
  "Double each quote within a quoted value. If quotes are plain characters here, set quote => ''.";

/** Nothing but spaces and delimiters. */
export function isBlank({ cells, quoted }: CsvRecord): boolean {
  return !quoted?.includes(true) && cells.every((cell) => cell.trim() === '');
}

/**
 * RFC 4180, with any line ends and with spaces around quotes. Unlike the common libraries it tells both
 * the line of a record and which cells were quoted, at a speed fit for whole files.
 */
export class CsvParser {
  private text = '';
  private at = 0;
  private line = 1;
  /** An unfinished record is parsed again only once the buffer has doubled, so a long one takes linear time. */
  private retryAt = 0;
  private readonly lineEnd = /[\r\n]|$/g;

  constructor(
    private readonly file: DataFile,
    private readonly dialect: CsvDialect,
  ) {}

  /** The records that this piece completes. No piece may end within a CRLF. */
  *push(piece: string, isLast: boolean): Generator<CsvRecord> {
    this.text = this.text.slice(this.at) + piece;
    this.at = 0;
    if (this.text.length < this.retryAt && !isLast) return;
    while (this.at < this.text.length) {
      const record = this.next(isLast);
      if (!record) break;
      if (record.line > this.dialect.skip) yield record;
    }
    const pending = this.text.length - this.at;
    if (pending > MAX_RECORD_LENGTH)
      throw this.malformed('a record is over 16 MB long, or a quote is never closed');
    this.retryAt = Math.min(pending * 2, MAX_RECORD_LENGTH);
  }

  private next(isLast: boolean): CsvRecord | undefined {
    const { text, line } = this;
    const { delimiter, quote, skip } = this.dialect;
    const end = this.endOfLine(this.at);
    if (end === text.length && !isLast) return undefined;
    const whole = text.slice(this.at, end);
    if (quote !== '' && line > skip && whole.includes(quote)) return this.nextQuoted(end, isLast);
    this.advance(end, 0);
    return { line, cells: delimiter === undefined ? [whole] : whole.split(delimiter) };
  }

  private nextQuoted(firstLineEnd: number, isLast: boolean): CsvRecord | undefined {
    const { text, line } = this;
    const { delimiter, quote } = this.dialect;
    const cells: string[] = [];
    const quoted: boolean[] = [];
    let lineEnd = firstLineEnd;
    for (let start = this.at, end; ; start = end + 1) {
      const opening = this.afterSpaces(start);
      const isQuoted = text[opening] === quote;
      if (isQuoted) {
        let closing = text.indexOf(quote, opening + 1);
        while (closing >= 0 && text[closing + 1] === quote) closing = text.indexOf(quote, closing + 2);
        if (closing < 0 && isLast) throw this.malformed('a quote is never closed');
        if (closing < 0) return undefined;
        cells.push(text.slice(opening + 1, closing).replaceAll(quote + quote, quote));
        end = this.afterSpaces(closing + 1);
        if (end > lineEnd) lineEnd = this.endOfLine(end);
        if (end < lineEnd && text[end] !== delimiter) throw this.malformed('text follows a closing quote');
      } else {
        for (end = start; end < lineEnd && text[end] !== delimiter;) end++;
        cells.push(text.slice(start, end));
      }
      quoted.push(isQuoted);
      if (end === lineEnd) break;
    }
    if (lineEnd === text.length && !isLast) return undefined;
    this.advance(lineEnd, lineEnd === firstLineEnd ? 0 : countLineEnds(text.slice(this.at, lineEnd)));
    return { line, cells, quoted };
  }

  private afterSpaces(start: number): number {
    let at = start;
    while (this.text[at] === ' ' && this.dialect.delimiter !== ' ') at++;
    return at;
  }

  private endOfLine(start: number): number {
    this.lineEnd.lastIndex = start;
    return this.lineEnd.exec(this.text)?.index ?? this.text.length;
  }

  private advance(lineEnd: number, innerLineEnds: number): void {
    this.at = Math.min(this.text.length, lineEnd + (this.text.startsWith('\r\n', lineEnd) ? 2 : 1));
    this.line += innerLineEnds + 1;
  }

  private malformed(problem: string): Error {
    return malformedLine(this.file, this.line, problem, QUOTE_HINT);
  }
}
