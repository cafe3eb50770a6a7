import { isNumber } from '../../sql/types/sql-type.js';
import { formatValue } from '../../sql/values/text.js';
import { displayWidth, prepareWidths } from '../display-width.js';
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
      const padding = ' '.repeat(Math.max(0, (widths?.[index] ?? 0) - displayWidth(text)));
      if (isNumber(type)) return padding + text;
      return index === columns.length - 1 ? text : text + padding;
    });
    return ` ${padded.join(' | ')}\n`;
  };

  const release = async (): Promise<string> => {
    if (widths) return '';
    await prepareWidths(held.flat());
    widths = columns.map((_, index) => {
      const widest = held.reduce((most, texts) => Math.max(most, displayWidth(texts[index] ?? '')), 0);
      return Math.min(widest, MAX_PADDED_WIDTH);
    });
    const rule = `${widths.map((width) => '-'.repeat(width + 2)).join('+')}\n`;
    return held.splice(0).map(line).toSpliced(1, 0, rule).join('');
  };

  return {
    opening: '',
    async rows(rows) {
      const lines = rows.map(cells);
      if (widths) {
        await prepareWidths(lines.flat());
        return lines.map(line).join('');
      }
      for (const texts of lines) held.push(texts);
      return held.length > MEASURED_ROWS ? release() : '';
    },
    closing: async ({ rowCount }) => `${await release()}(${rowCount} ${rowCount === 1 ? 'row' : 'rows'})\n`,
    brokenOff: `(${INCOMPLETE})\n`,
  };
};
