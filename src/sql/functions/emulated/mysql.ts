/** MySQL's functions and operators, in terms of PostgreSQL's. */
import { present } from '../../errors.js';
import { derivedNumeric, digitsOf } from '../../types/casts.js';
import { isFixedNumeric, NUMERIC, type SqlType } from '../../types/sql-type.js';
import { addMonths, civilFromDays, MICROS_PER_DAY, splitTimestamp } from '../../values/calendar.js';
import { divideNumeric, roundNumeric, scaleOf, signOf } from '../../values/decimal.js';
import { roundHalfEven } from '../../values/float.js';
import { findTimeUnit, MICROS_IN, MONTHS_IN } from '../../values/interval.js';
import { parseJson } from '../../values/json.js';
import { formatPercent, parsePercent, weekOf } from '../../values/percent-format.js';
import { constantText, macro, scalar, type Argument, type Definition } from '../definition.js';
import { LOOSE_MATH, lowered, orNull } from './loose.js';

/** A quotient shows this many more decimals than its dividend. */
export const DIVISION_DECIMALS = 4;

/** MySQL divides nine digits at a time, and keeps them all for any arithmetic that follows. */
function workingScale(dividend: number, divisor: number): number {
  const [a, b] = [Math.ceil(dividend / 9) * 9, Math.ceil(divisor / 9) * 9];
  return Math.ceil((a + b + Math.max(0, DIVISION_DECIMALS - (a - dividend) - (b - divisor))) / 9) * 9;
}

function quotientType(args: readonly Argument[]): SqlType {
  const [a, b] = args.map(({ type }) => digitsOf(type));
  return a && b ? derivedNumeric(a.whole + b.scale, workingScale(a.scale, b.scale)) : NUMERIC;
}

function quotient(a: string, b: string, types: readonly SqlType[]): string | null {
  if (signOf(b) === 0) return null;
  return types.every(isFixedNumeric)
    ? divideNumeric(a, b, workingScale(scaleOf(a), scaleOf(b)), 'trunc')
    : divideNumeric(a, b, scaleOf(a) + DIVISION_DECIMALS);
}

/** Bit operators work on unsigned 64-bit integers. */
function bitwise(name: string, operate: (a: bigint, b: bigint) => bigint): Definition[] {
  const unsigned = (value: string): bigint => BigInt.asUintN(64, BigInt(roundNumeric(value, 0)));
  return [
    scalar(
      `nirv_bits_${name}`,
      ['numeric', 'numeric'],
      () => derivedNumeric(20, 0),
      (a, b) => String(BigInt.asUintN(64, operate(unsigned(a), unsigned(b)))),
    ),
  ];
}

function timestampDiff(unitName: string, from: bigint, to: bigint): bigint {
  const unit = present(findTimeUnit(unitName));
  const months = MONTHS_IN[unit];
  if (months === undefined)
    return (to - from) / (MICROS_IN[unit] ?? MICROS_PER_DAY * (unit === 'week' ? 7n : 1n));
  if (to < from) return -timestampDiff(unitName, to, from);
  const [a, b] = [civilFromDays(splitTimestamp(from).days), civilFromDays(splitTimestamp(to).days)];
  const whole = (b.year - a.year) * 12 + b.month - a.month;
  return BigInt(Math.trunc((whole - Number(b.day < a.day || addMonths(from, whole) > to)) / months));
}

function trim(text: string, part: string, side: string): string {
  let [start, end] = [0, text.length];
  while (part && side !== 'TRAILING' && text.startsWith(part, start)) start += part.length;
  while (part && side !== 'LEADING' && end - part.length >= start && text.endsWith(part, end))
    end -= part.length;
  return text.slice(start, end);
}

function jsonType(text: string): string {
  const { kind } = parseJson(text);
  return kind === 'number' ? (text.includes('.') ? 'DOUBLE' : 'INTEGER') : kind.toUpperCase();
}

const hasClock = (template: string): boolean => /%[HhIiklSsfprT]/.test(template);

const padded = (name: string): string =>
  `CASE WHEN $2 >= 0 AND ($3 <> '' OR $2 <= length($1)) THEN ${name}($1, $2, $3) END`;

const PARTS: readonly Definition[] = [
  scalar('nirv_quotient', ['numeric', 'numeric'], quotientType, (a, b, { args }) => quotient(a, b, args)),
  macro('nirv_quotient', ['float8', 'float8'], '$1 / nullif($2, 0)'),
  macro('nirv_whole_quotient', ['int8', 'int8'], '$1 / nullif($2, 0)'),
  macro('nirv_whole_quotient', ['any', 'any'], 'div($1::numeric, nullif($2::numeric, 0))::int8'),
  macro('nirv_remainder', ['int8', 'int8'], '$1 % nullif($2, 0)'),
  macro('nirv_remainder', ['numeric', 'numeric'], '$1 % nullif($2, 0)'),
  scalar('nirv_float_remainder', ['float8', 'float8'], 'float8', (a, b) => (b === 0 ? null : a % b)),
  macro('nirv_remainder', ['float8', 'float8'], 'nirv_float_remainder($1, $2)'),
  ...Object.entries({ round: roundHalfEven, trunc: Math.trunc }).flatMap(([name, cut]) => [
    macro(`nirv_${name}`, ['numeric', 'int4'], `${name}($1, $2)`),
    scalar(`nirv_${name}`, ['float8', 'int4'], 'float8', (value, decimals) => {
      const scaled = decimals < 0 ? value / 10 ** -decimals : value * 10 ** decimals;
      return !Number.isFinite(scaled)
        ? value
        : decimals < 0
          ? cut(scaled) * 10 ** -decimals
          : cut(scaled) / 10 ** decimals;
    }),
  ]),
  ...bitwise('and', (a, b) => a & b),
  ...bitwise('or', (a, b) => a | b),
  ...bitwise('xor', (a, b) => a ^ b),
  ...bitwise('left', (a, b) => (b < 64n ? a << b : 0n)),
  ...bitwise('right', (a, b) => (b < 64n ? a >> b : 0n)),
  macro('nirv_exact', ['text'], 'nirv_leading_number($1)'),
  macro('nirv_exact', ['any'], 'nirv_as_decimal($1)::numeric'),
  macro('nirv_signed', ['text'], `nirv_leading_number(substring($1 from '^[^.eE]*'))::int8`),
  macro('nirv_signed', ['any'], 'nirv_as_number($1)::int8'),
  ...(['text', 'date', 'timestamp', 'timestamptz'] as const).map((kind) =>
    macro('nirv_json_item', [kind], 'nirv_as_text($1)'),
  ),
  macro('nirv_json_item', ['any'], '$1'),
  scalar('nirv_trim', ['text', 'text', 'text'], 'text', (text, part, side) => trim(text, part, side)),
  scalar('nirv_substring_index', ['text', 'text', 'int4'], 'text', (text, separator, count) =>
    separator === ''
      ? ''
      : (count < 0 ? text.split(separator).slice(count) : text.split(separator).slice(0, count)).join(
          separator,
        ),
  ),
  scalar('nirv_grouped', ['numeric'], 'text', (value) =>
    value.replace(/^-?\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ',')),
  ),
  macro('nirv_hex', ['int8'], 'upper(to_hex($1))'),
  macro('nirv_hex', ['bytea'], `upper(encode($1, 'hex'))`),
  macro('nirv_hex', ['text'], `nirv_hex(convert_to($1, 'UTF8'))`),
  macro('nirv_bytes', ['bytea'], '$1'),
  macro('nirv_bytes', ['text'], `convert_to($1, 'UTF8')`),
  macro('nirv_bytes', ['any'], 'nirv_bytes(nirv_as_text($1))'),
  macro('nirv_add_days', ['date', 'interval'], '($1 + $2)::date'),
  macro('nirv_add_days', ['any', 'interval'], 'nirv_add_time($1, $2)'),
  macro('nirv_add_time', ['any', 'interval'], 'nirv_as_moment($1) + $2'),
  macro('nirv_clock', ['time'], '$1::interval'),
  macro('nirv_clock', ['interval'], '$1'),
  macro(
    'nirv_clock',
    ['text'],
    `CASE WHEN $1 ~ '^-?\\d+:' THEN $1::interval ELSE nirv_as_moment($1)::time::interval END`,
  ),
  macro('nirv_clock', ['any'], 'nirv_as_moment($1)::time::interval'),
  scalar('nirv_date_format', ['timestamp', 'text'], 'text', (moment, template) =>
    template === '' ? null : formatPercent(moment, template, 'mysql', String),
  ),
  scalar(
    'nirv_str_to_date',
    ['text', 'text'],
    ([, template]) => ({ kind: hasClock(constantText(template) ?? '%T') ? 'timestamp' : 'date' }),
    (text, template, { result }) => {
      const moment = parsePercent(text, template);
      return moment === null || result.kind === 'timestamp' ? moment : splitTimestamp(moment).days;
    },
  ),
  scalar('nirv_week', ['date', 'int4'], 'int4', (date, mode) => weekOf(date, mode).week),
  scalar(
    'nirv_year_week',
    ['date', 'int4'],
    'int4',
    (date, mode) => weekOf(date, mode | 2).year * 100 + weekOf(date, mode | 2).week,
  ),
  scalar('nirv_timestamp_diff', ['text', 'timestamp', 'timestamp'], 'int8', (unit, from, to) =>
    timestampDiff(unit, from, to),
  ),
  // MySQL's offsets count eastwards, and a POSIX zone's westwards.
  macro('nirv_zone', ['text'], `CASE WHEN $1 ~ '^[+-]' THEN translate($1, '+-', '-+') ELSE $1 END`),
  scalar('nirv_json_type', ['jsonb'], 'text', (text) => jsonType(text)),
  scalar('nirv_json_valid', ['text'], 'bool', (text) => orNull(() => parseJson(text)) !== null),
  scalar('nirv_json_length', ['jsonb'], 'int4', (text) => {
    const node = parseJson(text);
    return node.kind === 'array' ? node.items.length : node.kind === 'object' ? node.entries.length : 1;
  }),
  macro('nirv_unquote', ['jsonb'], `CASE WHEN jsonb_typeof($1) = 'null' THEN 'null' ELSE $1 #>> '{}' END`),
  macro('nirv_unquote', ['text'], `CASE WHEN $1 LIKE '"%"' THEN $1::jsonb #>> '{}' ELSE $1 END`),
  macro('nirv_unquote', ['json'], 'nirv_unquote($1::jsonb)'),
];

const field = (name: string): string => `extract(${name} FROM $1)::int4`;
const clockField = (name: string): string => `abs(extract(${name} FROM nirv_clock($1)))`;
/** MySQL writes a word boundary as PCRE does. */
const PATTERN = String.raw`replace($2, '\b', '\y')`;
const start = 'CASE WHEN $2 < 0 THEN length($1) + $2 + 1 ELSE $2 END';

const SCALARS = lowered(['mysql'], {
  ...LOOSE_MATH,
  '/(decimal, decimal)': 'nirv_quotient($1, $2)',
  'div(number, number)': 'nirv_whole_quotient($1, $2)',
  '% mod(number, number)': 'nirv_remainder($1, $2)',
  '&(number, number)': 'nirv_bits_and($1::numeric, $2::numeric)',
  '|(number, number)': 'nirv_bits_or($1::numeric, $2::numeric)',
  '^(number, number)': 'nirv_bits_xor($1::numeric, $2::numeric)',
  '<<(number, number)': 'nirv_bits_left($1::numeric, $2::numeric)',
  '>>(number, number)': 'nirv_bits_right($1::numeric, $2::numeric)',
  '~(number)': 'nirv_bits_xor($1::numeric, -1)',
  'log(float)': 'CASE WHEN $1 > 0 THEN ln($1) END',
  'round(decimal)': 'round($1)',
  'round(decimal, int)': 'nirv_round($1, $2)',
  'truncate(decimal, int)': 'nirv_trunc($1, $2)',
  'rand()': 'random()',
  'uuid()': 'gen_random_uuid()::text',
  'exact(any)': 'nirv_exact($1)',
  'signed(any)': 'nirv_signed($1)',
  'unsigned(any)': 'nirv_bits_or(nirv_signed($1), 0)',

  'like(text, text)': '$1 LIKE $2',
  'like(text, text, text)': '$1 LIKE $2 ESCAPE $3',
  'regexp rlike regexp_like(text, text)': `$1 ~ ${PATTERN}`,
  'regexp_substr(text, text)': `regexp_substr($1, ${PATTERN})`,
  'regexp_instr(text, text)': `regexp_instr($1, ${PATTERN})`,
  'regexp_replace(text, text, text)': String.raw`regexp_replace($1, ${PATTERN}, regexp_replace(regexp_replace($3, '[$]0', '\\&', 'g'), '[$]([1-9])', '\\\1', 'g'), 'g')`,
  'length octet_length(any)': 'length(nirv_bytes($1))',
  'bit_length(any)': 'length(nirv_bytes($1)) * 8',
  'char_length character_length(text)': 'length($1)',
  'lower lcase(text)': 'lower($1)',
  'upper ucase(text)': 'upper($1)',
  'left(text, int)': 'left($1, CASE WHEN $2 < 0 THEN 0 ELSE $2 END)',
  'right(text, int)': 'right($1, CASE WHEN $2 < 0 THEN 0 ELSE $2 END)',
  'substring mid(text, int)': `CASE WHEN ${start} < 1 THEN left($1, 0) ELSE substr($1, ${start}) END`,
  'substring mid(text, int, int)': 'nirv_mysql_left(nirv_mysql_substring($1, $2), $3)',
  'substring_index(text, text, int)': 'nirv_substring_index($1, $2, $3)',
  'instr(text, text)': 'strpos($1, $2)',
  'locate(text, text)': 'strpos($2, $1)',
  'locate(text, text, int)':
    'CASE WHEN $3 < 1 OR $3 > length($2) + 1 THEN 0 ELSE strpos(substr($2, $3), $1) + (strpos(substr($2, $3), $1) > 0)::int4 * ($3 - 1) END',
  'find_in_set(text, text)': `CASE WHEN $1 || $2 IS NOT NULL THEN coalesce(array_position(string_to_array($2, ','), $1), 0) END`,
  'replace(text, text, text)': 'replace($1, $2, $3)',
  'insert(text, int, int, text)':
    'CASE WHEN $2 < 1 OR $2 > length($1) THEN $1 ELSE overlay($1, $4, $2, CASE WHEN $3 < 0 THEN length($1) ELSE $3 END) END',
  'reverse(text)': 'reverse($1)',
  'repeat(text, int)': 'repeat($1, $2)',
  'space(int)': `repeat(' ', $1)`,
  'lpad(text, int, text)': padded('lpad'),
  'rpad(text, int, text)': padded('rpad'),
  'trim(text, text, any)': `CASE WHEN $2 = ' ' AND $3 = 'BOTH' THEN btrim($1) ELSE nirv_trim($1, $2, $3) END`,
  'ltrim(text)': 'ltrim($1)',
  'rtrim(text)': 'rtrim($1)',
  'ascii(text)': `('0x0' || encode(substr(convert_to($1, 'UTF8'), 1, 1), 'hex'))::int4`,
  'hex(any)': 'nirv_hex($1)',
  'unhex(text)': `CASE WHEN $1 ~ '^[[:xdigit:]]*$' THEN decode(lpad($1, length($1) + length($1) % 2, '0'), 'hex') END`,
  'md5(any)': 'md5(nirv_bytes($1))',
  'to_base64(any)': `encode(nirv_bytes($1), 'base64')`,
  'from_base64(text)': `decode($1, 'base64')`,
  'format(any, int)': 'nirv_grouped(round(nirv_exact($1), greatest($2, 0) + $2 * 0))',

  'now current_timestamp localtime localtimestamp sysdate()': 'nirv_mysql_now(0)',
  'now current_timestamp localtime localtimestamp sysdate(int)':
    'nirv_mysql_to_precision(statement_timestamp(), $1)',
  'to_precision(moment, int)': `date_bin(interval '1 second' / power(10, $2), $1, timestamp '0001-01-01')`,
  'curdate current_date()': 'statement_timestamp()::date',
  'curtime current_time()': 'nirv_mysql_now(0)::time',
  'utc_timestamp()': `date_trunc('second', statement_timestamp() AT TIME ZONE 'UTC')`,
  'utc_date()': 'nirv_mysql_utc_timestamp()::date',
  'database schema()': 'current_schema()',
  'date(moment)': '$1::date',
  'time(any)': 'nirv_clock($1)',
  'timestamp(moment)': '$1',
  'year(moment)': field('year'),
  'quarter(moment)': field('quarter'),
  'month(moment)': field('month'),
  'day dayofmonth(moment)': field('day'),
  'dayofyear(moment)': field('doy'),
  'dayofweek(moment)': `${field('dow')} + 1`,
  'weekday(moment)': `${field('isodow')} - 1`,
  'weekofyear(moment)': field('week'),
  'year_month(moment)': `${field('year')} * 100 + ${field('month')}`,
  'week(moment)': 'nirv_week($1::date, 0)',
  'week(moment, int)': 'nirv_week($1::date, $2)',
  'yearweek(moment)': 'nirv_year_week($1::date, 0)',
  'yearweek(moment, int)': 'nirv_year_week($1::date, $2)',
  'hour(any)': `${clockField('hour')}::int4`,
  'minute(any)': `${clockField('minute')}::int4`,
  'second(any)': `trunc(${clockField('second')})::int4`,
  'microsecond(any)': `${clockField('microsecond')}::int4 % 1000000`,
  'dayname(moment)': `to_char($1, 'FMDay')`,
  'monthname(moment)': `to_char($1, 'FMMonth')`,
  'last_day(moment)': `(date_trunc('month', $1) + interval '1 month')::date - 1`,
  'makedate(int, int)': 'CASE WHEN $2 > 0 THEN make_date($1, 1, 1) + ($2 - 1) END',
  'timediff(moment, moment)': `CASE WHEN $1 - $2 IS NOT NULL THEN least(greatest(extract(epoch FROM $1 - $2), -3020399), 3020399) * interval '1 second' END`,
  'datediff(moment, moment)': '$1::date - $2::date',
  'timestampdiff(any, moment, moment)': 'nirv_timestamp_diff($1, $2, $3)',
  'to_days(moment)': `$1::date - date '0001-01-01' + 366`,
  'time_to_sec(any)': 'trim_scale(extract(epoch FROM nirv_clock($1)))',
  'sec_to_time(float)': `$1 * interval '1 second'`,
  'unix_timestamp()': 'floor(extract(epoch FROM statement_timestamp()))::int8',
  'unix_timestamp(moment)': 'trim_scale(extract(epoch FROM $1::timestamptz))',
  'from_unixtime(float)': 'CASE WHEN $1 >= 0 THEN to_timestamp($1)::timestamp END',
  'from_unixtime(any, text)': 'nirv_date_format(nirv_mysql_from_unixtime($1), $2)',
  'date_format(moment, text)': 'nirv_date_format($1, $2)',
  'str_to_date(text, text)': 'nirv_str_to_date($1, $2)',
  'convert_tz(moment, text, text)': '$1 AT TIME ZONE nirv_zone($2) AT TIME ZONE nirv_zone($3)',

  '-> json_extract(json, text)': '$1 #> nirv_json_path($2)',
  '->>(json, text)': 'nirv_unquote($1 #> nirv_json_path($2))',
  'json_value(json, text)': '$1 #>> nirv_json_path($2)',
  'json_unquote(any)': 'nirv_unquote($1)',
  'json_quote(text)': 'to_json($1)::text',
  'json_type(json)': 'nirv_json_type($1)',
  'json_valid(text)': 'nirv_json_valid($1)',
  'json_length(json)': 'nirv_json_length($1)',
  'json_length(json, text)': 'nirv_json_length($1 #> nirv_json_path($2))',
  'json_contains(json, json)': '$1 @> $2',
  'json_contains(json, json, text)': '($1 #> nirv_json_path($3)) @> $2',
});

const AGGREGATES = lowered(
  ['mysql'],
  {
    'sum(decimal)': 'sum($1)',
    'avg(decimal)': 'nirv_quotient(sum($1), count($1)::numeric)',
    'min(value)': 'min($1)',
    'max(value)': 'max($1)',
    'any_value(any)': 'any_value($1)',
    'std stddev stddev_pop(float)': 'stddev_pop($1)',
    'stddev_samp(float)': 'stddev_samp($1)',
    'variance var_pop(float)': 'var_pop($1)',
    'var_samp(float)': 'var_samp($1)',
    'bit_or(number)': 'nirv_bits_or(coalesce(bit_or($1), 0), 0)',
    'bit_xor(number)': 'nirv_bits_or(coalesce(bit_xor($1), 0), 0)',
    'bit_and(number)': 'nirv_bits_or(coalesce(bit_and($1), -1), 0)',
    'group_concat(any, any)': 'nirv_joined(array_agg($1), $2)',
    'json_arrayagg(any)': 'jsonb_agg($1)',
    'json_objectagg(text, any)': 'jsonb_object_agg($1, $2)',
  },
  'plain',
);

export const MYSQL_FUNCTIONS: readonly Definition[] = [...PARTS, ...SCALARS, ...AGGREGATES];
