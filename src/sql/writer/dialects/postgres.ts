import { keepsValue } from '../../casts.js';
import { arrayOf, baseType, isString, parseTypeName, TEXT, typeKey, type SqlType } from '../../types.js';
import { formatValue } from '../../values/text.js';
import { Unrenderable, type Dialect, type Feature } from '../dialect.js';
import { quoteIdentifier, quoteString } from '../quote.js';

export interface PostgresServer {
  /** As `server_version_num` gives it, such as 170010. */
  readonly version?: number;
  /** As `server_encoding` gives it. */
  readonly encoding?: string;
  /** Only in UTF-8 is the server's byte order nirv's. */
  readonly utf8: boolean;
  /** A collation with Unicode's simple case mapping. */
  readonly caseCollation?: string;
  /** Whether the database's default collation already sorts byte-wise, so that its indexes give the order. */
  readonly bytewise?: boolean;
}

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
  'inlining',
  'inlining after grouping',
  'mixed comparison',
];

function holdsText(type: SqlType): boolean {
  return type.kind === 'array' ? holdsText(type.element) : isString(type);
}

function cast(sql: string, type: SqlType): string {
  return `${/^[\w.'"]+$|\)$/.test(sql) ? sql : `(${sql})`}::${typeKey(type)}`;
}

/** Every text value in a statement has the default collation, under which equality is byte-wise. */
export function postgresDialect({ utf8, caseCollation, bytewise }: PostgresServer): Dialect {
  const withDefault = (sql: string): string => `(${sql} COLLATE "default")`;
  return {
    name: 'postgres',
    features: new Set(FEATURES),
    caseCollation: utf8 && caseCollation !== undefined ? quoteIdentifier(caseCollation) : undefined,
    noLimit: 'ALL',
    maxParameters: 65535,
    notDistinct: 'IS NOT DISTINCT FROM',
    identifier: quoteIdentifier,
    placeholder: (position) => `$${position}`,
    computes: () => true,

    literal(value, type) {
      const base = type.kind === 'unknown' ? 'text' : typeKey(baseType(type));
      if (value === null) return `NULL::${base}`;
      if (typeof value === 'boolean') return value ? 'TRUE' : 'FALSE';
      const text = formatValue(value, type);
      if ((type.kind === 'int4' && /^\d/.test(text)) || (type.kind === 'numeric' && /^\d+\.\d+$/.test(text)))
        return text;
      if (text.includes('\0') || (!utf8 && /[^\0-\x7f]/.test(text)))
        throw new Unrenderable("the server's encoding may not hold this text");
      return `${quoteString(text)}::${base}`;
    },

    cast(sql, { operand, type, zone }) {
      if (zone !== undefined && zone !== 'UTC') return undefined;
      if (operand.type.kind === 'numeric' && type.kind === 'numeric' && type.precision === undefined)
        return sql;
      const scales =
        type.kind === 'numeric' && type.derived && type.scale === 0 && keepsValue(operand.type, type);
      return cast(sql, scales ? baseType(type) : type);
    },

    typed(sql, type, collated) {
      if (collated) return holdsText(type) ? withDefault(sql) : sql;
      return cast(sql, baseType(type));
    },

    key(sql, type, purpose) {
      if (purpose === 'equality' || purpose === 'group') return sql;
      const element = type.kind === 'array' ? type.element : type;
      if (element.kind === 'jsonb' && !(bytewise && utf8))
        throw new Unrenderable('postgres orders the strings in jsonb by its own collation');
      if (!holdsText(type)) return sql;
      if (!utf8) throw new Unrenderable("the server's encoding has another byte order");
      return bytewise ? sql : `(${sql} COLLATE "C")`;
    },

    column(sql, { type, nativeType, collation }) {
      const native = nativeType === undefined ? type : parseTypeName(nativeType);
      const same = native !== undefined && typeKey(baseType(native)) === typeKey(baseType(type));
      // A cast gives an inet a netmask that its own text leaves out.
      const viaText = type.kind === 'array' && nativeType === 'inet[]' ? cast(sql, TEXT) : sql;
      const typed = same ? sql : nativeType === 'inet' ? `abbrev(${sql})` : cast(viaText, baseType(type));
      const foreign = holdsText(type) && (collation !== undefined || nativeType === 'name');
      return { sql: foreign ? withDefault(typed) : typed, fetchBare: same };
    },

    prefilters: ({ type, nativeType = '' }, operator, other) =>
      operator === '=' &&
      'values' in other &&
      isString(type) &&
      parseTypeName(nativeType)?.kind === type.kind,

    membership(sql, type, values, bind) {
      if (!utf8 && isString(type)) throw new Unrenderable("the server's encoding may not hold these keys");
      const list = arrayOf(baseType(type));
      // PostgreSQL's text holds no NUL, so such a key matches nothing there.
      const storable = values.filter((value) => typeof value !== 'string' || !value.includes('\0'));
      return `(${sql} = ANY(${bind(storable, list)}::${typeKey(list)}))`;
    },
  };
}
