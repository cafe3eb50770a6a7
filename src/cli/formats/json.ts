/** JSON is written here as text, because a JavaScript number cannot hold every digit. */
import { withUniqueNames } from '../../library/unique-names.js';
import { isNumber, typeName, type Field, type SqlType } from '../../sql/types/sql-type.js';
import { formatValue } from '../../sql/values/text.js';
import type { TimeZone } from '../../sql/values/time-zone.js';
import type { Value } from '../../sql/values/value.js';
import { INCOMPLETE, type Format, type Row } from './format.js';

export const json: Format = (fields, zone) => {
  const columns = withUniqueNames(fields);
  const object = objectWriter(columns, zone);
  let written = 0;
  return {
    opening: '{"data":[',
    rows: (rows) => rows.map((row) => `${written++ === 0 ? '' : ','}\n${object(row)}`).join(''),
    closing({ rowCount, milliseconds }) {
      const metadata = {
        columns: columns.map(({ name, type, nullable }) => ({ name, type: typeName(type), nullable })),
        row_count: rowCount,
        execution_time_ms: Math.round(milliseconds),
      };
      return `\n],"metadata":${JSON.stringify(metadata)}}\n`;
    },
    brokenOff: `\n${INCOMPLETE}\n`,
  };
};

export const ndjson: Format = (fields, zone) => {
  const object = objectWriter(withUniqueNames(fields), zone);
  return {
    opening: '',
    rows: (rows) => rows.map((row) => `${object(row)}\n`).join(''),
    closing: () => '',
    brokenOff: `${INCOMPLETE}\n`,
  };
};

function objectWriter(columns: readonly Field[], zone: TimeZone): (row: Row) => string {
  const members = columns.map(({ name, type }) => ({ key: JSON.stringify(name), type }));
  return (row) =>
    `{${members.map(({ key, type }, index) => `${key}:${jsonValue(row[index] ?? null, type, zone)}`).join(',')}}`;
}

function jsonValue(value: Value, type: SqlType, zone: TimeZone): string {
  if (value === null) return 'null';
  if (type.kind === 'bool') return value ? 'true' : 'false';
  if (type.kind === 'array') {
    return `[${(value as readonly Value[]).map((item) => jsonValue(item, type.element, zone)).join(',')}]`;
  }
  const text = formatValue(value, type, zone);
  // Valid JSON has line breaks only between its tokens.
  if (type.kind === 'json' || type.kind === 'jsonb') return text.replace(/[\r\n]+/g, ' ');
  // NaN and the infinities are no JSON numbers.
  return isNumber(type) && /\d$/.test(text) ? text : JSON.stringify(text);
}
