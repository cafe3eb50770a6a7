/**
 * MySQL and MariaDB. Each connection is set to NO_BACKSLASH_ESCAPES and to the binary collation below, and
 * every text column is read under that collation, so all text in a statement is byte-wise. TIMESTAMP columns
 * are read as in a session in UTC: the connector has a variant of this dialect for other zones.
 */
import type { TableColumn } from '../../plan/table.js';
import { digitsOf, keepsValue } from '../../types/casts.js';
import {
  isFixedNumeric,
  isInteger,
  isString,
  noEntryFor,
  typeName,
  type SqlType,
  type TypeKind,
} from '../../types/sql-type.js';
import { formatValue } from '../../values/text.js';
import type { Value } from '../../values/value.js';
import { Unrenderable, type Dialect, type Feature } from '../../writer/dialect.js';
import { quoteString } from '../../writer/quote.js';
import { renderingsIn } from '../../writer/rendering.js';
import { aggregates, binaryCollation, inRange, scalars } from './renderings.js';

const FEATURES: readonly Feature[] = [
  'checked scalar subquery',
  'inlining',
  'mixed comparison',
  'simple case',
  'set default',
];
/**
 * The types that MySQL computes with as PostgreSQL does. Any other is only fetched. A numeric depends on its digits.
 */
const COMPUTES: Record<TypeKind, true | undefined> = {
  ...{ bool: true, int2: true, int4: true, int8: true, float8: true },
  ...{ text: true, varchar: true, date: true, timestamp: true, timestamptz: true },
  ...noEntryFor(
    'float4',
    'numeric',
    'bpchar',
    'bytea',
    'time',
    'interval',
    'uuid',
    'json',
    'jsonb',
    'array',
    'unknown',
  ),
};
const MAX_SCALE = 30;
/** Every whole number of this many digits fits in 64 bits. */
const SAFE_DIGITS = 18;
/** The server sorts by the first `max_sort_length` bytes of a value: 4,096, at 4 to a character. */
const SORTED_CHARACTERS = 1000;

function isTemporal({ kind }: SqlType): boolean {
  return kind === 'date' || kind === 'timestamp' || kind === 'timestamptz';
}

function mayBeLong(type: SqlType): boolean {
  return isString(type) && !(type.kind === 'varchar' && (type.length ?? Infinity) <= SORTED_CHARACTERS);
}

/** Undefined for a value outside the years that MySQL counts as PostgreSQL does. */
function temporalText(value: Value, type: SqlType): string | undefined {
  const text = value === null ? '' : formatValue(value, type).replace(/\+00$/, '');
  return /^\d{4}-[\d :.-]+$/.test(text) ? text : undefined;
}

/**
 * A typed NULL. MySQL treats a bare NULL as a double in arithmetic and as bytes in a derived table, and converts the
 * values beside it to match.
 */
function nullOf(type: SqlType, collation: string): string {
  if (isTemporal(type)) return `CAST(NULL AS ${type.kind === 'date' ? 'DATE' : 'DATETIME(6)'})`;
  if (isString(type)) return `(CAST(NULL AS CHAR) COLLATE ${collation})`;
  if (type.kind === 'float8') return '(NULL + 0e0)';
  return isInteger(type) || type.kind === 'bool' || type.kind === 'numeric' ? 'CAST(NULL AS SIGNED)' : 'NULL';
}

function isPlainText({ type, nativeType = '' }: TableColumn): boolean {
  return isString(type) && /^(var)?char|text/i.test(nativeType);
}

export function mysqlDialect({ mariadb }: { readonly mariadb: boolean }): Dialect {
  const binary = binaryCollation(mariadb);
  const refuse = (what: string): never => {
    throw new Unrenderable(`mysql has no exact form of ${what}`);
  };
  return {
    name: 'mysql',
    // There is no 'delete alias': MariaDB takes one only in the form that names several tables, which needs a database to be in use.
    features: new Set(FEATURES),
    noLimit: '9223372036854775807',
    maxParameters: 65535,
    notDistinct: '<=>',
    identifier: (name) => `\`${name.replaceAll('`', '``')}\``,
    placeholder: () => '?',
    computes: (type) => COMPUTES[type.kind] ?? (isFixedNumeric(type) && type.scale <= MAX_SCALE),
    typed: (sql) => sql,
    nullsFirst: (descending) => !descending,
    scalarRendering: renderingsIn(scalars(mariadb)),
    aggregateRendering: renderingsIn(aggregates(mariadb)),
    refusesLimitInMembership: true,
    sortsToPartition: true,

    literal(value, type) {
      if (value === null) return nullOf(type, binary);
      if (typeof value === 'boolean') return value ? 'TRUE' : 'FALSE';
      const text = formatValue(value, type);
      if (isString(type)) return text.includes('\0') ? refuse('text with a NUL') : quoteString(text);
      if (isTemporal(type))
        return `${type.kind === 'date' ? 'DATE' : 'TIMESTAMP'} '${temporalText(value, type) ?? refuse(text)}'`;
      if (!/^-?[\d.]+(e[+-]?\d+)?$/.test(text) || text === '-0' || type.kind.startsWith('json')) refuse(text);
      // MySQL reads digits with no point as an integer, whose arithmetic overflows at 64 bits.
      if (type.kind === 'numeric' && !text.includes('.'))
        return `CAST(${text} AS DECIMAL(${text.replace('-', '').length}))`;
      const number = type.kind === 'float8' && !text.includes('e') ? `${text}e0` : text;
      return number.startsWith('-') ? `(${number})` : number;
    },

    cast(sql, { operand: { type: from }, type: to, zone }) {
      if (zone !== undefined && zone !== 'UTC') return undefined;
      if (isString(from) && isString(to))
        return 'length' in to && to.length !== undefined ? `LEFT(${sql}, ${to.length})` : sql;
      if (isInteger(from) && isInteger(to)) return keepsValue(from, to) ? sql : inRange(sql, to, mariadb);
      if (from.kind === 'bool' && to.kind === 'int4') return sql;
      if (from.kind === 'int4' && to.kind === 'bool') return `(${sql} <> 0)`;
      if (isFixedNumeric(to) && keepsValue(from, to)) {
        // A value that does not fit its DECIMAL is cut without an error.
        const precision = (digitsOf(from)?.whole ?? 0) + to.scale + (to.precision === 38 ? 10 : 0);
        return `CAST(${sql} AS DECIMAL(${Math.min(65, Math.max(precision, to.precision))},${to.scale}))`;
      }
      if (to.kind === 'float8' && digitsOf(from)) return `(${sql} + 0e0)`;
      if (isInteger(from) && to.kind === 'text') return `(CAST(${sql} AS CHAR) COLLATE ${binary})`;
      if (isTemporal(from) && isTemporal(to)) {
        return to.kind === 'date'
          ? `CAST(${sql} AS DATE)`
          : from.kind === 'date'
            ? `CAST(${sql} AS DATETIME(6))`
            : sql;
      }
      return undefined;
    },

    key(sql, type, purpose) {
      if (purpose === 'sort' && mayBeLong(type))
        throw new Unrenderable('mysql sorts long text by its start alone');
      return sql;
    },

    // In IN and in window functions, MariaDB reads `coalesce(k, 7)` as 7 where an outer join should make it NULL.
    mispadsMergedColumns: mariadb,

    extraGroupKeys: (sql, type) => (mayBeLong(type) ? [`SHA2(${sql}, 256)`] : []),

    column(sql, source) {
      const { type, nativeType = '', collation } = source;
      if (/geom|point|linestring|polygon/i.test(nativeType.replace(/\(.*/s, '')))
        return { sql: `(CONVERT(ST_AsText(${sql}) USING utf8mb4) COLLATE ${binary})` };
      if (isString(type)) {
        if (collation === binary && isPlainText(source)) return { sql };
        const unicode =
          collation?.startsWith('utf8mb4_') && isPlainText(source) ? sql : `CONVERT(${sql} USING utf8mb4)`;
        return { sql: `(${unicode} COLLATE ${binary})`, fetchBare: isPlainText(source) };
      }
      // Zero and impossible dates have no day number.
      if (isTemporal(type))
        return { sql: `IF(TO_DAYS(${sql}) > 365 AND DAY(${sql}) <= DAY(LAST_DAY(${sql})), ${sql}, NULL)` };
      if (type.kind === 'float4' || (type.kind === 'float8' && nativeType.includes('(')))
        return { sql: `(${sql} + 0e0)` };
      const odd = /^(bit|year)/i.test(nativeType);
      if (odd || (/unsigned/i.test(nativeType) && !/^(decimal|double)/i.test(nativeType))) {
        const number = odd ? `${sql} + 0` : sql;
        return {
          sql: `CAST(${number} AS ${type.kind === 'numeric' ? 'DECIMAL(20)' : 'SIGNED'})`,
          fetchBare: !odd && !/zerofill/i.test(nativeType),
        };
      }
      return { sql };
    },

    prefilters(source, operator, other) {
      const odd = ({ nativeType = '' }: TableColumn): boolean => /^(bit|year|float)/i.test(nativeType);
      if (odd(source) || ('column' in other && odd(other.column))) return false;
      if (!isString(source.type)) return true;
      if (operator !== '=' || !isPlainText(source)) return false;
      if ('column' in other) return isPlainText(other.column) && other.column.collation === source.collation;
      // Comparing with text that the column's character set cannot hold is an error.
      return (
        source.collation?.startsWith('utf8mb4_') === true ||
        other.values.every((value) => /^[\w .,:/+-]*$/.test(value as string))
      );
    },

    // An index of integers finds 2 when asked for 1.5, in both servers. MariaDB also warns of an overflow for a huge
    // decimal in a join.
    altersKey(indexed, key, { source, isConstant }) {
      const [held, sought] = [digitsOf(indexed), digitsOf(key)];
      if (!held || !sought || sought.scale > held.scale) return true;
      const isDecimal = key.kind === 'numeric' && !/^(bigint|bit)/i.test(source?.nativeType ?? '');
      return mariadb && !isConstant && isInteger(indexed) && isDecimal && sought.whole > SAFE_DIGITS;
    },

    membership(sql, type, values, bind) {
      const storable = isTemporal(type)
        ? values.filter((value) => temporalText(value, type) !== undefined)
        : values;
      if (storable.length === 0) return 'FALSE';
      if (type.kind === 'float8' || type.kind === 'bool') refuse(`keys of type ${typeName(type)}`);
      return `(${sql} IN (${storable.map((value) => bind(value, type)).join(', ')}))`;
    },
  };
}
