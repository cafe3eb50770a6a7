import { malformedFile, type DataFile } from '../data-file.js';
import type { Line } from '../text/find-header.js';
import type { Archive } from './archive.js';
import { unescapeText, type Sheet, type Workbook } from './workbook.js';

export interface SheetRow extends Line {
  /** Which cells are stored as numbers, and not shown as dates or codes. */
  readonly numbers: readonly boolean[];
}

const DAY_MS = 86_400_000;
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
  let row = { line: 0, cells: [] as string[], numbers: [] as boolean[] };
  let cell = { place: '', type: '', format: '', value: '', isFormula: false };

  const finishCell = (): void => {
    const { place, type, format, value, isFormula } = cell;
    if (isFormula && value === '' && type !== 'str') {
      const hint =
        'Open the workbook in a spreadsheet program and save it, so that its formulas are calculated.';
      throw malformedFile(file, `has a formula with no stored result in cell ${place}`, hint);
    }
    const index = columnIndex(place) ?? row.cells.length;
    if (index >= MAX_COLUMNS) throw new Error(`it has a cell at ${place}`);
    while (row.cells.length < index) row.cells.push('');
    const shown = type === 'n' && value !== '' ? formattedNumber(Number(value), format, workbook) : undefined;
    row.cells[index] = shown ?? (value === '' ? '' : cellText(type, value, workbook));
    row.numbers[index] = type === 'n' && shown === undefined;
  };
  const pieces = archive.parse(sheet.part, {
    open(name, attribute) {
      inside.add(name);
      if (name === 'row') row = { line: Number(attribute('r') ?? row.line + 1), cells: [], numbers: [] };
      if (name === 'f') cell.isFormula = true;
      if (name !== 'c') return;
      const format = workbook.formats[Number(attribute('s') ?? 0)] ?? '';
      cell = {
        place: attribute('r') ?? '',
        type: attribute('t') ?? 'n',
        format,
        value: '',
        isFormula: false,
      };
    },
    text(text) {
      if (inside.has('v') || (inside.has('t') && !inside.has('rPh'))) cell.value += text;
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
}

/** 27 for `AB12`. */
function columnIndex(place: string): number | undefined {
  const letters = /^[A-Z]+/.exec(place)?.[0];
  return letters === undefined
    ? undefined
    : [...letters].reduce((sum, each) => sum * 26 + each.charCodeAt(0) - 64, 0) - 1;
}

function cellText(type: string, value: string, { strings }: Workbook): string {
  if (type === 'b') return String(value === '1' || value === 'true');
  // A workbook holds doubles, and writes 0.1 as 0.10000000000000001.
  if (type === 'n') return /^-?\d+$/.test(value) ? value : String(Number(value));
  if (type !== 's') return unescapeText(value);
  const shared = strings[Number(value)];
  if (shared === undefined) throw new Error(`it lacks shared string ${value}`);
  return shared;
}

/** The text of a number that its format makes a date, a time or a code with leading zeros. */
function formattedNumber(number: number, format: string, { from1904 }: Workbook): string | undefined {
  if (/^00+$/.test(format) && Number.isSafeInteger(number) && number >= 0)
    return String(number).padStart(format.length, '0');
  const fields = format.replace(/"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|General/gi, '');
  const isDuration = fields.includes('[');
  if (isDuration || !/[ymdhs]/i.test(fields) || number < 0 || number >= 2_957_000) return undefined;
  // The 1900 system counts a 29 February 1900, which never was.
  const epoch = from1904 ? Date.UTC(1904, 0, 1) : Date.UTC(1899, 11, number < 60 ? 31 : 30);
  const [date = '', time = ''] = new Date(epoch + Math.round(number * DAY_MS))
    .toISOString()
    .split(/T|(?:\.000)?Z/);
  if (number < 1 && !/[yd]/i.test(fields)) return time;
  return time === '00:00:00' && !/[hs]/i.test(fields) ? date : `${date} ${time}`;
}
