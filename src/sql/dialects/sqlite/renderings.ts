/** The functions that SQLite computes as PostgreSQL does, on values in the form that `toSqlite` gives. */
import { present, SqlState } from '../../errors.js';
import { digitsOf } from '../../types/casts.js';
import { TYPE_CATALOG } from '../../types/catalog.js';
import { isInteger, TEXT, type SqlType } from '../../types/sql-type.js';
import { powerOfTen } from '../../values/decimal.js';
import { INTEGER_BITS, type IntegerKind } from '../../values/integer.js';
import type { RenderedAggregate, Rendering } from '../../writer/dialect.js';
import {
  atLeast,
  byField,
  comparingAggregates,
  COUNTED_WINDOWS,
  fill,
  hasSafeDivisor,
  isInUtc,
  likePattern,
  plainCall,
  when,
  type ByField,
  type Renderings,
} from '../../writer/rendering.js';
import { isScaledInteger } from './values.js';

/**
 * Adds a range check to integer arithmetic. In SQLite an integer that overflows 64 bits becomes a float, without an
 * error.
 */
export function inRange(sql: string, type: SqlType): string {
  const kind = type.kind as IntegerKind;
  const limit = 2 ** (INTEGER_BITS[kind] - 1);
  const outside =
    kind === 'int8' ? `typeof(${sql}) = 'real'` : `${sql} NOT BETWEEN -${limit} AND ${limit - 1}`;
  return `iif(${outside}, nirv_fail('${SqlState.numericValueOutOfRange}', '${TYPE_CATALOG[kind].name} out of range'), ${sql})`;
}

function checked(template: string): Rendering {
  return ({ name, sql, type }) => inRange(fill(template, sql, name), type);
}

/** An operator on numerics, which are scaled integers here. Both are first brought to the result's scale. */
const aligned: Rendering = ({ name, sql, args, type }) => {
  const scaled = sql.map((each, index) => {
    const shift = (digitsOf(type)?.scale ?? 0) - (digitsOf(args[index]?.type ?? type)?.scale ?? 0);
    return shift === 0 ? each : `(${each} * ${powerOfTen(shift)})`;
  });
  return fill('($1 $0 $2)', scaled, name);
};

/**
 * `extract`, but only from a stored column. SQLite's calendar ends with the year 9999, which a computed date could
 * pass.
 */
function extracting(codes: ByField, seconds: string): Rendering {
  return byField(codes, (code) =>
    when(
      ([, moment]) => moment?.kind === 'column',
      `CAST(strftime('%${code}', ${seconds}, 'unixepoch') AS INTEGER)`,
    ),
  );
}

const CALENDAR: ByField = { year: 'Y', month: 'm', day: 'd' };

export const SCALARS: Renderings = {
  '+ - *(int, int)': checked('($1 $0 $2)'),
  '/ %(int, int)': when(hasSafeDivisor, '($1 $0 $2)'),
  '& |(int, int)': '($1 $0 $2)',
  '-(int)': checked('($1 * -1)'),
  '~(int)': '(~ $1)',
  'abs(int)': checked('abs($1)'),
  abs: 'abs($1)',
  '+ -(numeric, numeric)': aligned,
  '%(numeric, numeric)': when(hasSafeDivisor, aligned),
  '*(numeric, numeric)': '($1 * $2)',
  '-(numeric)': '(- $1)',
  'sign(numeric)': 'sign($1)',

  '||(text, text)': '($1 || $2)',
  length: 'length($1)',
  'length(bpchar)': null,
  'substr(text, int4)': when(atLeast(1), 'substr($1, $2)'),
  'substr(text, int4, int4)': when(atLeast(1, 0), 'substr($1, $2, $3)'),
  left: when(atLeast(0), 'substr($1, 1, $2)'),
  strpos: 'instr($1, $2)',
  starts_with: '(instr($1, $2) = 1)',
  btrim: 'trim($1, $2)',
  'ltrim rtrim': '$0($1, $2)',
  // SQLite's LIKE ignores letter case, so GLOB is used instead.
  '~~': ({ sql: [text = ''], args, dialect }) => {
    const pattern = likePattern(args[1], '*?', (each) => ('*?['.includes(each) ? `[${each}]` : each));
    return pattern === undefined ? undefined : `(${text} GLOB ${dialect.literal(pattern, TEXT)})`;
  },

  'extract(text, date)': extracting(CALENDAR, '$2 * 86400'),
  'extract(text, stamp)': extracting(
    { ...CALENDAR, hour: 'H' },
    '($2 - ($2 % 1000000 + 1000000) % 1000000) / 1000000',
  ),
  'timezone(text, stamp)': when(isInUtc, '$2'),
};

/** SQLite's own sum fails past 64 bits. */
const wideSum: Rendering<RenderedAggregate> = ({ sql: [value = ''], args: [arg], call, aggregate }) => {
  const type = present(arg).type;
  return !call.distinct && (isInteger(type) || isScaledInteger(type))
    ? aggregate('nirv_sum', [value, String(digitsOf(type)?.scale)])
    : undefined;
};

export const AGGREGATES: Renderings<RenderedAggregate> = {
  ...comparingAggregates(),
  ...COUNTED_WINDOWS,
  'lag lead(element, int4, element)': when(atLeast(1), plainCall()),
  'percent_rank cume_dist': plainCall(),
  'sum(int)': plainCall(),
  'sum(float8)': plainCall(),
  'sum(int8)': wideSum,
  'sum(numeric)': wideSum,
  bool_and: plainCall('min'),
  bool_or: plainCall('max'),
};
