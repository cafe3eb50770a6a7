/** What Trino's and Snowflake's dialects share: their units of time, and functions written in PostgreSQL's SQL. */
import type { Node } from 'libpg-query';
import { unsupported } from '../../../sql/errors.js';
import type { ClientDialect } from '../statement.js';
import type { Lexicon, Token } from '../tokens.js';

/** A template that depends on the unit of time in the call's first argument. */
type WithUnit = (unit: string) => string;
export type Template = string | WithUnit;

/** What one dialect needs besides the shared steps, to be lowered to PostgreSQL's. */
export interface Lowering extends Pick<ClientDialect, 'hasStrictTransactions'> {
  readonly lexicon: Lexicon;
  /** Its functions in PostgreSQL's SQL, as `name/number of arguments`. Any other means what it does in PostgreSQL. */
  readonly functions: Readonly<Record<string, Template>>;
  /** Type names that PostgreSQL lacks, or gives another meaning. */
  readonly types: Readonly<Record<string, string>>;
  /** Each of these gives PostgreSQL's form of a token, a call or a node, or undefined to leave it to the shared steps. */
  token(token: Token, keyBefore: string): string | undefined;
  call?(name: string, args: readonly Node[]): Node | undefined;
  node(node: Node): Node | undefined;
  /** The name of a computed column with no alias, from its position or its text. */
  columnName(index: number, text: () => string): string;
}

export const SECONDS: Partial<Record<string, number>> = {
  millisecond: 0.001,
  second: 1,
  minute: 60,
  hour: 3600,
  day: 86_400,
  week: 604_800,
};
export const MONTHS: Partial<Record<string, number>> = { month: 1, quarter: 3, year: 12 };
const ABBREVIATIONS: Partial<Record<string, string>> = {
  y: 'year',
  yy: 'year',
  yyyy: 'year',
  yr: 'year',
  q: 'quarter',
  qtr: 'quarter',
  mm: 'month',
  mon: 'month',
  w: 'week',
  wk: 'week',
  d: 'day',
  dd: 'day',
  h: 'hour',
  hh: 'hour',
  m: 'minute',
  mi: 'minute',
  min: 'minute',
  s: 'second',
  sec: 'second',
  ms: 'millisecond',
};

export function unitNamed(text: string): string {
  const unit = ABBREVIATIONS[text.toLowerCase()] ?? text.toLowerCase().replace(/s$/, '');
  if (Object.hasOwn(SECONDS, unit) || Object.hasOwn(MONTHS, unit)) return unit;
  throw unsupported(`the unit "${text}" here`);
}

export const part = (field: string, value = '$1'): string => `extract(${field} FROM ${value})::int8`;
const parts = (...names: string[]): Record<string, string> =>
  Object.fromEntries(names.map((name) => [`${name}/1`, part(name)]));
/**
 * SQL for the seconds between two moments. For hours and smaller units that is elapsed time. For days and larger it
 * is by the calendar.
 */
export function secondsBetween(from: string, to: string, unit: string): string {
  return (SECONDS[unit] ?? 0) < 86_400
    ? `extract(epoch FROM nirv_moment(${to}) - nirv_moment(${from}))`
    : `extract(epoch FROM ${to}::timestamp - ${from}::timestamp)`;
}

/** Adds a number of units to a moment. Adding days or larger units to a date gives a date. */
export const add: WithUnit = (unit) => {
  const step = `$2 * interval '${unit === 'quarter' ? '3 month' : `1 ${unit}`}'`;
  return (SECONDS[unit] ?? Infinity) < 86_400 ? `nirv_moment($3) + ${step}` : `nirv_shifted($3, ${step})`;
};

export const SHARED_FUNCTIONS: Record<string, Template> = {
  ...parts('year', 'quarter', 'month', 'week', 'day', 'hour', 'minute'),
  'second/1': 'floor(extract(second FROM $1))::int8',
  'date_trunc/2': (unit) => `nirv_truncated('${unit}', $2)`,
  'substr/3': 'left(nirv_own_substr($1, $2), CASE WHEN $3 < 0 THEN 0 ELSE $3::int4 END)',
  'replace/2': `replace($1, $2, '')`,
  'regexp_replace/2': `regexp_replace($1, $2, '', 'g')`,
  'date/1': '$1::date',
  'count_if/1': 'count(CASE WHEN $1 THEN 1 END)',
  'last_day_of_month/1': `(date_trunc('month', $1::timestamp) + interval '1 month - 1 day')::date`,
};
