import { didYouMean, NirvError, SqlState } from '../../../sql/errors.js';
import { checkColumnCount, cleanHeader, columnNames } from '../column-names.js';
import { malformedFile, type DataFile, type FileNotice } from '../data-file.js';
import { profileColumns, type ValueKind } from '../inference/profile.js';
import type { ReadOptions } from '../options.js';
import { errorCode } from '../system-error.js';
import { findHeader } from '../text/find-header.js';
import { cellName, writeGrid, type Row } from '../text/grid.js';
import { headerNotices } from '../text/header-notices.js';
import type { TextFile } from '../text/text-file.js';
import type { LoadContext } from '../load-context.js';
import { Archive } from './archive.js';
import { sheetRows, type SheetRow } from './sheet-rows.js';
import { readWorkbook, type Sheet } from './workbook.js';

const SAMPLE_ROWS = 50;

export async function loadXlsx(file: DataFile, options: ReadOptions, loader: LoadContext): Promise<TextFile> {
  let archive: Archive | undefined;
  try {
    const opened = (archive = await Archive.open(await file.storage.localPath(file), loader.signal));
    const workbook = await readWorkbook(opened);
    const { sheet, notices } = chooseSheet(file, workbook.sheets, options.sheet);
    const loaded = await loadSheet(file, () => sheetRows(file, opened, workbook, sheet), options, loader);
    return { ...loaded, notices: [...notices, ...loaded.notices] };
  } catch (error) {
    if (error instanceof NirvError || !(error instanceof Error) || /^E[A-Z]+$/.test(errorCode(error) ?? ''))
      throw error;
    const hint = 'Save it as an .xlsx workbook, without a password.';
    throw malformedFile(file, `is not a readable workbook: ${error.message}`, hint);
  } finally {
    archive?.close();
  }
}

function chooseSheet(
  file: DataFile,
  sheets: readonly Sheet[],
  wanted: string | undefined,
): { readonly sheet: Sheet; readonly notices: readonly FileNotice[] } {
  const visible = sheets.filter(({ isHidden }) => !isHidden);
  const names = visible.map(({ name }) => name);
  const sheet =
    wanted === undefined
      ? visible[0]
      : sheets.find(({ name }) => name.toLowerCase() === wanted.toLowerCase());
  if (!sheet) {
    throw new NirvError(
      SqlState.undefinedTable,
      `file "${file.name}" has no sheet${wanted ? ` "${wanted}"` : ''}`,
      {
        hint: didYouMean(wanted ?? '', names) ?? `Its sheets are ${names.join(', ')}.`,
      },
    );
  }
  const message = `file "${file.name}" has the sheets ${names.join(', ')}, and the first is read`;
  const isChoice = wanted === undefined && visible.length > 1;
  return { sheet, notices: isChoice ? [{ message, hint: 'Choose one with the sheet option.' }] : [] };
}

async function loadSheet(
  file: DataFile,
  read: () => AsyncIterable<SheetRow[]>,
  options: ReadOptions,
  loader: LoadContext,
): Promise<TextFile> {
  const sample: SheetRow[] = [];
  for await (const batch of read()) {
    if (sample.push(...batch.filter(({ line }) => line > (options.skip ?? 0))) >= SAMPLE_ROWS) break;
  }
  const hasHeader = options.has_header ?? true;
  const margin = Math.min(...sample.map(({ cells }) => cells.findIndex((cell) => cell !== '')));
  const lines = sample.map(({ line, cells }) => ({ line, cells: cells.slice(margin) }));
  const headerIndex = hasHeader && options.skip === undefined ? findHeader(lines) : 0;
  const header = hasHeader ? sample[headerIndex] : undefined;

  const nulls = new Set(['', ...(options.null_values ?? [])]);
  const columnKinds: Set<ValueKind>[] = [];
  const toRow = ({ cells, kinds }: SheetRow): Row => {
    checkColumnCount(file, cells.length);
    return cells.map((cell, index) => {
      const value = options.trim_spaces ? cell.trim() : cell;
      if (nulls.has(value)) return null;
      if (kinds[index]) (columnKinds[index] ??= new Set()).add(kinds[index]);
      return value;
    });
  };
  async function* batches(): AsyncGenerator<Row[]> {
    const above = header?.line ?? options.skip ?? 0;
    for await (const batch of read()) yield batch.filter(({ line }) => line > above).map(toRow);
  }
  const { grid, rows } = await writeGrid(batches(), header?.cells.length ?? 0, loader);
  const headers = Array.from({ length: grid.width }, (_, index) => header?.cells[index] ?? '');
  const cells = columnNames(headers.map(cleanHeader)).map((named, index) => {
    const kinds = [...(columnKinds[index] ?? [])];
    return { ...named, index, text: cellName(index), kinds };
  });
  const profiled = await profileColumns(grid, rows, cells, options, loader);
  const columns = profiled.filter(({ index, profile }) => headers[index]?.trim() || !profile.isEmpty);
  const notices = hasHeader ? headerNotices(file, lines, headerIndex, options) : [];
  return { kind: 'text', file, grid, rows, columns, notices };
}
