import { BOOL, INT8, JSONB, NUMERIC, TEXT, type Field, type SqlType } from '../../sql/types/sql-type.js';
import type { JsonNode } from '../../sql/values/json.js';

type Kind = JsonNode['kind'] | 'integer';

function kindOf({ kind, text }: JsonNode): Kind {
  if (kind !== 'number' || !/^-?\d{1,19}$/.test(text)) return kind;
  return text.length < 19 || BigInt.asIntN(64, BigInt(text)) === BigInt(text) ? 'integer' : kind;
}

/** Strings stay text, whatever they look like: a later one might not look the same. */
function typeHolding(kinds: ReadonlySet<Kind>): SqlType {
  const values = [...kinds].filter((kind) => kind !== 'null');
  const only = (...allowed: Kind[]): boolean =>
    values.length > 0 && values.every((kind) => allowed.includes(kind));
  if (kinds.has('object') || kinds.has('array')) return JSONB;
  if (only('boolean')) return BOOL;
  if (only('integer')) return INT8;
  return only('integer', 'number') ? NUMERIC : TEXT;
}

/** What a table without declared columns has held so far. Every read adds to it. */
export class SeenFields {
  private readonly kinds = new Map<string, Set<Kind>>();

  add(fields: ReadonlyMap<string, JsonNode>): void {
    for (const [name, node] of fields)
      this.kinds.set(name, (this.kinds.get(name) ?? new Set<Kind>()).add(kindOf(node)));
  }

  columns(): Field[] {
    return [...this.kinds].map(([name, kinds]) => ({ name, type: typeHolding(kinds), nullable: true }));
  }
}
