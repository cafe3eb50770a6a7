import { SCALAR_KINDS, TYPE_CATALOG, type ScalarKind } from '../../sql/types/catalog.js';
import { arrayOf, numeric, type SqlType } from '../../sql/types/sql-type.js';

const KINDS = SCALAR_KINDS.filter((kind) => kind !== 'unknown');
const SCALARS = new Map(KINDS.map((kind) => [TYPE_CATALOG[kind].oid, kind]));
const ARRAYS = new Map(KINDS.map((kind) => [TYPE_CATALOG[kind].arrayOid, kind]));

/** A modifier counts the length word of the value it describes. */
const LENGTH_WORD = 4;

/** The type with this OID and modifier, or undefined when nirv does not model it. */
export function columnType(oid: number, modifier: number): SqlType | undefined {
  const kind = SCALARS.get(oid) ?? ARRAYS.get(oid);
  if (kind === undefined) return undefined;
  const type = modifier < LENGTH_WORD ? { kind } : modified(kind, modifier - LENGTH_WORD);
  return ARRAYS.has(oid) ? arrayOf(type) : type;
}

function modified(kind: ScalarKind, modifier: number): SqlType {
  // The scale is the low 11 bits, with a sign.
  if (kind === 'numeric') return numeric(modifier >> 16, (modifier << 21) >> 21);
  return kind === 'varchar' || kind === 'bpchar' ? { kind, length: modifier } : { kind };
}
