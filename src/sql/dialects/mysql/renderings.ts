/** The functions that MySQL and MariaDB compute as PostgreSQL does. */
import { constantValue } from '../../functions/definition.js';
import type { Expression } from '../../plan/nodes.js';
import { isFixedNumeric, TEXT, type SqlType } from '../../types/sql-type.js';
import type { RenderedAggregate, Rendering } from '../../writer/dialect.js';
import {
  atLeast,
  byField,
  comparingAggregates,
  COUNTED_WINDOWS,
  fill,
  hasSafeDivisor,
  isInUtc,
  plainCall,
  standardPattern,
  when,
  type ByField,
  type Renderings,
} from '../../writer/rendering.js';

export function binaryCollation(mariadb: boolean): string {
  return mariadb ? 'utf8mb4_nopad_bin' : 'utf8mb4_0900_bin';
}

/**
 * Makes integer arithmetic overflow when PostgreSQL's would. MySQL computes in 64 bits, so a narrower result is
 * shifted to the edge of that range and back.
 */
export function inRange(sql: string, { kind }: SqlType, mariadb: boolean): string {
  const bits = kind === 'int4' ? 32n : kind === 'int2' ? 16n : undefined;
  if (bits === undefined) return sql;
  const [factor, margin] = [2n ** (64n - bits), 2n ** 63n - 2n ** (bits - 1n)];
  // MySQL adds instead of multiplying, as it wrongly calls a product of -2^63 an overflow. Subtracting first also
  // makes an unsigned rank signed.
  return mariadb
    ? `(${sql} * ${factor} DIV ${factor})`
    : `(${sql} - ${margin} + ${margin} + ${margin} - ${margin})`;
}

/** Whether text has a known and small length. */
function isShort(arg: Expression): boolean {
  if (arg.kind === 'cast')
    return (
      !arg.operand.type.kind.endsWith('text') && (arg.operand.type.kind !== 'varchar' || isShort(arg.operand))
    );
  if (arg.kind === 'call') return arg.function.name === '||' && arg.args.every(isShort);
  return arg.kind === 'constant' || (arg.type.kind === 'varchar' && (arg.type.length ?? Infinity) <= 4000);
}

const CALENDAR: ByField = {
  year: 'YEAR($2)',
  quarter: 'QUARTER($2)',
  month: 'MONTH($2)',
  day: 'DAY($2)',
  doy: 'DAYOFYEAR($2)',
  dow: '(DAYOFWEEK($2) - 1)',
};
const TRUNCATION: ByField = {
  year: '%Y-01-01',
  month: '%Y-%m-01',
  day: '%Y-%m-%d',
  hour: '%Y-%m-%d %H:00:00',
  minute: '%Y-%m-%d %H:%i:00',
};

export function scalars(mariadb: boolean): Renderings {
  const checked =
    (template: string): Rendering =>
    ({ name, sql, type }) =>
      inRange(fill(template, sql, name), type, mariadb);
  const asDecimal = (template: string): string => `CAST(${template} AS DECIMAL(10))`;
  return {
    '+ - *(int, int)': checked('($1 $0 $2)'),
    // MariaDB misses the overflow in subtracting the lowest bigint.
    '-(int8, int8)': when(([, right]) => Number(constantValue(right)) > -(2 ** 62), '($1 - $2)'),
    // MySQL calls it an overflow to divide the lowest bigint by 1.
    '/(int, int)': when(hasSafeDivisor, ({ sql, args }) =>
      fill(Number(constantValue(args[1])) === 1 ? '$1' : '($1 DIV $2)', sql),
    ),
    '%(int, int)': when(hasSafeDivisor, '($1 % $2)'),
    // The minus sign may turn to decimals rather than overflow.
    '-(int)': checked('($1 * -1)'),
    'abs(int)': checked('abs($1)'),
    abs: 'abs($1)',
    '+ -(float, float)': '($1 $0 $2)',
    '+ - *(numeric, numeric)': '($1 $0 $2)',
    '-(numeric)': '(0 - $1)',
    'ceil floor(numeric)': ({ name, sql, type }) =>
      isFixedNumeric(type) ? fill('CAST($0($1) AS DECIMAL(65))', sql, name) : undefined,
    'round trunc': ({ name, sql: [value = ''], type }) =>
      isFixedNumeric(type)
        ? `CAST(${name === 'round' ? 'ROUND' : 'TRUNCATE'}(${value}, ${type.scale}) AS DECIMAL(65,${type.scale}))`
        : undefined,
    'round trunc(float8)': null,

    // CONCAT gives NULL when the result outgrows a packet, which short text cannot.
    '||(text, text)': when((args) => args.every(isShort), 'CONCAT($1, $2)'),
    'length(text)': 'CHAR_LENGTH($1)',
    'octet_length(text)': 'LENGTH($1)',
    'substr(text, int4)': when(atLeast(1), 'substr($1, $2)'),
    'substr(text, int4, int4)': when(atLeast(1, 0), 'substr($1, $2, $3)'),
    left: when(atLeast(0), 'LEFT($1, $2)'),
    right: when(atLeast(0), 'RIGHT($1, $2)'),
    strpos: 'instr($1, $2)',
    starts_with: '(instr($1, $2) = 1)',
    reverse: 'REVERSE($1)',
    'btrim ltrim rtrim': ({ name, sql, args }) =>
      constantValue(args[1]) === ' ' ? fill('$0($1)', sql, name.replace('b', '')) : undefined,
    '~~': ({ sql: [text = ''], args, dialect }) => {
      const pattern = standardPattern(args[1]);
      return pattern === undefined
        ? undefined
        : `(${text} LIKE ${dialect.literal(pattern, TEXT)} ESCAPE '!')`;
    },

    '-(date, date)': 'DATEDIFF($1, $2)',
    'extract(text, date)': byField(CALENDAR, asDecimal),
    'extract(text, stamp)': byField({ ...CALENDAR, hour: 'HOUR($2)', minute: 'MINUTE($2)' }, asDecimal),
    'date_trunc(text, stamp)': byField(
      TRUNCATION,
      (format) => `CAST(DATE_FORMAT($2, '${format}') AS DATETIME(6))`,
    ),
    'timezone(text, stamp)': when(isInUtc, '$2'),
  };
}

/** `percent_rank` and `cume_dist` are left out, as MariaDB rounds them to ten decimals. */
export function aggregates(mariadb: boolean): Renderings<RenderedAggregate> {
  const signedSum: Rendering<RenderedAggregate> = ({ sql, aggregate }) =>
    `CAST(${aggregate('sum', sql)} AS SIGNED)`;
  // MySQL stores a group's first value as if it still had its column's character set, and 'ß' becomes 'ÃŸ'.
  const ofBytes: Rendering<RenderedAggregate> = ({ name, sql, aggregate }) =>
    `(CONVERT(${aggregate(name, [fill('CAST($1 AS BINARY)', sql)])} USING utf8mb4) COLLATE ${binaryCollation(false)})`;
  return {
    // MySQL finds distinct values by sorting them.
    ...comparingAggregates('sort'),
    ...(!mariadb && { 'min max(string)': ofBytes }),
    ...COUNTED_WINDOWS,
    sum: plainCall(),
    'sum(int2)': signedSum,
    'sum(int4)': signedSum,
    'sum(float4)': null,
    'sum(interval)': null,
    bool_and: plainCall('min'),
    bool_or: plainCall('max'),
  };
}
