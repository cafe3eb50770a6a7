/** Maps the types in the catalog's answers to nirv's. A type that nirv does not model is read as text. */
import { SCALAR_KINDS, TYPE_CATALOG } from '../../sql/types/catalog.js';
import { arrayOf, TEXT, type SqlType } from '../../sql/types/sql-type.js';
import { parseValue } from '../../sql/values/text.js';
import type { Value } from '../../sql/values/value.js';

const ALIASES = [
  { type: { kind: 'int8', alias: 'oid' }, oid: 26, arrayOid: 1028 },
  { type: { kind: 'text', alias: 'char' }, oid: 18, arrayOid: 1002 },
] as const;
/** Arrays of name, aclitem, regproc, regclass and regtype. */
const OTHER_ARRAYS = [1003, 1034, 1008, 2210, 2211];

const KNOWN = [
  ...ALIASES,
  ...SCALAR_KINDS.filter((kind) => kind !== 'unknown').map((kind) => ({
    ...TYPE_CATALOG[kind],
    type: { kind },
  })),
];

export function typeOfOid(oid: number): SqlType {
  const known = KNOWN.find((entry) => entry.oid === oid || entry.arrayOid === oid);
  if (known) return known.oid === oid ? known.type : arrayOf(known.type);
  return OTHER_ARRAYS.includes(oid) ? arrayOf(TEXT) : TEXT;
}

/**
 * A parameter's type for the catalog. 0 lets PostgreSQL infer it. Text is sent as 0 too, as it may stand for a type
 * that nirv does not model.
 */
export function oidOfParameter(type: SqlType | undefined): number {
  const element = type?.kind === 'array' ? type.element : type;
  const alias = element && 'alias' in element ? element.alias : undefined;
  const known = KNOWN.find(
    (entry) =>
      entry.type.kind === element?.kind && ('alias' in entry.type ? entry.type.alias : undefined) === alias,
  );
  if (!known || (known.type.kind === 'text' && !alias)) return 0;
  return type?.kind === 'array' ? known.arrayOid : known.oid;
}

/** The catalog's vectors count from 0, which shows in their text as `[0:1]={1,2}`. */
export function readCatalogValue(text: string | null, type: SqlType): Value {
  return text === null
    ? null
    : parseValue(type.kind === 'array' ? text.replace(/^\[\d+:-?\d+\]=/, '') : text, type);
}
