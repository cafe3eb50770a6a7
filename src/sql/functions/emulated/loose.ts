/** What MySQL and SQLite share: any value converts to whatever a function wants. */
import { NirvError, present, SqlState, unsupported } from '../../errors.js';
import { parseTimestamp } from '../../values/datetime-text.js';
import { parseNumeric } from '../../values/decimal.js';
import { formatValue } from '../../values/text.js';
import type { Value } from '../../values/value.js';
import { INTEGER_KINDS } from '../arithmetic.js';
import { elementOf } from '../arrays.js';
import { macro, scalar, type Definition, type Parameter } from '../definition.js';

function overloads(name: string, bodies: Partial<Record<Parameter, string>>): Definition[] {
  return Object.entries(bodies).map(([parameter, body]) =>
    macro(`nirv_as_${name}`, [parameter as Parameter], body),
  );
}

const forIntegers = (body: string): Partial<Record<Parameter, string>> =>
  Object.fromEntries(INTEGER_KINDS.map((kind) => [kind, body]));

/** The number that a text starts with, or 0. */
export function leadingNumber(text: string): string {
  return /^\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,3})?)/i.exec(text)?.[1] ?? '0';
}

export function orNull<T>(read: () => T): T | null {
  try {
    return read();
  } catch (error) {
    if (error instanceof NirvError && error.code.startsWith('22')) return null;
    throw error;
  }
}

/** `$.a."b c"[0]` as its steps. */
function jsonPath(path: string): string[] {
  const steps = [
    ...path
      .trim()
      .slice(1)
      .matchAll(/\.(?:"((?:[^"\\]|\\.)*)"|([^.[\s"*]+))|\[(?:(\d+)|#(-\d+)|(last))\]/gy),
  ];
  if (path.trim() === `$${steps.map(([step]) => step).join('')}`) {
    return steps.map(
      ([, quoted, key, index, fromEnd]) => quoted?.replace(/\\(.)/g, '$1') ?? key ?? index ?? fromEnd ?? '-1',
    );
  }
  if (path.includes('*')) throw unsupported('a wildcard in a JSON path');
  throw new NirvError(SqlState.invalidParameterValue, `invalid JSON path: "${path}"`);
}

export const LOOSE: readonly Definition[] = [
  ...overloads('text', {
    text: '$1',
    bool: '$1::int4::text',
    date: '$1::text',
    timestamp: '$1::text',
    timestamptz: '$1::timestamp::text',
    bytea: `convert_from($1, 'UTF8')`,
    any: '$1::text',
  }),
  ...overloads('number', {
    ...forIntegers('$1::int8'),
    bool: '$1::int4::int8',
    numeric: '$1',
    float8: '$1',
    text: 'nirv_leading_number($1)::float8',
    jsonb: `nirv_as_number($1 #>> '{}')`,
  }),
  ...overloads('decimal', {
    ...forIntegers('$1::numeric'),
    bool: '$1::int4::numeric',
    numeric: '$1',
    float8: '$1',
    any: 'nirv_as_number($1)',
  }),
  ...overloads('int', { any: 'nirv_as_number($1)::int4' }),
  ...overloads('float', { any: 'nirv_as_number($1)::float8' }),
  ...overloads('truth', { bool: '$1', text: 'nirv_as_number($1) <> 0', any: 'nirv_as_number($1) <> 0' }),
  ...overloads('value', { bool: '$1::int4', text: '$1', any: '$1' }),
  ...overloads('moment', {
    date: '$1::timestamp',
    timestamp: '$1',
    timestamptz: '$1::timestamp',
    text: 'nirv_read_moment($1)',
    int8: 'nirv_read_moment($1::text)',
  }),
  ...overloads('json', { text: '$1::jsonb', json: '$1::jsonb', any: 'to_jsonb($1)' }),
  scalar('nirv_leading_number', ['text'], 'numeric', (text) => present(parseNumeric(leadingNumber(text)))),
  scalar('nirv_read_moment', ['text'], 'timestamp', (text) =>
    /^\s*\d{4}/.test(text) ? orNull(() => parseTimestamp(text)) : null,
  ),
  // Snowflake's TME format, with the fewest digits that tell the value from every other.
  scalar('nirv_scientific', ['float8'], 'text', (value) =>
    (Object.is(value, -0) ? '-0e+0' : value.toExponential()).replace(/e\+?/, 'E').replace('Infinity', 'inf'),
  ),
  scalar('nirv_json_path', ['text'], 'text[]', (path) => jsonPath(path)),
  scalar(
    'nirv_joined',
    ['array', 'text'],
    'text',
    (values, separator, { args, zone }) => {
      const text = (value: NonNullable<Value>): string =>
        typeof value === 'boolean' ? String(Number(value)) : formatValue(value, elementOf(args[0]), zone);
      const texts = values.flatMap((value) => (value === null ? [] : text(value)));
      return texts.length === 0 ? null : texts.join(separator);
    },
    { zoned: 'to print' },
  ),
];

/**
 * A dialect's functions, each a macro. A key reads `name other_name(parameter, …)`, where a parameter
 * says what its argument is converted to, as `nirv_as_…` does, or is `any`. For its `ownConversions`, the dialect
 * defines `nirv_NAME_as_…` instead.
 */
export function lowered(
  [dialect, ...ownConversions]: readonly [name: string, ...ownConversions: string[]],
  bodies: Readonly<Record<string, string>>,
  aggregates?: 'plain',
): Definition[] {
  return Object.entries(bodies).flatMap(([key, template]) => {
    const [, names = '', list = ''] = /^(.+)\((.*)\)$/.exec(key) ?? [];
    const conversions = list.split(', ').filter(Boolean);
    const body = template.replace(/\$(\d)/g, (arg, position: string) => {
      const conversion = conversions[Number(position) - 1];
      const isOwn = ownConversions.includes(present(conversion));
      return conversion === 'any'
        ? arg
        : `nirv_${isOwn ? `${dialect}_` : ''}as_${present(conversion)}(${arg})`;
    });
    return names.split(' ').map((name) =>
      macro(
        `nirv_${dialect}_${name}`,
        conversions.map(() => 'any'),
        body,
        { aggregates },
      ),
    );
  });
}

/** Outside its domain, each is NULL. */
export const LOOSE_MATH: Readonly<Record<string, string>> = {
  'sqrt(float)': 'CASE WHEN $1 >= 0 THEN sqrt($1) END',
  'ln(float)': 'CASE WHEN $1 > 0 THEN ln($1) END',
  'log10(float)': 'CASE WHEN $1 > 0 THEN log10($1) END',
  'log2(float)': 'CASE WHEN $1 > 0 THEN ln($1) / ln(2::float8) END',
  'log(float, float)': 'CASE WHEN $1 > 0 AND $1 <> 1 AND $2 > 0 THEN ln($2) / ln($1) END',
  'pow power(float, float)': 'power($1, $2)',
  'asin(float)': 'CASE WHEN abs($1) <= 1 THEN asin($1) END',
  'acos(float)': 'CASE WHEN abs($1) <= 1 THEN acos($1) END',
  'atan2(float, float)': 'atan2($1, $2)',
  'abs(number)': 'abs($1)',
  'sign(float)': 'sign($1)::int4',
  'ceil ceiling(decimal)': 'ceil($1)',
  'floor(decimal)': 'floor($1)',
  '-(number)': '- $1',
  ...Object.fromEntries(['+', '-', '*'].map((name) => [`${name}(number, number)`, `$1 ${name} $2`])),
  ...Object.fromEntries(
    ['exp', 'sin', 'cos', 'tan', 'atan', 'degrees', 'radians'].map((name) => [
      `${name}(float)`,
      `${name}($1)`,
    ]),
  ),
};
