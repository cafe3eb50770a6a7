/** Arrays, and the set-returning functions that are built on them. */
import { NirvError, present, SqlState } from '../errors.js';
import type { SqlType } from '../types/sql-type.js';
import { isFiniteTimestamp } from '../values/calendar.js';
import { compareValues } from '../values/compare.js';
import { addInterval } from '../values/datetime-math.js';
import { addNumeric, compareNumeric, isFiniteNumeric, signOf } from '../values/decimal.js';
import { intervalSpan } from '../values/interval.js';
import { formatValue } from '../values/text.js';
import type { Value } from '../values/value.js';
import {
  lenient,
  macro,
  scalar,
  setFunction,
  type Argument,
  type CallTypes,
  type Definition,
} from './definition.js';
import { split } from './strings.js';

const LONGEST_SERIES = 10_000_000;

export function elementOf(type: SqlType | undefined): SqlType {
  return present(type?.kind === 'array' ? type.element : undefined, 'an array type');
}

/** A test for equality with `value`, under which NULL equals NULL. */
function equalTo(value: Value, { args }: CallTypes): (item: Value) => boolean {
  const type = elementOf(args.find(({ kind }) => kind === 'array'));
  return (item) => compareValues(item, value, type) === 0;
}

function checkLength(rows: number): void {
  if (rows > LONGEST_SERIES && rows < Infinity)
    throw new NirvError(SqlState.programLimitExceeded, `this series has over ${LONGEST_SERIES} rows`);
}

function series<T extends Value>(
  start: T,
  direction: number,
  beyond: (value: T) => number,
  next: (value: T) => T,
): T[] {
  if (direction === 0) throw new NirvError(SqlState.invalidParameterValue, 'step size cannot equal zero');
  const values: T[] = [];
  for (let value = start; beyond(value) * direction <= 0; value = next(value))
    checkLength(values.push(value));
  return values;
}

function checkEnds(finite: boolean): void {
  if (!finite)
    throw new NirvError(SqlState.invalidParameterValue, 'the bounds and step of a series must be finite');
}

function seriesFunctions(): Definition[] {
  const ofIntegers = (['int4', 'int8'] as const).map((kind) =>
    scalar('nirv_series', [kind, kind, kind], `${kind}[]`, (start, stop, step) => {
      const values = series(
        BigInt(start),
        Math.sign(Number(step)),
        (value) => Number(value - BigInt(stop)),
        (value) => value + BigInt(step),
      );
      return kind === 'int4' ? values.map(Number) : values;
    }),
  );
  const ofTimestamps = (['timestamp', 'timestamptz'] as const).map((kind) =>
    scalar(
      'nirv_series',
      [kind, kind, 'interval'],
      `${kind}[]`,
      (start, stop, step, { zone }) => {
        checkEnds(isFiniteTimestamp(start));
        checkLength(Number(stop - start) / Number(intervalSpan(step)));
        return series(
          start,
          Math.sign(Number(intervalSpan(step))),
          (value) => Number(value - stop),
          (value) => addInterval(value, step, zone),
        );
      },
      kind === 'timestamptz' ? { zoned: 'always' } : {},
    ),
  );
  const ofNumerics = scalar(
    'nirv_series',
    ['numeric', 'numeric', 'numeric'],
    'numeric[]',
    (start, stop, step) => {
      checkEnds([start, stop, step].every(isFiniteNumeric));
      checkLength((Number(stop) - Number(start)) / Number(step));
      return series(
        start,
        signOf(step),
        (value) => compareNumeric(value, stop),
        (value) => addNumeric(value, step),
      );
    },
  );
  const all = [...ofIntegers, ofNumerics, ...ofTimestamps];
  return [
    ...all,
    ...all.map(({ parameters }) =>
      setFunction('generate_series', parameters, { '': 'nirv_series($1, $2, $3)' }),
    ),
    ...[...ofIntegers, ofNumerics].map(({ parameters }) =>
      setFunction('generate_series', parameters.slice(1), { '': 'nirv_series($1, $2, 1)' }),
    ),
  ];
}

function toText(
  values: readonly Value[] | null,
  separator: string | null,
  nullText: string | null,
  { args, zone }: CallTypes,
): Value {
  if (values === null || separator === null) return null;
  return values
    .flatMap((value) => (value === null ? (nullText ?? []) : formatValue(value, elementOf(args[0]), zone)))
    .join(separator);
}

function fromText(text: string | null, separator: string | null, nullText: string | null): Value {
  if (text === null) return null;
  return (text === '' ? [] : separator === null ? [...text] : split(text, separator)).map((part) =>
    part === nullText ? null : part,
  );
}

function isAmong(value: Value, values: readonly Value[] | null, types: CallTypes): Value {
  if (values === null || values.length === 0) return values && false;
  return value === null ? null : values.some(equalTo(value, types)) || (values.includes(null) ? null : false);
}

function trimArray(values: readonly Value[], count: number): Value {
  if (count >= 0 && count <= values.length) return values.slice(0, values.length - count);
  throw new NirvError(
    SqlState.arraySubscriptError,
    `number of elements to trim must be between 0 and ${values.length}`,
  );
}

function ofDimension(name: string, measure: (values: readonly Value[]) => number): Definition {
  return scalar(name, ['array', 'int4'], 'int4', (values, dimension) =>
    dimension === 1 && values.length > 0 ? measure(values) : null,
  );
}

const ownElement = ([array]: readonly Argument[]): SqlType => elementOf(array?.type);
const ownType = ([array]: readonly Argument[]): SqlType => present(array).type;

export const ARRAYS: readonly Definition[] = [
  scalar('nirv_subscript', ['array', 'int4'], ownElement, (values, index) => values[index - 1] ?? null),
  scalar('nirv_slice', ['array', 'int4', 'int4'], ownType, (values, from, to) =>
    values.slice(Math.max(0, from - 1), Math.max(0, to)),
  ),
  lenient('nirv_among', ['element', 'array'], 'bool', isAmong),
  scalar('cardinality', ['array'], 'int4', (values) => values.length),
  // nirv holds only arrays of one dimension that start at 1. A PostgreSQL source answers for its others.
  ofDimension('array_length', (values) => values.length),
  ofDimension('array_upper', (values) => values.length),
  ofDimension('array_lower', () => 1),
  scalar('array_ndims', ['array'], 'int4', (values) => (values.length > 0 ? 1 : null)),
  scalar('array_dims', ['array'], 'text', (values) => (values.length > 0 ? `[1:${values.length}]` : null)),
  lenient('array_cat', ['array', 'array'], 'array', (a, b) => (a === null ? b : [...a, ...(b ?? [])])),
  lenient('array_append', ['array', 'element'], 'array', (values, value) => [...(values ?? []), value]),
  lenient('array_prepend', ['element', 'array'], 'array', (value, values) => [value, ...(values ?? [])]),
  macro('||', ['array', 'array'], 'array_cat($1, $2)'),
  macro('||', ['array', 'element'], 'array_append($1, $2)'),
  macro('||', ['element', 'array'], 'array_prepend($1, $2)'),
  lenient(
    'array_position',
    ['array', 'element'],
    'int4',
    (values, value, types) => (values && values.findIndex(equalTo(value, types)) + 1) || null,
  ),
  lenient(
    'array_positions',
    ['array', 'element'],
    'int4[]',
    (values, value, types) =>
      values && values.flatMap((each, index) => (equalTo(value, types)(each) ? [index + 1] : [])),
  ),
  lenient(
    'array_remove',
    ['array', 'element'],
    'array',
    (values, value, types) => values && values.filter((each) => !equalTo(value, types)(each)),
  ),
  lenient(
    'array_replace',
    ['array', 'element', 'element'],
    'array',
    (values, from, to, types) => values && values.map((each) => (equalTo(from, types)(each) ? to : each)),
  ),
  scalar('trim_array', ['array', 'int4'], 'array', (values, count) => trimArray(values, count)),
  scalar('@>', ['array', 'array'], 'bool', (whole, part, types) =>
    part.every((each) => each !== null && whole.some(equalTo(each, types))),
  ),
  macro('<@', ['array', 'array'], '$2 @> $1'),
  scalar('&&', ['array', 'array'], 'bool', (a, b, types) =>
    a.some((each) => each !== null && b.some(equalTo(each, types))),
  ),
  lenient('array_to_string', ['array', 'text', 'text'], 'text', toText, { zoned: 'to print' }),
  macro('array_to_string', ['array', 'text'], 'array_to_string($1, $2, NULL)'),
  lenient('string_to_array', ['text', 'text', 'text'], 'text[]', (text, separator, nullText) =>
    fromText(text, separator, nullText),
  ),
  macro('string_to_array', ['text', 'text'], 'string_to_array($1, $2, NULL)'),

  setFunction('unnest', ['array'], { '': '$1' }),
  setFunction('string_to_table', ['text', 'text'], { '': 'string_to_array($1, $2)' }),
  setFunction('string_to_table', ['text', 'text', 'text'], { '': 'string_to_array($1, $2, $3)' }),
  setFunction('generate_subscripts', ['array', 'int4'], {
    '': 'nirv_series(array_lower($1, $2), array_upper($1, $2), 1)',
  }),
  ...seriesFunctions(),
];
