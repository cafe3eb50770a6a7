import { keepsValue } from '../../types/casts.js';
import {
  arrayOf,
  baseType,
  isInteger,
  isString,
  parseTypeName,
  TEXT,
  typeKey,
  type SqlType,
} from '../../types/sql-type.js';
import { formatValue } from '../../values/text.js';
import { Unrenderable, type Dialect, type Feature } from '../../writer/dialect.js';
import { quoteIdentifier, quoteString } from '../../writer/quote.js';
import { plainCall, renderingsIn } from '../../writer/rendering.js';
import { AGGREGATES, scalarsOf } from './renderings.js';
import {
  builtInOperator,
  countsBytes,
  elementOf,
  isGiven,
  majorVersion,
  type PostgresServer,
} from './server.js';

export type { PostgresServer };

const FEATURES: readonly Feature[] = [
  'lateral',
  'correlated derived table',
  'full join',
  'hash join',
  'grouping sets',
  'aggregate filter',
  'nulls first and last',
  'groups frame',
  'range frame',
  'values list',
  'recursion',
  'arrays',
  'checked scalar subquery',
  'quantified comparison',
  'simple case',
  'nullif',
  'inlining',
  'inlining after grouping',
  'mixed comparison',
  'stable reads in changes',
  'simultaneous assignment',
  'set default',
  'delete alias',
];

/** The major version that brought each feature which not every server has. */
const FEATURES_SINCE: Partial<Record<Feature, number>> = {
  'grouping sets': 10,
  'aggregate filter': 10,
  'groups frame': 11,
  'range frame': 11,
};

function holdsText(type: SqlType): boolean {
  return isString(elementOf(type));
}

/** Whether a cast of text counts its characters, shows its bytes or reads its escapes. */
function castDependsOnEncoding(server: PostgresServer, from: SqlType, to: SqlType): boolean {
  if (server.utf8) return false;
  if (to.kind === 'bytea' || to.kind === 'jsonb') return true;
  return (
    countsBytes(server) &&
    'length' in to &&
    to.length !== undefined &&
    (isString(from) || from.kind.startsWith('json'))
  );
}

function cast(sql: string, type: SqlType): string {
  return `${/^[\w.'"]+$|\)$/.test(sql) ? sql : `(${sql})`}::${typeKey(type)}`;
}

/** Every text value in a statement has the default collation, under which equality is byte-wise. */
export function postgresDialect(server: PostgresServer): Dialect {
  const { utf8, bytewise } = server;
  const version = majorVersion(server);
  const [scalar, aggregate] = [scalarsOf(server), renderingsIn(AGGREGATES, plainCall())];
  const withDefault = (sql: string): string => `(${sql} COLLATE "default")`;
  return {
    name: 'postgres',
    builtInPrefix: 'pg_catalog.',
    features: new Set(FEATURES.filter((feature) => version >= (FEATURES_SINCE[feature] ?? 0))),
    noLimit: 'ALL',
    maxParameters: 65535,
    notDistinct: 'IS NOT DISTINCT FROM',
    identifier: quoteIdentifier,
    placeholder: (position) => `$${position}`,
    computes: () => true,
    missortsGroupingSets: version < 18,
    fullJoinNeedsEquality: true,
    // Without a LIMIT, each parallel worker would do the whole grouping again.
    groupedOnceLimit: `LIMIT ${2n ** 62n}`,
    nullsFirst: (descending) => descending,
    scalarRendering: (definition, args) =>
      isGiven(server, definition.name, args) ? scalar(definition) : undefined,
    aggregateRendering: (definition, args) =>
      isGiven(server, definition.name, args) ? aggregate(definition) : undefined,

    // No built-in operator takes an integer and a numeric, so one of the source's own could.
    comparesOnlyAfterCast: (from, to) => isInteger(from) && !isInteger(to),

    comparison(operator, type) {
      if (type.kind === 'array' && /^[A-Z]/.test(operator))
        throw new Unrenderable(`on arrays, ${operator} could reach an operator of the source's own`);
      return builtInOperator(operator, type);
    },

    literal(value, type) {
      const base = type.kind === 'unknown' ? 'text' : typeKey(baseType(type));
      if (value === null) return `NULL::${base}`;
      if (typeof value === 'boolean') return value ? 'TRUE' : 'FALSE';
      const text = formatValue(value, type);
      if ((type.kind === 'int4' && /^\d/.test(text)) || (type.kind === 'numeric' && /^\d+\.\d+$/.test(text)))
        return text;
      if (version < 14 && elementOf(type).kind === 'numeric' && text.includes('Infinity'))
        throw new Unrenderable('the server has no infinite numeric');
      if (text.includes('\0') || (!utf8 && /[^\0-\x7f]/.test(text)))
        throw new Unrenderable("the server's encoding may not hold this text");
      return `${quoteString(text)}::${base}`;
    },

    cast(sql, { operand, type, zone }) {
      if (zone !== undefined && zone !== 'UTC') return undefined;
      const readsDate = holdsText(operand.type) && /^(date|time)/.test(elementOf(type).kind);
      if (readsDate && server.readsDatesItsOwnWay) return undefined;
      if (castDependsOnEncoding(server, elementOf(operand.type), elementOf(type))) return undefined;
      if (operand.type.kind === 'numeric' && type.kind === 'numeric' && type.precision === undefined)
        return sql;
      const scales =
        type.kind === 'numeric' && type.derived && type.scale === 0 && keepsValue(operand.type, type);
      return cast(sql, scales ? baseType(type) : type);
    },

    typed(sql, type, collated) {
      const typed = collated && type.kind !== 'varchar' ? sql : cast(sql, baseType(type));
      return collated && holdsText(type) ? withDefault(typed) : typed;
    },

    key(given, type, purpose) {
      // varchar is cast to text. It has no built-in operators, so one that the source defines for it would be chosen.
      const meetsOperator = purpose === 'equality' || purpose === 'order';
      const sql = meetsOperator && type.kind === 'varchar' ? cast(given, TEXT) : given;
      if (purpose === 'equality' || purpose === 'group') return sql;
      if (elementOf(type).kind === 'jsonb' && !(bytewise && utf8))
        throw new Unrenderable('postgres orders the strings in jsonb by its own collation');
      if (!holdsText(type)) return sql;
      if (!utf8) throw new Unrenderable("the server's encoding has another byte order");
      return bytewise ? sql : `(${sql} COLLATE "C")`;
    },

    column(sql, { type, nativeType, collation, isDomain }) {
      const native = nativeType === undefined ? type : parseTypeName(nativeType);
      const same = native !== undefined && typeKey(baseType(native)) === typeKey(baseType(type));
      // A cast gives an inet a netmask that its own text leaves out.
      const viaText = type.kind === 'array' && nativeType === 'inet[]' ? cast(sql, TEXT) : sql;
      // A domain is cast to its base type, since it may have operators of its own.
      const typed =
        same && !isDomain
          ? sql
          : nativeType === 'inet'
            ? `pg_catalog.abbrev(${sql})`
            : cast(viaText, baseType(type));
      const foreign = holdsText(type) && (collation !== undefined || nativeType === 'name');
      return { sql: foreign ? withDefault(typed) : typed, fetchBare: same };
    },

    prefilters: ({ type, nativeType = '', isDomain }, operator, other) =>
      operator === '=' &&
      !(isDomain && type.kind !== 'varchar') &&
      'values' in other &&
      isString(type) &&
      parseTypeName(nativeType)?.kind === type.kind,

    membership(sql, type, values, bind) {
      if (!utf8 && isString(type)) throw new Unrenderable("the server's encoding may not hold these keys");
      const list = arrayOf(type.kind === 'varchar' ? TEXT : baseType(type));
      // PostgreSQL's text holds no NUL, nor an old server's numeric an infinity, so such a key matches nothing there.
      const absent = version < 14 && type.kind === 'numeric' ? /Infinity/ : /\0/;
      const storable = values.filter((value) => typeof value !== 'string' || !absent.test(value));
      return `(${sql} = ANY(${bind(storable, list)}::${typeKey(list)}))`;
    },
  };
}
