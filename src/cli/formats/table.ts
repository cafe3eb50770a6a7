import stringWidth from 'string-width';
import { isNumber } from '../../sql/types.js';
import { formatValue } from '../../sql/values/text.js';
import { printable } from '../printable.js';
import { INCOMPLETE, type Format, type Row } from './format.js';

/** Columns are as wide as these first rows need. The rest stream, and a wider value pushes its line out. */
const MEASURED_ROWS = 10_000;

/** One long value does not make every other line as long. */
const MAX_PADDED_WIDTH = 100;

export const table: Format = (columns, zone) => {
  const held = [columns.map(({ name }) => printable(name))];
  let widths: number[] | undefined;

  const cells = (row: Row): string[] =>
    columns.map(({ type }, index) => {
      const value = row[index] ?? null;
      return value === null ? 'NULL' : printable(formatValue(value, type, zone));
    });

  const line = (texts: readonly string[]): string => {
    const padded = columns.map(({ type }, index) => {
      const text = texts[index] ?? '';
      const padding = ' '.repeat(Math.max(0, (widths?.[index] ?? 0) - stringWidth(text)));
      if (isNumber(type)) return padding + text;
      return index === columns.length - 1 ? text : text + padding;
    });
    return ` ${padded.join(' | ')}\n`;
  };

  const release = (): string => {
    if (widths) return '';
    widths = columns.map((_, index) => {
      const widest = held.reduce((most, texts) => Math.max(most, stringWidth(texts[index] ?? '')), 0);
      return Math.min(widest, MAX_PADDED_WIDTH);
    });
    const rule = `${widths.map((width) => '-'.repeat(width + 2)).join('+')}\n`;
    return held.splice(0).map(line).toSpliced(1, 0, rule).join('');
  };

  return {
    opening: '',
    rows(rows) {
      if (widths) return rows.map((row) => line(cells(row))).join('');
      for (const row of rows) held.push(cells(row));
      return held.length > MEASURED_ROWS ? release() : '';
    },
    closing: ({ rowCount }) => `${release()}(${rowCount} ${rowCount === 1 ? 'row' : 'rows'})\n`,
    brokenOff: `(${INCOMPLETE})\n`,
  };
};
