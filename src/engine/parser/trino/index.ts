/** Trino's dialect, as its clients speak it. */
import { STANDARD_TOKENS, unquote } from '../tokens.js';
import {
  add,
  MONTHS,
  part,
  SECONDS,
  secondsBetween,
  SHARED_FUNCTIONS,
  type Template,
} from '../warehouse/functions.js';
import { loweredDialect } from '../warehouse/index.js';

export const TRINO_FUNCTIONS: Record<string, Template> = {
  ...SHARED_FUNCTIONS,
  'if/2': 'CASE WHEN $1 THEN $2 END',
  'if/3': 'CASE WHEN $1 THEN $2 ELSE $3 END',
  'date_add/3': add,
  // date_diff counts the whole units that have passed.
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
  'regexp_like/2': '$1 ~ $2',
  'regexp_replace/3': String.raw`regexp_replace($1, $2, regexp_replace(replace($3, '$0', '\&'), '\$(\d)', '\\\1', 'g'), 'g')`,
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

export const TRINO = loweredDialect({
  hasStrictTransactions: true,

  lexicon: {
    rules: [
      ['skip', /\s+|--[^\n\r]*|\/\*.*?\*\//sy],
      ['string', /'[^']*(?:''[^']*)*'/y, unquote],
      ['parameter', /\?/y],
      ...STANDARD_TOKENS,
    ],
  },
  functions: TRINO_FUNCTIONS,
  types: { tinyint: 'int2', varbinary: 'bytea', json: 'jsonb' },
  token: ({ kind, value }) => (kind === 'number' && /e/i.test(value) ? `${value}::float8` : undefined),
  // NULLs come last in either direction.
  node: (node) =>
    'SortBy' in node && node.SortBy.sortby_nulls === 'SORTBY_NULLS_DEFAULT'
      ? { SortBy: { ...node.SortBy, sortby_nulls: 'SORTBY_NULLS_LAST' } }
      : undefined,
  columnName: (index) => `_col${index}`,
});
