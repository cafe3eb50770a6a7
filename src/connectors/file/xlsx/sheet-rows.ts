import type { NirvError } from '../../../sql/errors.js';
import { malformedFile, type DataFile } from '../data-file.js';
import type { Line } from '../text/find-header.js';
import type { Archive } from './archive.js';
import { cellValue, type Cell, type CellValue } from './cell-value.js';
import type { Sheet, Workbook } from './workbook.js';

export interface SheetRow extends Line {
  readonly kinds: readonly CellValue['kind'][];
}

interface OpenCell extends Cell {
  readonly place: string;
  stored?: string;
  inline?: string;
  isFormula?: boolean;
}

const MAX_COLUMNS = 16_384;

/** The rows that have a value, in batches, with each cell as a clean CSV file would hold it. */
export async function* sheetRows(
  file: DataFile,
  archive: Archive,
  workbook: Workbook,
  sheet: Sheet,
): AsyncGenerator<SheetRow[]> {
  const finished: SheetRow[] = [];
  const inside = new Set<string>();
  let row = { line: 0, cells: [] as string[], kinds: [] as CellValue['kind'][] };
  let cell: OpenCell = { place: '', type: '', format: '' };
  const formulas: { first?: string; hasNonZero?: boolean } = {};

  const finishCell = (): void => {
    const { place, type, stored, inline, isFormula } = cell;
    const index = columnIndex(place) ?? row.cells.length;
    if (index >= MAX_COLUMNS) throw new Error(`it has a cell at ${place}`);
    const { text, kind } = cellValue(cell, workbook);
    if (isFormula) {
      const where = place ? `cell ${place}` : `row ${row.line}`;
      const isText = type === 's' || type === 'str' || type === 'inlineStr';
      if (isText ? (stored ?? inline) === undefined : text === '') throw uncalculated(file, where);
      formulas.first ??= where;
      formulas.hasNonZero ||= stored !== '0';
    }
    while (row.cells.length < index) row.cells.push('');
    row.cells[index] = text;
    row.kinds[index] = kind;
  };
  const pieces = archive.parse(sheet.part, {
    open(name, attribute) {
      inside.add(name);
      if (name === 'row') row = { line: Number(attribute('r') ?? row.line + 1), cells: [], kinds: [] };
      if (name === 'f') cell.isFormula = true;
      if (name === 'v') cell.stored = '';
      if (name === 'is') cell.inline = '';
      if (name !== 'c') return;
      const format = workbook.formats[Number(attribute('s') ?? 0)] ?? '';
      cell = { place: attribute('r') ?? '', type: attribute('t') ?? 'n', format };
    },
    text(text) {
      if (inside.has('v')) cell.stored = (cell.stored ?? '') + text;
      else if (inside.has('t') && !inside.has('rPh')) cell.inline = (cell.inline ?? '') + text;
    },
    close(name) {
      inside.delete(name);
      if (!inside.has('sheetData')) return;
      if (name === 'c') finishCell();
      if (name !== 'row') return;
      const width = row.cells.findLastIndex((text) => text.trim() !== '') + 1;
      if (width > 0) finished.push({ ...row, cells: row.cells.slice(0, width) });
    },
  });
  try {
    while (!(await pieces.next()).done) yield finished.splice(0);
  } finally {
    await pieces.return(undefined);
  }
  // XlsxWriter stores 0 for every formula, and asks the program that opens the workbook to calculate them.
  if (workbook.needsCalculation && formulas.first !== undefined && !formulas.hasNonZero)
    throw uncalculated(file, formulas.first);
}

function uncalculated(file: DataFile, where: string): NirvError {
  const hint = 'Open the workbook in a spreadsheet program and save it, so that its formulas are calculated.';
  return malformedFile(file, `has a formula with no stored result in ${where}`, hint);
}

/** 27 for `AB12`. */
function columnIndex(place: string): number | undefined {
  const letters = /[A-Z]+/.exec(place.toUpperCase())?.[0];
  return letters === undefined
    ? undefined
    : [...letters].reduce((sum, each) => sum * 26 + each.charCodeAt(0) - 64, 0) - 1;
}
