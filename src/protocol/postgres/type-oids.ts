/** Types as the wire names them. */
import { SCALAR_KINDS, TYPE_CATALOG } from '../../sql/types/catalog.js';
import { arrayOf, type SqlType } from '../../sql/types/sql-type.js';

/** PostgreSQL counts a value's length word in each modifier. */
const LENGTH_WORD = 4;

interface WireType {
  readonly oid: number;
  readonly arrayOid: number;
  readonly size: number;
}

const ALIASES: Readonly<Record<'oid' | 'char', WireType & { readonly type: SqlType }>> = {
  oid: { type: { kind: 'int8', alias: 'oid' }, oid: 26, arrayOid: 1028, size: 4 },
  char: { type: { kind: 'text', alias: 'char' }, oid: 18, arrayOid: 1002, size: 1 },
};

const TYPES = new Map(
  [
    ...SCALAR_KINDS.filter((kind) => kind !== 'unknown').map((kind): SqlType => ({ kind })),
    ...Object.values(ALIASES).map(({ type }) => type),
  ]
    .flatMap((type) => [type, arrayOf(type)])
    .map((type) => [typeOid(type), type]),
);

/** The catalog's type that this one stands in for, if any. */
export function aliasOf(type: SqlType): keyof typeof ALIASES | undefined {
  return 'alias' in type ? type.alias : undefined;
}

/** For an array, its element's. A literal that never found a type goes out as text. */
function wireType(type: SqlType): WireType {
  if (type.kind === 'array') return wireType(type.element);
  const alias = aliasOf(type);
  return alias ? ALIASES[alias] : TYPE_CATALOG[type.kind === 'unknown' ? 'text' : type.kind];
}

export function typeOid(type: SqlType): number {
  const { oid, arrayOid } = wireType(type);
  return type.kind === 'array' ? arrayOid : oid;
}

/** Undefined for a type that nirv does not model. */
export function typeOfOid(oid: number): SqlType | undefined {
  return TYPES.get(oid);
}

export function typeSize(type: SqlType): number {
  return type.kind === 'array' ? -1 : wireType(type).size;
}

export function typeModifier(type: SqlType): number {
  if (type.kind === 'array') return typeModifier(type.element);
  if (type.kind === 'numeric' && type.precision !== undefined && !type.derived) {
    return ((type.precision << 16) | ((type.scale ?? 0) & 0x7ff)) + LENGTH_WORD;
  }
  return 'length' in type && type.length !== undefined ? type.length + LENGTH_WORD : -1;
}
