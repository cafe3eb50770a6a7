import { excerpt, malformedLine, type DataFile, type FileNotice } from '../data-file.js';
import type { ReadOptions } from '../options.js';
import type { Row } from '../text/grid.js';
import { CsvParser, isBlank, type CsvRecord } from './csv-parser.js';
import type { CsvLayout } from './layout.js';

const RAGGED_HINT =
  'Quote values that hold the delimiter. If the header or the delimiter was mistaken, set skip or delimiter.';

/** The rows of a delimited file, a batch for each piece of its text. It adds to `notices` at its end. */
export async function* tidyRows(
  file: DataFile,
  pieces: AsyncIterable<string>,
  layout: CsvLayout,
  options: ReadOptions,
  notices: FileNotice[],
): AsyncGenerator<Row[]> {
  const parser = new CsvParser(file, layout);
  const width = layout.headers.length;
  const nulls = new Set(options.null_values);
  let awaitsHeader = layout.hasHeader;
  // With one column, an empty line is how NULL is written. Those at the end are no rows, so they are held back.
  const keepsBlanks = options.keep_blank_rows ?? width === 1;
  let heldBlanks = 0;
  let firstDropped: number | undefined;

  const toRow = ({ cells, quoted }: CsvRecord): Row =>
    cells.map((cell, at) => {
      if (quoted?.[at] && !layout.quotedNulls) return cell;
      const value = layout.trim && !quoted?.[at] ? cell.trim() : cell;
      return value === '' || (nulls.size > 0 && nulls.has(value)) ? null : value;
    });
  const isFiller = (record: CsvRecord): boolean =>
    isBlank(record) || (layout.quotedNulls && record.cells.every((cell) => cell === ''));
  const parse = (piece: string, isLast: boolean): Row[] => {
    const rows: Row[] = [];
    for (const record of parser.push(piece, isLast)) {
      if (awaitsHeader) awaitsHeader = false;
      else if (isFiller(record)) {
        const isFullWidth = record.cells.length === width;
        if (isFullWidth && keepsBlanks && width === 1) heldBlanks++;
        else if (isFullWidth && keepsBlanks) rows.push([]);
        else if (isFullWidth) firstDropped ??= record.line;
      } else if (record.cells.length === width) {
        for (; heldBlanks > 0; heldBlanks--) rows.push([]);
        rows.push(toRow(record));
      } else {
        const start = excerpt(record.cells.join(layout.delimiter));
        const problem = `expected ${width} ${width === 1 ? 'field' : 'fields'}, found ${record.cells.length} in ${start}`;
        throw malformedLine(file, record.line, problem, RAGGED_HINT);
      }
    }
    return rows;
  };
  for await (const piece of pieces) yield parse(piece, false);
  yield parse('', true);
  if (firstDropped === undefined || options.keep_blank_rows !== undefined) return;
  notices.push({
    message: `file "${file.name}": lines of nothing but delimiters, such as line ${firstDropped}, are not read as rows`,
    hint: 'Set keep_blank_rows => true to read them as rows of NULLs, or false to confirm this.',
  });
}
