import iconv from 'iconv-lite';
import { checkColumnCount, cleanHeader, columnNames } from '../column-names.js';
import { malformedFile, type DataFile, type FileNotice } from '../data-file.js';
import { profileColumns } from '../inference/profile.js';
import type { ReadOptions } from '../options.js';
import { isGzipped, readHead } from '../read-bytes.js';
import { statedEncoding, surveyEncoding, UTF_8 } from '../text/encoding.js';
import { cellName, writeGrid, type Grid } from '../text/grid.js';
import { readText } from '../text/read-text.js';
import type { TextFile } from '../text/text-file.js';
import type { LoadContext } from '../load-context.js';
import { detectLayout, type CsvLayout } from './layout.js';
import { ownGrid } from './own-grid.js';
import { tidyRows } from './tidy-rows.js';

const HEAD_BYTES = 1024 * 1024;

/** DuckDB reads a clean file in place. Any other is copied once, as clean UTF-8. */
export async function loadCsv(file: DataFile, options: ReadOptions, loader: LoadContext): Promise<TextFile> {
  const { signal } = loader;
  const head = await readHead(file, HEAD_BYTES, signal);
  const stated = statedEncoding(file, head, options.encoding);
  const layoutIn = (encoding: string): CsvLayout => {
    const isWhole = head.length < HEAD_BYTES;
    const layout = detectLayout(file, { text: iconv.decode(head, encoding), isWhole }, options);
    if (layout.headers.length === 0 && !isWhole)
      throw malformedFile(file, 'has no complete line in its first megabyte');
    checkColumnCount(file, layout.headers.length);
    return layout;
  };
  const describe = async (
    { headers, delimiter }: CsvLayout,
    { grid, rows }: { readonly grid: Grid; readonly rows: number },
    notices: readonly FileNotice[],
  ): Promise<TextFile> => {
    const names = columnNames(headers.map(cleanHeader));
    const cells = names.map((named, index) => ({ ...named, index, text: cellName(index), kinds: [] }));
    const columns = await profileColumns(grid, rows, cells, options, loader);
    // A delimiter at the end of every line makes a last column with neither name nor values.
    const last = columns.findLastIndex(({ index, profile }) => headers[index]?.trim() || !profile.isEmpty);
    const kept = columns.slice(0, Math.max(1, last + 1));
    return { kind: 'text', file, grid, rows, columns: kept, delimiter, notices };
  };

  if ((stated ?? UTF_8) === UTF_8 && !(await isGzipped(file))) {
    const layout = layoutIn(UTF_8);
    const own = await ownGrid(file, layout, options, loader);
    const described = own && (await describe(layout, own, layout.notices));
    // If the file changed while it was read, the inferred types may not fit it, so it is copied instead.
    if (described && file.storage.isUnchanged(file)) return described;
  }
  const { encoding, notice } =
    stated === undefined ? await surveyEncoding(file, signal) : { encoding: stated };
  const layout = layoutIn(encoding);
  const notices = [...(notice ? [notice] : []), ...layout.notices];
  const rows = tidyRows(file, readText(file, encoding, signal), layout, options, notices);
  return describe(layout, await writeGrid(rows, layout.headers.length, loader), notices);
}
