import { formatValue } from '../../sql/values/text.js';
import { INCOMPLETE, type Format, type Row } from './format.js';

/** As PostgreSQL's COPY writes it: NULL is an empty field, and empty text is `""`. */
export const csv: Format = (columns, zone) => {
  const line = (row: Row): string => {
    const fields = columns.map(({ type }, index) => {
      const value = row[index] ?? null;
      return value === null ? '' : quote(formatValue(value, type, zone));
    });
    return `${fields.join(',')}\n`;
  };
  return {
    opening: `${columns.map(({ name }) => quote(name)).join(',')}\n`,
    rows: (rows) => rows.map(line).join(''),
    closing: () => '',
    // A quote that never closes.
    brokenOff: `"${INCOMPLETE}\n`,
  };
};

/** COPY takes a line of `\.` for the end of the data. */
function quote(text: string): string {
  return text === '' || text === '\\.' || /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
