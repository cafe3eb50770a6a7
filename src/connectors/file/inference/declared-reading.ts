/**
 * Reads a column as the type that the user chose. A value that is not of that type gives NULL, which
 * `checkValues` reports.
 */
import { present } from '../../../sql/errors.js';
import { isFloat, isInteger, typeName, type SqlType } from '../../../sql/types/sql-type.js';
import { duckdbType } from '../../../sql/dialects/duckdb/types.js';
import { letIn, matches, tidied } from '../sql-phrases.js';
import type { TextColumn } from '../text/text-file.js';
import { isClock, isDuration, timeOfDay } from './datetime-sql.js';
import { datetimeReading } from './infer-datetime.js';
import { chooseMarks } from './infer-number.js';
import type { ReadingContext } from './infer-reading.js';
import { anyNumberPattern, type DecimalMark } from './number-shapes.js';
import { spelledOut, ungrouped } from './number-sql.js';
import type { Caveat, Reading } from './reading.js';

export function declaredReading(
  type: SqlType,
  columns: readonly TextColumn[],
  context: ReadingContext,
): Reading | Caveat {
  const groups = columns.flatMap(({ profile }) => profile.groups);
  const from = (body: string): Reading => ({ type, value: (text) => letIn('cell', tidied(text), body) });
  switch (type.kind) {
    case 'text':
      return { type, value: (text) => text };
    case 'varchar':
      return {
        type,
        value: (text) =>
          type.length ? `CASE WHEN length(${text}) <= ${type.length} THEN ${text} END` : text,
      };
    case 'json':
      return { type, value: (text, { json }) => json ?? `CASE WHEN json_valid(${text}) THEN ${text} END` };
    case 'uuid':
      return from('CAST(TRY_CAST(cell AS UUID) AS VARCHAR)');
    case 'bool':
      return from(
        "CASE WHEN lower(cell) IN ('true', 't', 'yes', 'y', 'on', '1') THEN true " +
          "WHEN lower(cell) IN ('false', 'f', 'no', 'n', 'off', '0') THEN false END",
      );
    case 'time':
      return from(`CASE WHEN ${isClock('cell')} THEN ${timeOfDay('cell')} END`);
    case 'interval':
      return from(`CASE WHEN ${isDuration('cell')} THEN CAST(cell AS INTERVAL) END`);
    case 'int2':
    case 'int4':
    case 'int8':
    case 'float4':
    case 'float8':
    case 'numeric': {
      if (type.kind === 'numeric' && type.precision !== undefined && duckdbType(type) === 'VARCHAR') break;
      const marks = chooseMarks(columns, context.markContext);
      if ('message' in marks) return marks;
      return {
        type,
        value: (text, column) => letIn('cell', tidied(text), numberOf(type, present(marks.get(column)))),
      };
    }
    case 'date':
    case 'timestamp':
    case 'timestamptz': {
      const reading = datetimeReading(groups, context.dateFormat, false);
      if (!('type' in reading)) return reading;
      return { type, value: (text, column) => `CAST(${reading.value(text, column)} AS ${duckdbType(type)})` };
    }
    default:
  }
  return {
    message: `files are not read as ${typeName(type)}`,
    hint: 'Declare it as text, and cast it in the query.',
  };
}

function numberOf(type: SqlType, mark: DecimalMark): string {
  const cast = `TRY_CAST(digits AS ${duckdbType(type)})`;
  // DuckDB's casts round a fraction to an integer, and take a float out of range to infinity or zero.
  const inRange = `(isfinite(${cast}) AND ${cast} <> 0) OR NOT ${matches('digits', '[^eE]*[1-9].*')}`;
  const fits = isInteger(type) ? matches('digits', '-?\\d+(\\.0*)?') : isFloat(type) ? inRange : 'true';
  const number = ungrouped('cell', mark);
  const value = letIn(
    'digits',
    isFloat(type) ? number : spelledOut(number),
    `CASE WHEN ${fits} THEN ${cast} END`,
  );
  return `CASE WHEN ${matches('cell', anyNumberPattern(mark))} THEN ${value} END`;
}
