import { isUtf8 } from 'node:buffer';
import type { DataFile } from '../data-file.js';
import { readBytes } from '../read-bytes.js';
import type { CsvLayout } from './layout.js';

/** Well under the longest line that DuckDB takes. */
const MAX_RECORD_BYTES = 1024 * 1024;

/**
 * Counts the rows of a file that DuckDB can safely read in place.
 * Undefined unless the file is RFC 4180 to the letter: UTF-8, one kind of line end, every record of the
 * same width, none of bare delimiters. Beyond that, DuckDB's reader is lenient in ways that lose data: it
 * drops the quotes of `"a" "b"`, and the empty cells that end a ragged row.
 */
export async function countCleanRows(
  file: DataFile,
  layout: CsvLayout,
  signal: AbortSignal,
): Promise<number | undefined> {
  const record = recordPattern(layout);
  const skipsEmptyLines = layout.headers.length > 1;
  let lineEnd: string | undefined;
  let records = 0;
  // Read as Latin-1, one character for each byte, which is faster than decoding UTF-8.
  let text = '';

  const consume = (isLast: boolean): boolean => {
    let at = 0;
    while (at < text.length) {
      record.lastIndex = at;
      const isRecord = record.test(text);
      if (!isRecord && !(skipsEmptyLines && records > 0)) break;
      const end = isRecord ? record.lastIndex : at;
      if (end + 2 > text.length && !isLast) break;
      lineEnd ??= ['\r\n', '\r'].find((each) => text.startsWith(each, end)) ?? '\n';
      if (end < text.length && !text.startsWith(lineEnd, end)) break;
      if (isRecord) records++;
      at = end + lineEnd.length;
    }
    if (!isUtf8(Buffer.from(text.slice(0, at), 'latin1'))) return false;
    text = text.slice(at);
    return text.length <= (isLast ? 0 : MAX_RECORD_BYTES);
  };

  let isFirst = true;
  for await (const chunk of readBytes(file, signal)) {
    const hasMark = isFirst && chunk.toString('hex', 0, 3) === 'efbbbf';
    isFirst = false;
    text += chunk.toString('latin1', hasMark ? 3 : 0);
    if (!consume(false)) return undefined;
  }
  return consume(true) ? records - Number(layout.hasHeader) : undefined;
}

function recordPattern({ delimiter, quote, headers }: CsvLayout): RegExp {
  const separator = delimiter === undefined ? '' : `\\x${Buffer.from(delimiter).toString('hex')}`;
  const plain = `[^${separator}\\r\\n\\0]*`;
  const inQuotes = `[^${quote}\\0]*`;
  const cell =
    quote === ''
      ? plain
      : `(?:${quote}${inQuotes}(?:${quote}${quote}${inQuotes})*${quote}|(?! *${quote})${plain})`;
  const blank = `[ \\t\\xc2\\xa0${quote}${separator}]*(?:[\\r\\n]|$)`;
  return new RegExp(`(?!${blank})${cell}(?:${separator}${cell}){${headers.length - 1}}`, 'y');
}
