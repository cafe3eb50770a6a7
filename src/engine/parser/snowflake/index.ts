/** Snowflake's dialect, as its clients speak it. */
import { unsupported } from '../../../sql/errors.js';
import { swapCase } from '../../../sql/values/letter-case.js';
import { quoteIdentifier } from '../../../sql/writer/quote.js';
import { bodyOf, constantText, namesOf } from '../statement.js';
import { call, cast, operator, text } from '../syntax.js';
import { keyOf, STANDARD_TOKENS } from '../tokens.js';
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

function unescape(quoted: string): string {
  const plain: Partial<Record<string, string>> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', 0: '\0' };
  return quoted
    .slice(1, -1)
    .replace(
      /''|\\(?:([0-3][0-7]{2})|(x[\da-fA-F]{2}|u[\da-fA-F]{4})|([^]))/g,
      (_, octal?: string, hex?: string, other?: string) => {
        if (octal ?? hex)
          return String.fromCharCode(octal ? parseInt(octal, 8) : parseInt(hex?.slice(1) ?? '', 16));
        return plain[other ?? ''] ?? other ?? "'";
      },
    );
}

const monthsOf = (value: string): string => `(${part('year', value)} * 12 + ${part('month', value)})`;

export const SNOWFLAKE_FUNCTIONS: Record<string, Template> = {
  ...SHARED_FUNCTIONS,
  'iff/3': 'CASE WHEN $1 THEN $2 ELSE $3 END',
  'nvl/2': 'coalesce($1, $2)',
  'ifnull/2': 'coalesce($1, $2)',
  'nvl2/3': 'CASE WHEN $1 IS NOT NULL THEN $2 ELSE $3 END',
  'zeroifnull/1': 'coalesce($1, 0)',
  'nullifzero/1': 'nullif($1, 0)',
  'equal_null/2': '$1 IS NOT DISTINCT FROM $2',
  'div0/2': 'CASE WHEN $2 = 0 THEN 0 ELSE nirv_as_decimal($1) / $2 END',
  'dateadd/3': add,
  // DATEDIFF counts the boundaries of the unit that lie between the two moments, not the whole units that have passed.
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
  'regexp_like/2': `$1 ~ ('^(?:' || $2 || ')$')`,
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

export const SNOWFLAKE = loweredDialect({
  lexicon: {
    rules: [
      ['skip', /\s+|(?:--|\/\/)[^\n\r]*|\/\*.*?\*\//sy],
      ['string', /'[^'\\]*(?:(?:\\.|'')[^'\\]*)*'/sy, unescape],
      ['string', /\$\$.*?\$\$/sy, (quoted) => quoted.slice(2, -2)],
      ['parameter', /\?|:\d+/y],
      ...STANDARD_TOKENS,
    ],
  },
  functions: SNOWFLAKE_FUNCTIONS,
  types: {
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
  },
  token(token, before) {
    const key = keyOf(token);
    if (token.kind === 'quoted') return quoteIdentifier(swapCase(token.value));
    if (key === 'QUALIFY' && before !== '.') throw unsupported(key);
    if (key === ':') throw unsupported('a path after a colon', { hint: "Use get_path(value, 'a.b')." });
    return key === 'MINUS' ? 'EXCEPT' : undefined;
  },
  call(name, [first, ...others]) {
    // Starting from empty text turns numbers into text, and leaves bytes as they are.
    if (name === 'concat' && first)
      return [text(''), first, ...others].reduce((left, right) => operator('||', left, right));
    // By way of text, a float4 keeps the digits that its column shows.
    return name === 'to_varchar' && first && constantText(others[0]) === 'TME'
      ? call('nirv_scientific', [cast(cast(first, 'text'), 'float8')])
      : undefined;
  },
  // A quotient of integers keeps its fraction.
  node(node) {
    const { name, lexpr } = bodyOf(node, 'A_Expr') ?? {};
    return namesOf(name).join() === '/' && lexpr
      ? { A_Expr: { ...bodyOf(node, 'A_Expr'), lexpr: call('nirv_as_decimal', [lexpr]) } }
      : undefined;
  },
  columnName: (_, written) => swapCase(written().toUpperCase()),
});
