/**
 * Trino, Snowflake and an unknown server behind Flight SQL. Each is standard SQL over a few types, with the
 * short list of functions that are known to mean there what they do in PostgreSQL.
 */
import {
  constantText,
  constantValue,
  when,
  type RenderedAggregate,
  type RenderedCall,
  type Rendering,
} from '../../functions/definition.js';
import type { Frame, FrameBound, SortKey } from '../../plan/expression.js';
import type { TableColumn } from '../../plan/table.js';
import { keepsValue } from '../../types/casts.js';
import { isFixedNumeric, isInteger, type SqlType } from '../../types/sql-type.js';
import { isFiniteTimestamp } from '../../values/calendar.js';
import { swapCase } from '../../values/letter-case.js';
import { formatValue } from '../../values/text.js';
import type { Value } from '../../values/value.js';
import { Unrenderable, type Dialect, type Feature } from '../../writer/dialect.js';
import { quoteIdentifier, quoteString } from '../../writer/quote.js';

/** By name, or by name and the kind of the first argument. */
type Table<Call> = Readonly<Record<string, Rendering<Call>>>;

const COMMON: readonly Feature[] = [
  'hash join',
  'simple case',
  'nulls first and last',
  'inlining',
  'inlining after grouping',
];
const KINDS: Partial<Record<SqlType['kind'], string>> = {
  bool: 'BOOLEAN',
  int2: 'SMALLINT',
  int4: 'INTEGER',
  int8: 'BIGINT',
  text: 'VARCHAR',
  varchar: 'VARCHAR',
  date: 'DATE',
  timestamp: 'TIMESTAMP(6)',
};

const isText = ({ kind }: SqlType): boolean => kind === 'text' || kind === 'varchar';
const nameOf = (type: SqlType): string | undefined =>
  isFixedNumeric(type) ? `DECIMAL(${type.precision},${type.scale})` : KINDS[type.kind];
const each = <Call>(names: string, rendering: (name: string) => Rendering<Call>): Table<Call> =>
  Object.fromEntries(names.split(' ').map((name) => [name, rendering(name.replace(/:.*/, ''))]));
const plainly =
  (name: string): Rendering<RenderedAggregate> =>
  ({ sql, aggregate }) =>
    aggregate(name, sql.length === 0 && name === 'count' ? ['*'] : sql);
const infix =
  (name: string): Rendering =>
  ({ sql: [a = '', b] }) =>
    b === undefined ? `(${name} ${a})` : `(${a} ${name} ${b})`;

const BASIC_AGGREGATES = each('count min max', plainly);

const SHARED_CALLS: Table<RenderedCall> = {
  ...each('+:numeric -:numeric', infix),
  '||:text': '($1 || $2)',
  'length:text': 'CAST(length($1) AS INTEGER)',
  'substr:text': (call) =>
    call.args.slice(1).every((arg) => Number(constantValue(arg)) >= 1)
      ? `substr(${call.sql.join(', ')})`
      : undefined,
  '~~:text': when(([, pattern]) => constantText(pattern)?.includes('\\') === false, '($1 LIKE $2)'),
};

/** The most rows that Snowflake lets a sliding frame reach over. */
const WIDEST_FRAME = 1000;

/** Only a frame that every server takes: it has an ORDER BY, its offsets are plain digits, and it does not end before it starts. */
function plainFrame({ unit, start, end, exclude }: Frame, order: readonly SortKey[]): string {
  const rowsTo = (edge: FrameBound): number =>
    ('offset' in edge
      ? Number(constantValue(edge.offset) ?? NaN)
      : edge.kind === 'current row'
        ? 0
        : Infinity) * (edge.kind.endsWith('preceding') ? -1 : 1);
  const [from, to] = [rowsTo(start), rowsTo(end)];
  const offsets = [start, end].filter((edge) => 'offset' in edge).map((edge) => Math.abs(rowsTo(edge)));
  const isUnbounded = to - from === Infinity;
  const isPlain =
    unit === 'rows'
      ? from <= to &&
        offsets.every((rows) => rows < WIDEST_FRAME) &&
        (isUnbounded || to - from < WIDEST_FRAME)
      : unit === 'range' && offsets.length === 0 && isUnbounded;
  if (order.length === 0 || exclude || !isPlain)
    throw new Unrenderable('the source may not take this window frame');
  const bound = (edge: FrameBound): string =>
    `${'offset' in edge ? `${Math.abs(rowsTo(edge))} ` : ''}${edge.kind.toUpperCase()}`;
  return `${unit.toUpperCase()} BETWEEN ${bound(start)} AND ${bound(end)}`;
}

function standard(
  name: Dialect['name'],
  own: Partial<Dialect>,
  calls: Table<RenderedCall>,
  aggregates: Table<RenderedAggregate>,
  { quote = quoteString, typeName = nameOf } = {},
): Dialect {
  const refuse = (what: string): never => {
    throw new Unrenderable(`${name} has no exact form of ${what}`);
  };
  const literal = (value: Value, type: SqlType): string => {
    const named = typeName(type) ?? refuse('this constant');
    if (value === null) return `CAST(NULL AS ${named})`;
    if (typeof value === 'boolean') return value ? 'TRUE' : 'FALSE';
    const text = formatValue(value, type);
    if (isText(type)) return text.includes('\0') ? refuse('text with a NUL') : quote(text);
    if (type.kind === 'int4' && /^\d/.test(text)) return text;
    const isOrdinary = isInteger(type) || type.kind === 'numeric' || /^\d{4}-[\d :.-]+$/.test(text);
    return isOrdinary ? `CAST('${text}' AS ${named})` : refuse('a date so far away');
  };
  const find = <Call>(
    table: Table<Call>,
    called: string,
    first: SqlType | undefined,
  ): Rendering<Call> | undefined =>
    [`${called}:${first && isInteger(first) ? 'integer' : (first?.kind ?? '')}`, called].flatMap((key) =>
      Object.hasOwn(table, key) ? [table[key]] : [],
    )[0];
  return {
    name,
    features: new Set(COMMON),
    noLimit: String(2n ** 62n),
    maxParameters: 0,
    notDistinct: 'IS NOT DISTINCT FROM',
    identifier: quoteIdentifier,
    placeholder: () => '?',
    computes: (type) => nameOf(type) !== undefined,
    literal,
    typed: (sql) => sql,
    key: (sql) => sql,
    column: (sql) => ({ sql }),
    prefilters: () => false,
    membership: (sql, type, values) =>
      `(${sql} IN (${values.map((value) => literal(value, type)).join(', ')}))`,
    cast(sql, { operand: { type: from }, type: to }) {
      if (isText(from) && isText(to)) return 'length' in to && to.length !== undefined ? undefined : sql;
      return keepsValue(from, to) || (from.kind === 'date' && to.kind === 'timestamp')
        ? `CAST(${sql} AS ${typeName(to) ?? ''})`
        : undefined;
    },
    // Nothing is known of what its optimizer moves through a limit.
    limit: ({ count, offset, isBarrier }) =>
      isBarrier || count === undefined
        ? refuse('a limit with no count')
        : `LIMIT ${count}${offset > 0n ? ` OFFSET ${offset}` : ''}`,
    scalarRendering: ({ name: called }, [first]) => find(calls, called, first?.type),
    aggregateRendering: ({ name: called }, [first]) => find(aggregates, called, first?.type),
    ...own,
  };
}

/** Floats are only fetched: Trino's NaN equals nothing, and PostgreSQL's equals itself. */
export const trinoDialect = standard(
  'trino',
  {
    features: new Set<Feature>([...COMMON, 'full join', 'checked scalar subquery']),
    column(sql, { type, nativeType }) {
      // Trino prints an instant as a local time and a zone's name, which is ambiguous when clocks go back.
      if (type.kind === 'timestamptz') return { sql: `(${sql} AT TIME ZONE 'UTC')` };
      return nativeType === 'tinyint' ? { sql: `CAST(${sql} AS SMALLINT)`, fetchBare: true } : { sql };
    },
    limit({ count, offset }) {
      if (count !== undefined && count + offset >= 2n ** 31n)
        throw new Unrenderable('trino sorts no more than 2³¹ first rows');
      return [
        offset > 0n && `OFFSET ${offset}`,
        (count !== undefined || offset === 0n) && `LIMIT ${count ?? 2n ** 62n}`,
      ]
        .filter(Boolean)
        .join(' ');
    },
  },
  {
    ...SHARED_CALLS,
    ...each('+:integer -:integer *:integer /:integer %:integer *:numeric', infix),
    ...each('abs:integer abs:numeric', () => 'abs($1)'),
    extract: ({ sql: [, moment = ''], args: [field] }) => {
      const unit = constantText(field)?.toLowerCase() ?? '';
      // PostgreSQL has no year 0.
      const sql = {
        year: `if(year(${moment}) > 0, year(${moment}), year(${moment}) - 1)`,
        quarter: `quarter(${moment})`,
        month: `month(${moment})`,
        day: `day(${moment})`,
      }[unit];
      return typeof sql === 'string' ? `CAST(${sql} AS DECIMAL(10,0))` : undefined;
    },
  },
  {
    ...BASIC_AGGREGATES,
    ...each('sum:numeric bool_and bool_or row_number rank dense_rank', plainly),
    'sum:integer': ({ sql: [value = ''], type, aggregate }) =>
      aggregate('sum', [type.kind === 'int8' ? value : `CAST(${value} AS DECIMAL(19,0))`]),
  },
);

const hasNanoseconds = ({ nativeType = '' }: TableColumn): boolean =>
  /^timestamp_ntz\([7-9]\)$/.test(nativeType);

/** Rounds as PostgreSQL reads a timestamp: the fraction is a float, and a half goes to the even microsecond. */
function snowflakeMicroseconds(sql: string): string {
  const micros = `CAST(DATE_PART('NANOSECOND', ${sql}) AS FLOAT) / 1000000000 * 1000000`;
  const rounded = `CAST(ROUND(${micros}) AS INTEGER) - IFF(MOD(${micros}, 2) = 0.5, 1, 0)`;
  return `DATEADD('MICROSECOND', ${rounded}, DATE_TRUNC('SECOND', ${sql}))`;
}

/** A product is left out, as Snowflake rounds one to 12 decimals. */
export const snowflakeDialect: Dialect = standard(
  'snowflake',
  {
    identifier: (name) => quoteIdentifier(swapCase(name)),
    column(sql, source) {
      // Results in JSON give a float only about ten digits.
      if (source.type.kind === 'float8') return { sql: `TO_VARCHAR(${sql}, 'TME')` };
      if (hasNanoseconds(source)) return { sql: snowflakeMicroseconds(sql), fetchBare: true };
      // No collation compares as 'utf8' does, and also allows LIKE.
      return source.collation === undefined ? { sql } : { sql: `COLLATE(${sql}, '')`, fetchBare: true };
    },
    // Snowflake skips partitions by the bare column.
    roughTest(sql, source, operator, [value, ...others]) {
      if (
        !hasNanoseconds(source) ||
        others.length > 0 ||
        typeof value !== 'bigint' ||
        !isFiniteTimestamp(value)
      )
        return undefined;
      const near = (step: bigint): string => snowflakeDialect.literal(value + step, source.type);
      const tests = [
        !operator.includes('<') && `${sql} > ${near(-1n)}`,
        !operator.includes('>') && `${sql} < ${near(1n)}`,
      ];
      return `(${tests.filter(Boolean).join(' AND ')})`;
    },
    frame: plainFrame,
    correlates: false,
  },
  SHARED_CALLS,
  { ...BASIC_AGGREGATES, ...each('sum:numeric sum:integer', plainly) },
  {
    quote: (text) => quoteString(text.replaceAll('\\', '\\\\')),
    // An account may make a plain TIMESTAMP mean an instant in the session's zone.
    typeName: (type) => (type.kind === 'timestamp' ? 'TIMESTAMP_NTZ(6)' : nameOf(type)),
  },
);

/** How a server compares text, and what it does with an overflow, cannot be asked. */
export function flightDialect(hasBytewiseText: boolean): Dialect {
  const quote = (text: string): string => {
    if (text.includes('\\')) throw new Unrenderable('the server may read a backslash as an escape');
    return quoteString(text);
  };
  const computes = (type: SqlType): boolean =>
    nameOf(type) !== undefined && (hasBytewiseText || !isText(type));
  return standard(
    'flight',
    {
      computes,
      correlates: false,
      frame: plainFrame,
      // A sum of 32- or 64-bit decimals may keep their width, and overflow.
      column: (sql, { type, nativeType }) =>
        isFixedNumeric(type) && /^decimal(32|64)$/.test(nativeType ?? '')
          ? { sql: `CAST(${sql} AS DECIMAL(38,${type.scale}))`, fetchBare: true }
          : { sql },
    },
    {},
    { ...BASIC_AGGREGATES, 'sum:numeric': plainly('sum') },
    { quote },
  );
}
