/** Which calls a PostgreSQL server is given, by its version and encoding. */
import { constantText } from '../../functions/definition.js';
import type { Expression } from '../../plan/nodes.js';
import { isString, type SqlType } from '../../types/sql-type.js';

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
  /** Whether it reads dates in text by another order of day and month, or other zone abbreviations, than nirv does. */
  readonly readsDatesItsOwnWay?: boolean;
}

/** The major versions on which every function has been compared with nirv's own. */
const TESTED = { oldest: 13, newest: 18 };

const names = (list: string): ReadonlySet<string> => new Set(list.split(/\s+/));

/** The only functions given to a server outside the tested versions. These have kept their meaning since version 9. */
const LONG_STABLE =
  names(`+ - * / % || ~~ -> ->> #> #>> @> ? abs round trunc ceil floor length lower upper substr
  left right strpos replace btrim ltrim rtrim extract date_trunc greatest least nirv_among nirv_subscript count sum
  min max bool_and bool_or string_agg array_agg row_number rank dense_rank lag lead first_value last_value`);

/** The first major version in which a function exists and means what it does in nirv. */
const SINCE: Partial<Record<string, number>> = {
  bit_xor: 14,
  factorial: 14,
  exp: 14,
  power: 14,
  make_timestamp: 14,
  make_timestamptz: 14,
  width_bucket: 16,
  age: 17,
};

/** For each function that may meet a zone's abbreviation, the position of the argument that may hold it. */
const ZONE_ARGUMENT: Partial<Record<string, number>> = {
  timezone: 0,
  to_timestamp: 0,
  to_date: 0,
  date_trunc: 2,
  make_timestamptz: 6,
};

/** These give the same text whether a server counts in bytes or in characters. */
const BYTE_SAFE = names(`|| replace starts_with md5 concat concat_ws nirv_among nirv_subscript cardinality
  array_length count string_agg array_agg lag lead first_value last_value nth_value`);

export function majorVersion({ version = 170_000 }: PostgresServer): number {
  return Math.floor(version / 10_000);
}

/** SQL_ASCII is no encoding at all: to such a server, each byte is a character. */
export function countsBytes({ utf8, encoding = 'SQL_ASCII' }: PostgresServer): boolean {
  return !utf8 && encoding === 'SQL_ASCII';
}

export function elementOf(type: SqlType): SqlType {
  return type.kind === 'array' ? type.element : type;
}

/** Whether the server's encoding could change the result of this call. */
function dependsOnEncoding(server: PostgresServer, name: string, args: readonly Expression[]): boolean {
  const types = args.map(({ type }) => elementOf(type));
  if (server.utf8 || BYTE_SAFE.has(name)) return false;
  // These would show the encoding's own bytes, or meet an escape for a character that it lacks.
  if (name === 'decode' || types.some(({ kind }) => kind === 'json')) return true;
  if (name === '~~' && constantText(args[1])?.includes('_') === false) return false;
  const readsText = args.some((arg) => arg.kind !== 'constant' && isString(elementOf(arg.type)));
  return countsBytes(server) && readsText;
}

/** A zone's name that holds a slash, or is UTC, is no abbreviation. */
function mayReadAbbreviation(name: string, args: readonly Expression[]): boolean {
  const position = ZONE_ARGUMENT[name];
  const zone = position === undefined ? undefined : args[position];
  return zone?.type.kind === 'text' && !/\/|^utc$/i.test(constantText(zone) ?? '');
}

export function isGiven(server: PostgresServer, name: string, args: readonly Expression[]): boolean {
  if (server.readsDatesItsOwnWay && mayReadAbbreviation(name, args)) return false;
  const major = majorVersion(server);
  const isTested = major >= TESTED.oldest && major <= TESTED.newest;
  return (
    (isTested || LONG_STABLE.has(name)) &&
    major >= (SINCE[name] ?? 0) &&
    !dependsOnEncoding(server, name, args)
  );
}

/**
 * Names the built-in operator for sure. The source's own schemas follow pg_catalog in its search path, so a bare
 * operator is the built-in one if that takes exactly the operands' types. Built-in array operators take any array, so
 * the source's own for `int4[]` would be preferred, and they need qualifying.
 */
export function builtInOperator(symbol: string, operand: SqlType | undefined): string {
  return operand?.kind === 'array' ? `OPERATOR(pg_catalog.${symbol})` : symbol;
}
