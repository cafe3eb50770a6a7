import { excerpt, type DataFile, type FileNotice } from '../data-file.js';
import type { ReadOptions } from '../options.js';
import { looksLikeValue, type Line } from './find-header.js';

/** Notices for the lines that nirv guessed are no rows: titles above the header, or a header that looks like data. */
export function headerNotices(
  file: DataFile,
  lines: readonly Line[],
  headerIndex: number,
  options: ReadOptions,
): FileNotice[] {
  const [header, firstRow] = lines.slice(headerIndex);
  if (!header) return [];
  if (headerIndex > 0) {
    const message = `file "${file.name}": line ${header.line} is read as the header, and the lines above it as a title`;
    return [
      { message, hint: `Set skip => ${header.line - 1} to confirm this, or to another number of lines.` },
    ];
  }
  const value = header.cells.find(
    (cell, at) => looksLikeValue(cell) && looksLikeValue(firstRow?.cells[at] ?? cell),
  );
  if (value === undefined || options.has_header !== undefined) return [];
  const message = `file "${file.name}": line ${header.line} is read as the header, though ${excerpt(value)} looks like data`;
  return [{ message, hint: 'Set has_header => false if it is a row, or true if it is not.' }];
}
