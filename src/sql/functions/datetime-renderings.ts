/** What `extract` and `date_trunc` give, and their forms in each dialect. All depend on the field that is named. */
import { derivedNumeric } from '../types/casts.js';
import { present } from '../errors.js';
import type { Expression } from '../plan/expression.js';
import { isFixedNumeric, NUMERIC, type SqlType } from '../types/sql-type.js';
import { findTimeField, type TimeField } from '../values/datetime-fields.js';
import { constantText, fastWhen, fill, render, when, type Rendering, type Renderings } from './definition.js';

function constantField([name]: readonly Expression[]): TimeField | undefined {
  return findTimeField(constantText(name) ?? '');
}

export function extractedType(args: readonly Expression[]): SqlType {
  const field = constantField(args);
  const ofDate = args[1]?.type.kind === 'date';
  if (field === undefined || (field === 'julian' && !ofDate)) return NUMERIC;
  if (field === 'epoch') return ofDate ? derivedNumeric(15, 0) : derivedNumeric(17, 6);
  return field === 'second'
    ? derivedNumeric(2, 6)
    : field === 'millisecond'
      ? derivedNumeric(5, 3)
      : derivedNumeric(10, 0);
}

type ByField = Partial<Record<TimeField, string>>;

function byField(templates: ByField, wrap: (template: string) => Rendering = String): Rendering {
  return (call) => {
    const field = constantField(call.args);
    const template = field && templates[field];
    return template === undefined ? undefined : render(wrap(template), call);
  };
}

const DUCKDB_CALENDAR: ByField = {
  year: 'year($2)',
  quarter: 'quarter($2)',
  month: 'month($2)',
  week: 'week($2)',
  day: 'day($2)',
  dow: 'dayofweek($2)',
  isodow: 'isodow($2)',
  doy: 'dayofyear($2)',
  isoyear: 'isoyear($2)',
};
const DUCKDB_CLOCK: ByField = {
  hour: 'hour($2)',
  minute: 'minute($2)',
  second: 'CAST(microsecond($2) AS DECIMAL(8,0)) * 0.000001',
  epoch: 'CAST(epoch_us($2) AS DECIMAL(19,0)) * 0.000001',
};
const MYSQL_CALENDAR: ByField = {
  year: 'YEAR($2)',
  quarter: 'QUARTER($2)',
  month: 'MONTH($2)',
  day: 'DAY($2)',
  doy: 'DAYOFYEAR($2)',
  dow: '(DAYOFWEEK($2) - 1)',
};

export function extracting(kind: 'date' | 'timestamp'): Renderings {
  const hasClock = kind === 'timestamp';
  // Infinite values, and years before Christ, which DuckDB counts from a year 0, go through JavaScript.
  const ordinary =
    (template: string): Rendering =>
    (call) =>
      fill(`CASE WHEN year($2) > 1 THEN ${call.dialect.typed(template, call.type)} ELSE `, call.sql) +
      `${call.callback()} END`;
  const seconds = hasClock ? '($2 - ($2 % 1000000 + 1000000) % 1000000) / 1000000' : '$2 * 86400';
  // SQLite's calendar ends with the year 9999, as do the dates that nirv reads from it.
  const sqlite = (code: string): string => `CAST(strftime('%${code}', ${seconds}, 'unixepoch') AS INTEGER)`;
  const stored = (template: string): Rendering => when((args) => args[1]?.kind === 'column', template);
  return {
    duckdb: byField({ ...DUCKDB_CALENDAR, ...(hasClock && DUCKDB_CLOCK) }, ordinary),
    mysql: byField(
      { ...MYSQL_CALENDAR, ...(hasClock && { hour: 'HOUR($2)', minute: 'MINUTE($2)' }) },
      (template) => `CAST(${template} AS DECIMAL(10))`,
    ),
    sqlite: byField(
      { year: sqlite('Y'), month: sqlite('m'), day: sqlite('d'), ...(hasClock && { hour: sqlite('H') }) },
      stored,
    ),
  };
}

/** Before version 14 EXTRACT gives a float, which holds a whole field exactly, and reads a date as a timestamp. */
export const postgresExtract: Rendering = ({ sql, args, type, dialect }) => {
  if (!isFixedNumeric(type)) return undefined;
  const [field, from] = [present(constantField(args)), present(args[1]).type.kind];
  const extracted = fill(`EXTRACT(${field} FROM $2)`, sql);
  // From version 18, a negative interval has negative quarters.
  if (present(dialect.version) >= 18 && from === 'interval' && field === 'quarter') return undefined;
  if (present(dialect.version) >= 14) return extracted;
  const isWhole = field in DUCKDB_CALENDAR || (from !== 'date' && (field === 'hour' || field === 'minute'));
  return isWhole && (from === 'date' || from.startsWith('timestamp')) ? `${extracted}::numeric` : undefined;
};

const TRUNCATED_UNITS = ['year', 'quarter', 'month', 'week', 'day', 'hour', 'minute', 'second'];
const MYSQL_TRUNCATION: ByField = {
  year: '%Y-01-01',
  month: '%Y-%m-01',
  day: '%Y-%m-%d',
  hour: '%Y-%m-%d %H:00:00',
  minute: '%Y-%m-%d %H:%i:00',
};

export const TRUNCATING: Renderings = {
  duckdb: byField(
    Object.fromEntries(TRUNCATED_UNITS.map((unit) => [unit, `date_trunc('${unit}', $2)`])),
    (template) => fastWhen('year($2) > 1', template),
  ),
  mysql: byField(MYSQL_TRUNCATION, (format) => `CAST(DATE_FORMAT($2, '${format}') AS DATETIME(6))`),
};
