/** SQLite's functions and operators, in terms of PostgreSQL's. */
import { present, unsupported } from '../../errors.js';
import { isFloat, isInteger, type SqlType } from '../../types/sql-type.js';
import {
  civilFromDays,
  dayOfWeek,
  daysFromCivil,
  MICROS_PER_DAY,
  splitTimestamp,
} from '../../values/calendar.js';
import { parseTimestamp } from '../../values/datetime-text.js';
import { parseNumeric, roundNumeric } from '../../values/decimal.js';
import { compactJson } from '../../values/json.js';
import { formatPercent } from '../../values/percent-format.js';
import { formatValue } from '../../values/text.js';
import { UTC } from '../../values/time-zone.js';
import type { Value } from '../../values/value.js';
import { lenient, macro, scalar, type Definition } from '../definition.js';
import { leadingNumber, LOOSE_MATH, lowered, orNull } from './loose.js';

const [LOWER, UPPER] = [`'abcdefghijklmnopqrstuvwxyz'`, `'ABCDEFGHIJKLMNOPQRSTUVWXYZ'`];
const SECONDS_IN: Partial<Record<string, number>> = { second: 1, minute: 60, hour: 3600, day: 86400 };
const JULIAN_EPOCH = 2440587.5;

const fromSeconds = (seconds: number): bigint => BigInt(Math.round(seconds * 1000)) * 1000n;

/** A day past the end of its month runs on into the next. */
function modified(moment: bigint, modifier: string): bigint | null {
  const { days, time } = splitTimestamp(moment);
  const { year, month, day } = civilFromDays(days);
  const onDay = (count: number): bigint => BigInt(count) * MICROS_PER_DAY;
  const start = {
    'start of day': days,
    'start of month': days - day + 1,
    'start of year': daysFromCivil(year, 1, 1),
  }[modifier];
  if (start !== undefined) return onDay(start);
  if (/^weekday [0-6]$/.test(modifier))
    return moment + onDay((Number(modifier.at(-1)) - dayOfWeek(days) + 7) % 7);
  const [, amount, unit = ''] =
    /^([+-]?\d{1,12}(?:\.\d+)?) +(second|minute|hour|day|month|year)s?$/.exec(modifier) ?? [];
  const seconds = SECONDS_IN[unit];
  if (seconds !== undefined) return moment + fromSeconds(Number(amount) * seconds);
  if (Number.isInteger(Number(amount))) {
    const months = year * 12 + month - 1 + Number(amount) * (unit === 'year' ? 12 : 1);
    return onDay(daysFromCivil(Math.floor(months / 12), (months % 12) + 1, 1) + day - 1) + time;
  }
  if (/^(localtime|utc|auto|ceiling|floor|subsec|julianday|[+-]?\d+[:.-])/.test(modifier))
    throw unsupported(`the date modifier "${modifier}"`);
  return null;
}

function strftime(
  now: bigint,
  template: string,
  given: string,
  modifiers: readonly (string | null)[],
): string | null {
  const [first, ...others] = modifiers.map((modifier) => modifier?.trim().toLowerCase() ?? '');
  const number = /^-?\d+(\.\d+)?$/.test(given) ? Number(given) : undefined;
  const isUnix = first === 'unixepoch' && number !== undefined;
  const written = (): bigint | null =>
    /^(\d{4}-\d\d-)?\d\d/.test(given)
      ? orNull(() => parseTimestamp(/^\d\d:/.test(given) ? `2000-01-01 ${given}` : given, UTC))
      : null;
  const start =
    given.toLowerCase() === 'now'
      ? now
      : number === undefined
        ? written()
        : fromSeconds(isUnix ? number : (number - JULIAN_EPOCH) * 86400);
  const steps = first === undefined || isUnix ? others : [first, ...others];
  const moment = steps.reduce(
    (each: bigint | null, modifier) => (each === null ? null : modified(each, modifier)),
    start,
  );
  const year = moment === null ? -1 : civilFromDays(splitTimestamp(moment).days).year;
  return moment === null || year < 0 || year > 9999
    ? null
    : formatPercent(moment, template, 'sqlite', () => null);
}

/** A start of 0 stands before the first character, and a negative length counts backwards. */
function substring(text: string, from: number, count: number): string {
  const characters = [...text];
  const start = from < 0 ? characters.length + from : from - 1;
  return characters
    .slice(Math.max(0, start + Math.min(0, count)), Math.max(0, start + Math.max(0, count)))
    .join('');
}

function realText(value: number): string {
  const text = String(Number(value.toPrecision(15)));
  return Number.isFinite(value) ? text.replace(/^(-?\d+)(?=e|$)/, '$1.0') : text.replace('Infinity', 'Inf');
}

function printf(template: string, values: readonly Value[], types: readonly SqlType[]): string {
  let next = 0;
  return template.replace(
    /%([-+0,]*)(\d{0,4})(?:\.(\d{1,3}))?(.)/gs,
    (all, flags: string, width: string, precision: string | undefined, code: string) => {
      if (code === '%') return code;
      if (!'difs'.includes(code)) throw unsupported(`the format ${all}`);
      const [value = null, type] = [values[next], types[next++]];
      const given =
        value === null || !type
          ? ''
          : typeof value === 'boolean'
            ? String(Number(value))
            : isFloat(type)
              ? realText(value as number)
              : formatValue(value, type);
      const number = (): string =>
        present(parseNumeric(typeof value === 'number' ? value.toPrecision(40) : leadingNumber(given)));
      let text =
        code === 's'
          ? [...given].slice(0, Number(precision ?? Infinity)).join('')
          : roundNumeric(
              number(),
              code === 'f' ? Number(precision ?? 6) : 0,
              code === 'f' ? 'round' : 'trunc',
            );
      if (code !== 's' && flags.includes(','))
        text = text.replace(/\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ','));
      if (code !== 's' && flags.includes('+') && !text.startsWith('-')) text = `+${text}`;
      const padding = Math.max(0, Number(width) - Buffer.byteLength(text));
      if (flags.includes('-')) return text + ' '.repeat(padding);
      return code !== 's' && flags.includes('0')
        ? text.replace(/(?=\d)/, '0'.repeat(padding))
        : ' '.repeat(padding) + text;
    },
  );
}

function storageClass(value: Value, type: SqlType): string {
  if (value === null) return 'null';
  if (
    isInteger(type) ||
    type.kind === 'bool' ||
    (type.kind === 'numeric' && !/\.\d*[1-9]/.test(value as string))
  )
    return 'integer';
  return isFloat(type) || type.kind === 'numeric' ? 'real' : type.kind === 'bytea' ? 'blob' : 'text';
}

const PARTS: readonly Definition[] = [
  scalar('nirv_real_text', ['float8'], 'text', (value) => realText(value)),
  ...(['int2', 'int4', 'int8', 'text', 'any'] as const).map((kind) =>
    macro('nirv_sqlite_as_text', [kind], 'nirv_as_text($1)'),
  ),
  macro('nirv_sqlite_as_text', ['numeric'], 'trim_scale($1)::text'),
  macro('nirv_sqlite_as_text', ['float8'], 'nirv_real_text($1)'),
  scalar(
    'nirv_strftime',
    ['timestamptz', 'text', 'text', '...text'],
    'text',
    (now, template, given, modifiers) => strftime(now, template, given, modifiers),
  ),
  scalar('nirv_substring', ['text', 'int4', 'int4'], 'text', (text, from, count) =>
    substring(text, from, count),
  ),
  scalar(
    'nirv_glob',
    ['text'],
    'text',
    (pattern) =>
      `^${pattern.replace(/\[\^?\]?[^\]]*\]|[^\p{L}\d]/gu, (each) => (each.length > 2 ? each.replaceAll('\\', '\\\\') : ({ '*': '.*', '?': '.' }[each] ?? `\\${each}`)))}$`,
  ),
  lenient('nirv_printf', ['text', '...any'], 'text', (template, values, { args }) =>
    template === null ? null : printf(template, values, args.slice(1)),
  ),
  lenient('nirv_storage_class', ['any'], 'text', (value, { args }) => storageClass(value, present(args[0]))),
  scalar('nirv_compact_json', ['json'], 'json', (text) => compactJson(text)),
  scalar('nirv_real_round', ['float8', 'int4'], 'float8', (value, decimals) =>
    Math.abs(value) < 2 ** 52 ? Number(value.toFixed(Math.min(30, Math.max(0, decimals)))) : value,
  ),
  // The type of what a JSON path finds varies by row. So it stays JSON here, and `nirv/sqlite` unwraps it for the
  // caller.
  scalar('nirv_scalar', ['jsonb'], 'jsonb', (text) =>
    text === 'null' ? null : text === 'true' ? '1' : text === 'false' ? '0' : text,
  ),
  macro('nirv_sqlite_as_text', ['jsonb'], `nirv_compact_json($1::json) #>> '{}'`),
  scalar('nirv_shifted', ['int8', 'int4'], 'int8', (value, bits) =>
    BigInt.asIntN(64, value << BigInt(Math.min(64, bits))),
  ),
  // Text that is no number sorts after every number.
  scalar('nirv_whole_text_number', ['text'], 'float8', (text) =>
    text.trim() === leadingNumber(text) ? Number(text) : Infinity,
  ),
  macro('nirv_integer', ['int8'], '$1'),
  macro('nirv_integer', ['any'], 'trunc($1)::int8'),
  macro('nirv_length', ['bytea'], 'length($1)'),
  macro('nirv_length', ['text'], 'length($1)'),
  macro('nirv_length', ['any'], 'length(nirv_sqlite_as_text($1))'),
  macro('nirv_divided', ['int8', 'int8'], '$1 / nullif($2, 0)'),
  macro(
    'nirv_divided',
    ['any', 'any'],
    'CASE WHEN nirv_is_integer($1) AND nirv_is_integer($2) THEN div($1::numeric, nullif($2::numeric, 0))::float8 ELSE $1::float8 / nullif($2::float8, 0) END',
  ),
  macro('nirv_is_integer', ['int8'], 'true'),
  macro('nirv_is_integer', ['numeric'], 'scale($1) = 0'),
  macro('nirv_is_integer', ['float8'], 'false'),
  // In SQLite, text becomes an integer or a real according to its spelling. A numeric keeps that difference in its
  // scale.
  ...(['int2', 'int4', 'int8', 'any'] as const).map((kind) =>
    macro('nirv_sqlite_as_number', [kind], 'nirv_as_number($1)'),
  ),
  macro('nirv_sqlite_as_number', ['text'], 'nirv_spelled_number($1)'),
  macro('nirv_sqlite_as_number', ['jsonb'], `nirv_spelled_number($1 #>> '{}')`),
  scalar('nirv_spelled_number', ['text'], 'numeric', (text) => {
    const number = present(parseNumeric(leadingNumber(text)));
    return /[.e]/i.test(leadingNumber(text)) && !number.includes('.') ? `${number}.0` : number;
  }),
  macro('nirv_total', ['int8'], 'sum($1)::int8', { aggregates: 'plain' }),
  macro('nirv_total', ['any'], 'sum($1)', { aggregates: 'plain' }),
];

/** SQLite changes the case of ASCII letters only. */
const lower = (arg: string): string => `translate(${arg}, ${UPPER}, ${LOWER})`;
const path = `CASE WHEN $2 LIKE '$%' THEN nirv_json_path($2) ELSE ARRAY[$2] END`;

const DIALECT = ['sqlite', 'text', 'number'] as const;

const SCALARS = lowered(DIALECT, {
  ...LOOSE_MATH,
  '/(number, number)': 'nirv_divided($1, $2)',
  '%(number, number)': 'nirv_integer($1) % nullif(nirv_integer($2), 0)',
  'mod(float, float)': 'nirv_float_remainder($1, $2)',
  ...Object.fromEntries(
    ['&', '|'].map((name) => [`${name}(number, number)`, `nirv_integer($1) ${name} nirv_integer($2)`]),
  ),
  '<<(number, int)': 'nirv_shifted(nirv_integer($1), $2)',
  '>>(number, int)': 'nirv_shifted(nirv_integer($1), - $2)',
  '~(number)': '~ nirv_integer($1)',
  'log(float)': 'CASE WHEN $1 > 0 THEN log10($1) END',
  'trunc(decimal)': 'trunc($1)',
  'round(float)': 'nirv_real_round($1, 0)',
  'round(float, int)': 'nirv_real_round($1, $2)',
  'random()': '((random() - 0.5) * 1.8e19)::int8',
  'as_integer(number)': 'nirv_integer($1)',
  'limit(number)': 'CASE WHEN $1 >= 0 THEN $1 END',
  'typeof(any)': 'nirv_storage_class($1)',
  'likely unlikely(any)': '$1',

  '||(text, text)': '$1 || $2',
  'like(text, text)': `${lower('$1')} LIKE ${lower('$2')} ESCAPE ''`,
  'like(text, text, text)': `${lower('$1')} LIKE ${lower('$2')} ESCAPE $3`,
  'glob(text, text)': '$1 ~ nirv_glob($2)',
  'length(any)': 'nirv_length($1)',
  'octet_length(any)': 'length(nirv_bytes($1))',
  'lower(text)': lower('$1'),
  'upper(text)': `translate($1, ${LOWER}, ${UPPER})`,
  'substr substring(text, int)': 'nirv_substring($1, $2, 2147483647)',
  'substr substring(text, int, int)': 'nirv_substring($1, $2, $3)',
  'instr(text, text)': 'strpos($1, $2)',
  'replace(text, text, text)': 'replace($1, $2, $3)',
  ...Object.fromEntries(
    Object.entries({ trim: 'btrim', ltrim: 'ltrim', rtrim: 'rtrim' }).flatMap(([name, own]) => [
      [`${name}(text)`, `${own}($1)`],
      [`${name}(text, text)`, `${own}($1, $2)`],
    ]),
  ),
  'hex(any)': `coalesce(nirv_hex(nirv_bytes($1)), '')`,
  'quote(any)': `CASE nirv_storage_class($1) WHEN 'null' THEN 'NULL' WHEN 'text' THEN '''' || replace(nirv_sqlite_as_text($1), '''', '''''') || '''' WHEN 'blob' THEN 'X''' || nirv_sqlite_hex($1) || '''' ELSE nirv_sqlite_as_text($1) END`,
  'unicode(text)': 'nullif(ascii($1), 0)',

  'json(text)': 'nirv_compact_json($1::json)',
  '->(text, text)': `nirv_compact_json($1::json #> ${path})`,
  '->>(any, text)': `nirv_scalar(nirv_as_json($1) #> ${path})`,
  'json_extract(any, text)': 'nirv_scalar(nirv_as_json($1) #> nirv_json_path($2))',
  'json_valid(text)': 'nirv_json_valid($1)',
  'json_array_length(text)': `CASE WHEN json_typeof($1::json) <> 'array' THEN 0 ELSE json_array_length($1::json) END`,
  'json_array_length(text, text)': 'nirv_sqlite_json_array_length($1::json #> nirv_json_path($2))',
});

const AGGREGATES = lowered(
  DIALECT,
  {
    'sum(number)': 'nirv_total($1)',
    'total(number)': 'coalesce(sum($1)::float8, 0)',
    'avg(number)': 'sum($1)::float8 / count($1)',
    'min(value)': 'min($1)',
    'max(value)': 'max($1)',
    'group_concat(text)': `string_agg($1, ',')`,
    'group_concat string_agg(text, text)': 'string_agg($1, $2)',
    'json_group_array(value)': `coalesce(nirv_compact_json(json_agg($1)), '[]')`,
    'json_group_object(text, value)': `coalesce(nirv_compact_json(json_object_agg($1, $2)), '{}')`,
  },
  'plain',
);

export const SQLITE_FUNCTIONS: readonly Definition[] = [...PARTS, ...SCALARS, ...AGGREGATES];
