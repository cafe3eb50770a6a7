/**
 * The base of a dialect that is standard SQL over a few types, such as Trino's. It is given only the functions that are
 * known to mean there what they do in PostgreSQL.
 */
import { constantText, constantValue } from '../../functions/definition.js';
import type { Frame, FrameBound, SortKey } from '../../plan/nodes.js';
import { keepsValue } from '../../types/casts.js';
import { isFixedNumeric, isInteger, noEntryFor, type SqlType, type TypeKind } from '../../types/sql-type.js';
import { formatValue } from '../../values/text.js';
import type { Value } from '../../values/value.js';
import { Unrenderable, type Dialect, type Feature, type RenderedAggregate } from '../../writer/dialect.js';
import { quoteIdentifier, quoteString } from '../../writer/quote.js';
import { atLeast, plainCall, renderingsIn, when, type Renderings } from '../../writer/rendering.js';

export const COMMON_FEATURES: readonly Feature[] = [
  'hash join',
  'simple case',
  'nulls first and last',
  'inlining',
  'inlining after grouping',
];
/** The types that it computes with. Any other is only fetched. */
const KINDS: Record<TypeKind, string | undefined> = {
  bool: 'BOOLEAN',
  int2: 'SMALLINT',
  int4: 'INTEGER',
  int8: 'BIGINT',
  text: 'VARCHAR',
  varchar: 'VARCHAR',
  date: 'DATE',
  timestamp: 'TIMESTAMP(6)',
  ...noEntryFor(
    'float4',
    'float8',
    'numeric',
    'bpchar',
    'bytea',
    'time',
    'timestamptz',
    'interval',
    'uuid',
    'json',
    'jsonb',
    'array',
    'unknown',
  ),
};

export const isText = ({ kind }: SqlType): boolean => kind === 'text' || kind === 'varchar';
export const standardTypeName = (type: SqlType): string | undefined =>
  isFixedNumeric(type) ? `DECIMAL(${type.precision},${type.scale})` : KINDS[type.kind];
/** What Trino and Snowflake both compute as PostgreSQL does. */
export const COMMON_SCALARS: Renderings = {
  '+ -(numeric, numeric)': '($1 $0 $2)',
  '-(numeric)': '(- $1)',
  '||(text, text)': '($1 || $2)',
  'length(text)': 'CAST(length($1) AS INTEGER)',
  'substr(text, int4)': when(atLeast(1), 'substr($1, $2)'),
  'substr(text, int4, int4)': when(atLeast(1, 1), 'substr($1, $2, $3)'),
  '~~(text, text)': when(([, pattern]) => constantText(pattern)?.includes('\\') === false, '($1 LIKE $2)'),
};

/** The most rows that Snowflake lets a sliding frame reach over. */
const WIDEST_FRAME = 1000;

/**
 * Writes a window frame, if it is one that every such server takes: it has an ORDER BY, its offsets are plain digits,
 * and it does not end before it starts.
 */
export function plainFrame({ unit, start, end, exclude }: Frame, order: readonly SortKey[]): string {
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

export interface StandardOptions extends Partial<Dialect> {
  readonly name: string;
  readonly scalars?: Renderings;
  /** Besides `count`, `min` and `max`. */
  readonly aggregates?: Renderings<RenderedAggregate>;
  readonly quote?: (text: string) => string;
  readonly typeName?: (type: SqlType) => string | undefined;
}

export function standardDialect(options: StandardOptions): Dialect {
  const { name, scalars = {}, aggregates, quote = quoteString, typeName = standardTypeName } = options;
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
  return {
    features: new Set(COMMON_FEATURES),
    noLimit: String(2n ** 62n),
    maxParameters: 0,
    notDistinct: 'IS NOT DISTINCT FROM',
    identifier: quoteIdentifier,
    placeholder: () => '?',
    computes: (type) => standardTypeName(type) !== undefined,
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
    // A barrier, or any limit with no count, is refused. Barriers guard row filters, and an unknown optimizer might
    // move conditions through one.
    limit: ({ count, offset, isBarrier }) =>
      isBarrier || count === undefined
        ? refuse('a limit with no count')
        : `LIMIT ${count}${offset > 0n ? ` OFFSET ${offset}` : ''}`,
    scalarRendering: renderingsIn(scalars),
    aggregateRendering: renderingsIn({ 'count min max': plainCall(), ...aggregates }),
    ...options,
  };
}
