/** Each dialect's functions in PostgreSQL's words, by name and number of arguments. Any other means what it does there. */
import { unsupported } from '../../../sql/errors.js';
import type { Flavour } from '../statement.js';

/** Given the unit that a call names first. */
type WithUnit = (unit: string) => string;
export type Template = string | WithUnit;

const SECONDS: Partial<Record<string, number>> = {
  millisecond: 0.001,
  second: 1,
  minute: 60,
  hour: 3600,
  day: 86_400,
  week: 604_800,
};
const MONTHS: Partial<Record<string, number>> = { month: 1, quarter: 3, year: 12 };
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

const part = (field: string, value = '$1'): string => `extract(${field} FROM ${value})::int8`;
const parts = (...names: string[]): Record<string, string> =>
  Object.fromEntries(names.map((name) => [`${name}/1`, part(name)]));
/** Hours and less are those that have passed, and days those of the calendar. */
function secondsBetween(from: string, to: string, unit: string): string {
  return (SECONDS[unit] ?? 0) < 86_400
    ? `extract(epoch FROM nirv_moment(${to}) - nirv_moment(${from}))`
    : `extract(epoch FROM ${to}::timestamp - ${from}::timestamp)`;
}
const monthsOf = (value: string): string => `(${part('year', value)} * 12 + ${part('month', value)})`;

/** Whole days keep a date a date. */
const add: WithUnit = (unit) => {
  const step = `$2 * interval '${unit === 'quarter' ? '3 month' : `1 ${unit}`}'`;
  return (SECONDS[unit] ?? Infinity) < 86_400 ? `nirv_moment($3) + ${step}` : `nirv_shifted($3, ${step})`;
};

const SHARED: Record<string, Template> = {
  ...parts('year', 'quarter', 'month', 'week', 'day', 'hour', 'minute'),
  'second/1': 'floor(extract(second FROM $1))::int8',
  'date_trunc/2': (unit) => `nirv_truncated('${unit}', $2)`,
  'date/1': '$1::date',
  'count_if/1': 'count(CASE WHEN $1 THEN 1 END)',
  'last_day_of_month/1': `(date_trunc('month', $1::timestamp) + interval '1 month - 1 day')::date`,
};

const TRINO: Record<string, Template> = {
  'if/2': 'CASE WHEN $1 THEN $2 END',
  'if/3': 'CASE WHEN $1 THEN $2 ELSE $3 END',
  'date_add/3': add,
  // It counts the units that have passed in full.
  'date_diff/3': (unit) => {
    return unit in MONTHS
      ? `nirv_months_passed($2::timestamp, $3::timestamp) / ${MONTHS[unit] ?? 1}`
      : `trunc(${secondsBetween('$2', '$3', unit)} / ${SECONDS[unit] ?? 1})::int8`;
  },
  'day_of_week/1': part('isodow'),
  'day_of_month/1': part('day'),
  'day_of_year/1': part('doy'),
  'from_unixtime/1': 'to_timestamp($1)',
  'to_unixtime/1': 'extract(epoch FROM $1)::float8',
  'from_iso8601_date/1': '$1::date',
  'approx_distinct/1': 'count(DISTINCT $1)',
  'arbitrary/1': 'any_value($1)',
  'substr/2': `CASE WHEN $2 > 0 THEN substr($1, $2::int4) WHEN -$2 BETWEEN 1 AND length($1) THEN right($1, -$2::int4) WHEN $2 IS NOT NULL THEN left($1, 0) END`,
  'substr/3': 'left(nirv_own_substr($1, $2), CASE WHEN $3 < 0 THEN 0 ELSE $3::int4 END)',
  'regexp_like/2': '$1 ~ $2',
  'regexp_replace/2': `regexp_replace($1, $2, '', 'g')`,
  'regexp_replace/3': String.raw`regexp_replace($1, $2, regexp_replace(replace($3, '$0', '\&'), '\$(\d)', '\\\1', 'g'), 'g')`,
  'replace/2': `replace($1, $2, '')`,
  'split/2': `CASE WHEN $1 = '' THEN ARRAY[''] ELSE string_to_array($1, $2) END`,
  'split_part/3':
    'CASE WHEN $3 <= greatest(cardinality(string_to_array($1, $2)), 1) THEN split_part($1, $2, $3::int4) END',
  'array_join/2': 'array_to_string($1, $2)',
  'contains/2': '$2 = ANY($1)',
  'truncate/1': 'trunc($1)',
  'rand/0': 'random()',
  'nan/0': `'NaN'::float8`,
  'infinity/0': `'Infinity'::float8`,
  'json_parse/1': '$1::jsonb',
  'json_extract_scalar/2': `CASE WHEN jsonb_typeof($1::jsonb #> nirv_json_path($2)) NOT IN ('object', 'array') THEN $1::jsonb #>> nirv_json_path($2) END`,
  'version/0': `'476'::text`,
};

const SNOWFLAKE: Record<string, Template> = {
  'iff/3': 'CASE WHEN $1 THEN $2 ELSE $3 END',
  'nvl/2': 'coalesce($1, $2)',
  'ifnull/2': 'coalesce($1, $2)',
  'nvl2/3': 'CASE WHEN $1 IS NOT NULL THEN $2 ELSE $3 END',
  'zeroifnull/1': 'coalesce($1, 0)',
  'nullifzero/1': 'nullif($1, 0)',
  'equal_null/2': '$1 IS NOT DISTINCT FROM $2',
  'div0/2': 'CASE WHEN $2 = 0 THEN 0 ELSE nirv_as_decimal($1) / $2 END',
  'dateadd/3': add,
  // It counts the boundaries that lie between.
  'datediff/3': (unit) => {
    const [from, to] = ['$2', '$3'].map((value) => `date_trunc('${unit}', nirv_moment(${value}))`) as [
      string,
      string,
    ];
    return unit in MONTHS
      ? `(${monthsOf(to)} - ${monthsOf(from)}) / ${MONTHS[unit] ?? 1}`
      : `(${secondsBetween(from, to, unit)} / ${SECONDS[unit] ?? 1})::int8`;
  },
  'dayofweek/1': part('dow'),
  'dayofmonth/1': part('day'),
  'dayofyear/1': part('doy'),
  'to_date/1': '$1::date',
  'to_varchar/1': '$1::text',
  'to_char/1': '$1::text',
  'to_number/1': '$1::numeric(38,0)',
  'to_double/1': '$1::float8',
  'to_timestamp_ntz/1': '$1::timestamp',
  'len/1': 'length($1)',
  'contains/2': 'strpos($1, $2) > 0',
  'startswith/2': 'starts_with($1, $2)',
  'endswith/2': 'right($1, length($2)) = $2',
  'charindex/2': 'strpos($2, $1)',
  'substr/2': `CASE WHEN $2 >= 0 THEN substr($1, greatest($2, 1)::int4) WHEN -$2 <= length($1) THEN right($1, -$2::int4) WHEN $2 IS NOT NULL THEN left($1, 0) END`,
  'substr/3': TRINO['substr/3'] as string,
  'replace/2': `replace($1, $2, '')`,
  'regexp_like/2': `$1 ~ ('^(?:' || $2 || ')$')`,
  'regexp_replace/2': `regexp_replace($1, $2, '', 'g')`,
  'regexp_replace/3': `regexp_replace($1, $2, $3, 'g')`,
  'listagg/1': `coalesce(string_agg($1::text, ''), '')`,
  'listagg/2': `coalesce(string_agg($1::text, $2), '')`,
  'approx_count_distinct/1': 'count(DISTINCT $1)',
  'parse_json/1': '$1::jsonb',
  'get_path/2': `$1::jsonb #> nirv_json_path('$.' || $2)`,
  'current_database/0': `'NIRV'::text`,
  'current_schema/0': 'upper(current_schema())',
  'current_version/0': `'9.0.0'::text`,
  'current_warehouse/0': 'NULL::text',
};

export const FUNCTIONS: Readonly<Record<Flavour, ReadonlyMap<string, Template>>> = {
  trino: new Map(Object.entries({ ...SHARED, ...TRINO })),
  snowflake: new Map(Object.entries({ ...SHARED, ...SNOWFLAKE })),
};

/** Type names that PostgreSQL lacks, or gives another meaning. */
export const TYPES: Readonly<Record<Flavour, ReadonlyMap<string, string>>> = {
  trino: new Map(Object.entries({ tinyint: 'int2', varbinary: 'bytea', json: 'jsonb' })),
  snowflake: new Map(
    Object.entries({
      number: 'numeric',
      int2: 'int8',
      int4: 'int8',
      tinyint: 'int8',
      float4: 'float8',
      string: 'text',
      bpchar: 'varchar',
      varbinary: 'bytea',
      datetime: 'timestamp',
      timestamp_ntz: 'timestamp',
      timestamp_ltz: 'timestamptz',
      timestamp_tz: 'timestamptz',
      variant: 'jsonb',
      object: 'jsonb',
    }),
  ),
};
