/** Detects the delimiter, header and quoting of a delimited file from its start. The rest must then fit them. */
import { NirvError } from '../../../sql/errors.js';
import { excerpt, type DataFile, type FileNotice } from '../data-file.js';
import type { ReadOptions } from '../options.js';
import { findHeader, looksLikeValue } from '../text/find-header.js';
import { headerNotices } from '../text/header-notices.js';
import { CsvParser, isBlank, type CsvDialect, type CsvRecord } from './csv-parser.js';

export interface CsvLayout extends CsvDialect {
  /** Whether the first record after `skip` is a header. */
  readonly hasHeader: boolean;
  /** One for each cell of a row. Empty where a column has no name. */
  readonly headers: readonly string[];
  /** Whether unquoted cells lose their outer spaces. */
  readonly trim: boolean;
  /** Where every cell is quoted, `""` is the only way to write NULL. */
  readonly quotedNulls: boolean;
  readonly notices: readonly FileNotice[];
}

export interface Head {
  readonly text: string;
  readonly isWhole: boolean;
}

/** The start of the file as one delimiter splits it. */
interface Trial {
  readonly dialect: CsvDialect;
  /** The records that are not blank. */
  readonly records: readonly CsvRecord[];
  readonly headerIndex: number;
  readonly first: CsvRecord | undefined;
  readonly rows: readonly CsvRecord[];
  readonly width: number;
  /** The share of rows that have that width. */
  readonly fit: number;
  readonly error?: NirvError;
}

/** In order of preference. The comma is last, as it is the likeliest to be part of a value. */
const DELIMITERS = ['\t', ';', '|', ','];
const SAMPLE_RECORDS = 500;

export function detectLayout(file: DataFile, head: Head, options: ReadOptions): CsvLayout {
  const hinted = /^"?sep=(.)"?[,;\t]*(?:[\r\n]|$)/i.exec(head.text)?.[1];
  const skip = options.skip ?? (hinted === undefined ? 0 : 1);
  const attempt = (delimiter?: string): Trial =>
    split(file, head, { delimiter, quote: options.quote ?? '"', skip }, options);

  const stated = hinted ?? options.delimiter;
  const trials = (stated === undefined ? DELIMITERS : [stated]).map(attempt);
  const rank = (a: Trial, b: Trial): number => b.fit - a.fit || (a.first?.line ?? 0) - (b.first?.line ?? 0);
  const [best, second] = trials
    .filter(({ width, dialect }) => width > 1 || dialect.delimiter === stated)
    .sort((a, b) => Number(isNamed(file, b)) - Number(isNamed(file, a)) || rank(a, b) || b.width - a.width);
  const { dialect, records, headerIndex, first, rows, width, error } = best ?? attempt();
  if (!first && error) throw error;

  const hasHeader = options.has_header ?? true;
  const notices = hasHeader ? headerNotices(file, records, headerIndex, options) : [];
  const table = records.slice(headerIndex);
  const trim = options.trim_spaces ?? (width > 1 && isSpacedOut(table));
  if (best && second && rank(best, second) === 0 && !isNamed(file, best)) {
    const [chosen = '', other = ''] = [best, second].map((trial) => excerpt(trial.dialect.delimiter ?? ''));
    const message = `file "${file.name}" is split at ${chosen}, though ${other} fits it too`;
    notices.push({ message, hint: 'Choose with the delimiter option.' });
  }
  if (!best && options.skip === undefined && trials.some(splitsMostRows)) {
    const message = `file "${file.name}" is read as one column, because its first line has no delimiter`;
    notices.push({ message, hint: 'Set skip => 1 if that line is a title, or skip => 0 if it is not.' });
  }
  if (options.trim_spaces === undefined && !trim) notices.push(...spacesNotice(file, rows));
  return {
    ...dialect,
    skip: first ? first.line - 1 : skip,
    hasHeader,
    headers: Array.from({ length: width }, (_, at) => (hasHeader ? (first?.cells[at] ?? '') : '')),
    trim,
    quotedNulls: width > 1 && table.every(({ quoted }) => quoted?.every(Boolean)),
    notices,
  };
}

function split(file: DataFile, head: Head, dialect: CsvDialect, options: ReadOptions): Trial {
  const records: CsvRecord[] = [];
  let error: NirvError | undefined;
  try {
    for (const record of new CsvParser(file, dialect).push(head.text, head.isWhole)) {
      if (!isBlank(record) && records.push(record) === SAMPLE_RECORDS) break;
    }
  } catch (thrown) {
    if (!(thrown instanceof NirvError)) throw thrown;
    error = thrown;
  }
  const headerIndex = options.skip === undefined && options.has_header !== false ? findHeader(records) : 0;
  const [first, ...rows] = records.slice(headerIndex);
  const width = first ? rowWidth(first, rows) : 0;
  const fitting = rows.filter(({ cells }) => cells.length === width).length;
  const fit = (fitting + 1) / (rows.length + (error ? 2 : 1));
  return { dialect, records, headerIndex, first, rows, width, fit, error };
}

/** The number of cells in a row: that of the header, unless a stray delimiter ends the header or every row. */
function rowWidth(header: CsvRecord, rows: readonly CsvRecord[]): number {
  const width = rows[0]?.cells.length ?? 0;
  const shared = Math.min(width, header.cells.length);
  const isSurplusEmpty = ({ cells }: CsvRecord): boolean => cells.slice(shared).join('').trim() === '';
  const agree = rows.length > 1 && rows.every(({ cells }) => cells.length === width);
  return agree && [header, ...rows].every(isSurplusEmpty) ? width : header.cells.length;
}

function isNamed(file: DataFile, { dialect }: Trial): boolean {
  return file.format === 'tsv' && dialect.delimiter === '\t';
}

function splitsMostRows({ rows }: Trial): boolean {
  const parted = rows.filter(({ cells }) => cells.length > 1 && !looksLikeValue(cells.join(',')));
  return parted.length > Math.max(1, rows.length / 2);
}

/** A space after every delimiter, in the header and the rows alike, is a style and not data. */
function isSpacedOut(records: readonly CsvRecord[]): boolean {
  const isSpaced = (record: CsvRecord): boolean[] =>
    record.cells.flatMap((cell, at) =>
      at === 0 || cell === '' || record.quoted?.[at] ? [] : [cell[0] === ' '],
    );
  const spaced = records.flatMap(isSpaced);
  return spaced.length > 0 && spaced.every(Boolean);
}

function spacesNotice(file: DataFile, rows: readonly CsvRecord[]): FileNotice[] {
  for (const { line, cells, quoted } of rows) {
    const spaced = cells.find(
      (cell, at) => !quoted?.[at] && cell.trim() !== cell && cell.trim() !== '' && !looksLikeValue(cell),
    );
    if (spaced === undefined) continue;
    const message = `file "${file.name}", line ${line}: text such as ${excerpt(spaced)} keeps the spaces around it`;
    return [{ message, hint: 'Set trim_spaces => true to remove them, or false to confirm this.' }];
  }
  return [];
}
