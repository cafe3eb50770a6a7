/** Types as the wire names them. */
import { arrayOf, SCALAR_KINDS, TYPE_CATALOG, type SqlType } from '../../sql/types.js';

/** PostgreSQL counts a value's length word in each modifier. */
const LENGTH_WORD = 4;

const TYPES = new Map(
  SCALAR_KINDS.filter((kind) => kind !== 'unknown')
    .flatMap((kind): SqlType[] => [{ kind }, arrayOf({ kind })])
    .map((type) => [typeOid(type), type]),
);

/** A literal that never found a type goes out as text. */
export function typeOid(type: SqlType): number {
  if (type.kind !== 'array') return TYPE_CATALOG[type.kind === 'unknown' ? 'text' : type.kind].oid;
  const { element } = type;
  if (element.kind === 'array') return typeOid(element);
  return TYPE_CATALOG[element.kind === 'unknown' ? 'text' : element.kind].arrayOid;
}

/** Undefined for a type that nirv does not model. */
export function typeOfOid(oid: number): SqlType | undefined {
  return TYPES.get(oid);
}

export function typeSize({ kind }: SqlType): number {
  return kind === 'array' || kind === 'unknown' ? -1 : TYPE_CATALOG[kind].size;
}

export function typeModifier(type: SqlType): number {
  if (type.kind === 'array') return typeModifier(type.element);
  if (type.kind === 'numeric' && type.precision !== undefined && !type.derived) {
    return ((type.precision << 16) | ((type.scale ?? 0) & 0x7ff)) + LENGTH_WORD;
  }
  return 'length' in type && type.length !== undefined ? type.length + LENGTH_WORD : -1;
}
