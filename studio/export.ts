import type { Column, Row } from './api.js';
import { quoted } from './format.js';

/** Text that a spreadsheet would run as a formula gets an apostrophe before it. */
function csv(columns: Column[], rows: Row[]): string {
  const field = (text: string | null, isNumber = false): string => {
    const safe = !isNumber && /^[=+\-@\t\r]/.test(text ?? '') ? `'${text ?? ''}` : text;
    return safe === null ? '' : /^$|[",\r\n]/.test(safe) ? quoted(safe) : safe;
  };
  return [
    columns.map(({ name }) => field(name)),
    ...rows.map((row) => row.map((text, index) => field(text, columns[index]?.numeric))),
  ]
    .map((fields) => `${fields.join(',')}\n`)
    .join('');
}

export function download(format: 'CSV' | 'JSON', columns: Column[], rows: Row[], truncated: boolean): void {
  const text =
    format === 'CSV'
      ? csv(columns, rows)
      : JSON.stringify({ columns: columns.map(({ name, type }) => ({ name, type })), rows, truncated });
  const href = URL.createObjectURL(new Blob([text]));
  Object.assign(document.createElement('a'), {
    href,
    download: `result${truncated ? `-first-${rows.length}-rows` : ''}.${format.toLowerCase()}`,
  }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
