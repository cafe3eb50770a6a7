/** The scalar functions that DuckDB computes as PostgreSQL does. It calls JavaScript for any other. */
import { SqlState } from '../../errors.js';
import { constantValue } from '../../functions/definition.js';
import { digitsOf } from '../../types/casts.js';
import { isFixedNumeric, isInteger, isString, TEXT } from '../../types/sql-type.js';
import { compileRegex } from '../../values/regex.js';
import { translateRegex } from '../../values/regex-syntax.js';
import type { Rendering } from '../../writer/dialect.js';
import { quoteString } from '../../writer/quote.js';
import {
  atLeast,
  byField,
  fill,
  hasSafeDivisor,
  isInUtc,
  render,
  standardPattern,
  when,
  type ByField,
  type Renderings,
} from '../../writer/rendering.js';
import { raise } from './callbacks.js';
import { duckdbType } from './types.js';

/** A rendering that is right for the rows that pass a test. The others go through JavaScript. */
function fastWhen(test: string, template: string): Rendering {
  return ({ name, sql, callback }) =>
    `${fill(`CASE WHEN ${test} THEN ${template} ELSE `, sql, name)}${callback()} END`;
}

/** For numerics of fixed scale. `$type` stands for the result's type. */
function whenFixed(template: string): Rendering {
  return ({ name, sql, args, type }) =>
    isFixedNumeric(type) && args.every((arg) => digitsOf(arg.type))
      ? fill(template.replaceAll('$type', duckdbType(type)), sql, name)
      : undefined;
}

/** Uses the `first` rendering, or the `second` for a call that the first declines. */
function either(first: Rendering, second: Rendering): Rendering {
  return (call) => render(first, call) ?? render(second, call);
}

const BY_ZERO = `$2 = 0 AND $1 IS NOT NULL THEN ${raise(SqlState.divisionByZero, 'division by zero')}`;
const ALIGNED = '(CAST($1 AS $type) $0 CAST($2 AS $type))';

function divides(template: string, byMinusOne: string): Rendering {
  return either(
    when(hasSafeDivisor, template),
    `CASE WHEN ${BY_ZERO} WHEN $2 = -1 THEN ${byMinusOne} ELSE ${template} END`,
  );
}

const rounded: Rendering = ({ name, sql: [value = ''], args: [arg], type }) => {
  if (!isFixedNumeric(type) || !arg || !isFixedNumeric(arg.type)) return undefined;
  const roomy = `CAST(${value} AS DECIMAL(${Math.min(38, arg.type.precision + 1)},${arg.type.scale}))`;
  return type.scale >= arg.type.scale ? value : `${name}(${roomy}${type.scale > 0 ? `, ${type.scale}` : ''})`;
};

const NUMBERS: Renderings = {
  '+ - * & |(int, int)': '($1 $0 $2)',
  '/(int, int)': divides('($1 // $2)', '- $1'),
  '%(int, int)': divides('($1 % $2)', '$1 - $1'),
  '#(int, int)': 'xor($1, $2)',
  '- ~(int)': '($0 $1)',
  '-(float)': '(- $1)',
  'abs cbrt atan sinh cosh tanh asinh': '$0($1)',
  'trunc ceil floor(float8)': '$0($1)',
  // Only an infinite or zero result can be an overflow or an underflow.
  '+ -(float, float)': fastWhen('isfinite($1 $0 $2)', '($1 $0 $2)'),
  '*(float, float)': fastWhen('isfinite(($1 * $2)) AND (($1 * $2) <> 0 OR $1 = 0 OR $2 = 0)', '($1 * $2)'),
  '/(float, float)': fastWhen('isfinite(($1 / $2)) AND (($1 / $2) <> 0 OR $1 = 0)', '($1 / $2)'),
  '+ -(numeric, numeric)': whenFixed(ALIGNED),
  '%(numeric, numeric)': either(
    when(hasSafeDivisor, whenFixed(ALIGNED)),
    whenFixed(`CASE WHEN ${BY_ZERO} ELSE ${ALIGNED} END`),
  ),
  // DuckDB multiplies in 64 bits unless a side is wider.
  '*(numeric, numeric)': ({ sql: [a = '', b = ''], args: [left], type }) =>
    isFixedNumeric(type) && left && isFixedNumeric(left.type)
      ? `(CAST(${a} AS DECIMAL(${type.precision > 18 ? 38 : left.type.precision},${left.type.scale})) * ${b})`
      : undefined,
  '-(numeric)': whenFixed('(- $1)'),
  'abs sign(numeric)': whenFixed('$0($1)'),
  'round trunc ceil floor': rounded,
  'round(float8)': fastWhen('abs($1 - trunc($1)) <> 0.5', 'round($1)'),
  'sqrt(float8)': fastWhen('$1 >= 0', 'sqrt($1)'),
  'exp(float8)': fastWhen('abs($1) < 700', 'exp($1)'),
  'ln log10(float8)': fastWhen('$1 > 0', '$0($1)'),
  'power(float8, float8)': fastWhen('isfinite(pow($1, $2)) AND pow($1, $2) <> 0', 'pow($1, $2)'),
  'sin cos tan': fastWhen('isfinite($1)', '$0($1)'),
  'asin acos atanh': fastWhen('abs($1) < 1', '$0($1)'),
  acosh: fastWhen('$1 >= 1', 'acosh($1)'),
  atan2: 'atan2($1, $2)',
  random: 'random()',
  gen_random_uuid: 'uuid()',
};

/** DuckDB has RE2. It may prefer another match than PostgreSQL, but that does not change whether there is one. */
function re2Match(flags: string): Rendering {
  return ({ sql: [text = ''], args }) => {
    const pattern = constantValue(args[1]);
    if (typeof pattern !== 'string') return undefined;
    try {
      compileRegex(pattern, flags);
    } catch {
      // The pattern is invalid. It is left to JavaScript, which reports that only if a row reaches it.
      return undefined;
    }
    const { source, ignoreCase, multiline, backtracks } = translateRegex(pattern, flags);
    return backtracks
      ? undefined
      : `regexp_matches(${text}, ${quoteString(`(?s${ignoreCase ? 'i' : ''}${multiline ? 'm' : ''})${source}`)})`;
  };
}

const constantLike: Rendering = ({ sql: [text = ''], args, dialect }) => {
  const pattern = standardPattern(args[1]);
  if (pattern === undefined) return undefined;
  return `(${text} LIKE ${dialect.literal(pattern, TEXT)}${pattern.includes('!') ? ` ESCAPE '!'` : ''})`;
};

const variadic: Rendering = ({ name, sql }) => `${name}(${sql.join(', ')})`;

const STRINGS: Renderings = {
  '||(text, text)': '($1 || $2)',
  '||(bytea, bytea)': '($1 || $2)',
  'length lower ascii(text)': '$0($1)',
  'length(bpchar)': `length(rtrim($1, ' '))`,
  'length(bytea)': 'octet_length($1)',
  octet_length: 'strlen($1)',
  md5: 'md5($1)',
  upper: fastWhen(`NOT contains($1, 'ß')`, 'upper($1)'),
  'substr(text, int4)': fastWhen('$2 >= 1', 'substr($1, $2)'),
  'substr(text, int4, int4)': either(
    when(atLeast(1, 0), variadic),
    fastWhen('$2 >= 1 AND $3 >= 0', 'substr($1, $2, $3)'),
  ),
  'left starts_with replace ltrim rtrim': variadic,
  btrim: 'trim($1, $2)',
  right: fastWhen('$2 >= -2147483647', 'right($1, $2)'),
  strpos: 'instr($1, $2)',
  repeat: fastWhen('$2 < 1000', 'repeat($1, $2)'),
  'lpad rpad': fastWhen(`$3 <> '' AND $2 < 100000`, '$0($1, $2, $3)'),
  split_part: fastWhen(`$1 IS NOT NULL AND $2 <> '' AND $3 > 0`, 'split_part($1, $2, $3)'),
  // DuckDB prints text and integers as PostgreSQL does.
  concat: when((args) => args.every(({ type }) => isString(type) || isInteger(type)), variadic),
  '~~': either(constantLike, fastWhen(`NOT contains($2, '\\')`, '($1 LIKE $2)')),
  '~(string, text)': re2Match(''),
  '~*': re2Match('i'),
};

const CALENDAR: ByField = {
  ...Object.fromEntries(
    ['year', 'quarter', 'month', 'week', 'day', 'isodow', 'isoyear'].map((field) => [field, `${field}($2)`]),
  ),
  dow: 'dayofweek($2)',
  doy: 'dayofyear($2)',
};
const CLOCK: ByField = {
  hour: 'hour($2)',
  minute: 'minute($2)',
  second: 'CAST(microsecond($2) AS DECIMAL(8,0)) * 0.000001',
  epoch: 'CAST(epoch_us($2) AS DECIMAL(19,0)) * 0.000001',
};
const TRUNCATED_UNITS = ['year', 'quarter', 'month', 'week', 'day', 'hour', 'minute', 'second'];
const USUAL_YEAR = 'year($1) BETWEEN 1 AND 9999';

/** A `fastWhen` whose template is cast to the result's type. */
function typedWhen(test: string, template: string): Rendering {
  return (call) => render(fastWhen(test, call.dialect.typed(template, call.type)), call);
}

const STRFTIME: Readonly<Record<string, string>> = {
  YYYY: '%Y',
  MM: '%m',
  DD: '%d',
  HH24: '%H',
  MI: '%M',
  SS: '%S',
};

/** The templates that reports group by, such as `YYYY-MM`. */
const strftime: Rendering = (call) => {
  const template = constantValue(call.args[1]);
  if (typeof template !== 'string' || !/^((YYYY|MM|DD|HH24|MI|SS)([-/: ]|$))+$/.test(template))
    return undefined;
  const codes = template.replace(/\w+/g, (keyword) => STRFTIME[keyword] ?? keyword);
  return render(fastWhen('year($1) BETWEEN 1000 AND 9999', `strftime($1, '${codes}')`), call);
};

const DATES: Renderings = {
  '+(stamp, interval)': fastWhen(
    `${USUAL_YEAR} AND abs(epoch($2)) < 1e11 AND abs(year($2)) < 3000`,
    '($1 + $2)',
  ),
  '-(stamp, stamp)': fastWhen(`${USUAL_YEAR} AND isfinite($2)`, '($1 - $2)'),
  '+ -(date, int4)': fastWhen(`${USUAL_YEAR} AND $2 BETWEEN -999999 AND 999999`, '($1 $0 $2)'),
  '-(date, date)': fastWhen('isfinite($1) AND isfinite($2)', '($1 - $2)'),
  '+ -(interval, interval)': '($1 $0 $2)',
  '-(interval)': '(- $1)',
  isfinite: 'isfinite($1)',
  // Infinite values, and years before Christ, which DuckDB counts from a year 0, go through JavaScript.
  'extract(text, date)': byField(CALENDAR, (template) => typedWhen('year($2) > 1', template)),
  'extract(text, stamp)': byField({ ...CALENDAR, ...CLOCK }, (template) =>
    typedWhen('year($2) > 1', template),
  ),
  'date_trunc(text, stamp)': byField(
    Object.fromEntries(TRUNCATED_UNITS.map((unit) => [unit, `date_trunc('${unit}', $2)`])),
    (template) => fastWhen('year($2) > 1', template),
  ),
  'timezone(text, stamp)': when(isInUtc, '$2'),
  'to_char(stamp, text)': strftime,
};

export const SCALARS: Renderings = {
  ...NUMBERS,
  ...STRINGS,
  ...DATES,
  // DuckDB compares the values themselves, which is right only for types that need no key.
  'greatest least': (call) =>
    call.args.every(({ type }) => call.dialect.key('x', type, 'order') === 'x')
      ? render(variadic, call)
      : undefined,
  'nirv_series(int4, int4, int4)': typedWhen('$3 <> 0', 'generate_series($1, $2, $3)'),
  'nirv_series(int8, int8, int8)': typedWhen('$3 <> 0', 'generate_series($1, $2, $3)'),
  nirv_subscript: 'CASE WHEN $2 > 0 THEN list_extract($1, $2) END',
  cardinality: 'len($1)',
  'array_length array_upper': 'CASE WHEN $2 = 1 THEN nullif(len($1), 0) END',
  array_lower: 'CASE WHEN $2 = 1 THEN sign(nullif(len($1), 0)) END',
  array_append: 'list_append($1, $2)',
  array_prepend: 'list_prepend($1, $2)',
};
