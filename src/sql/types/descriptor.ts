/** What nirv knows of one scalar type. Each is in `kinds/`, and `catalog.ts` lists them. */
import type { TimeZone } from '../values/time-zone.js';
import type { Value } from '../values/value.js';

/** How a column is laid out in Arrow. `arrow/` encodes and decodes by this, and not by type. */
export type Layout =
  | 'bool'
  | `int${16 | 32 | 64}`
  | `float${32 | 64}`
  | 'date'
  | 'time'
  | 'timestamp'
  | 'instant'
  | 'interval'
  | 'binary'
  | 'utf8';

/** `Held` is how JavaScript holds a value, without loss. */
export interface TypeDescriptor<Held extends Value> {
  /** What PostgreSQL's `pg_type` says of it. `size` is its bytes in storage, or negative when values vary in length. */
  readonly name: string;
  readonly oid: number;
  readonly arrayOid: number;
  readonly size: number;
  readonly aliases?: readonly string[];
  readonly layout: Layout;
  /** Types of one category can be mixed in a CASE or a comparison. Without one, a type is in a category of its own. */
  readonly category?: 'number' | 'string' | 'datetime';
  /** When a call fits several overloads, the one that takes the category's preferred type wins. */
  readonly isPreferred?: boolean;
  /** Whether equal values are alike in every way, or can differ as 0 and -0 do. With `none`, SQL cannot compare them. */
  readonly equality: 'identical' | 'loose' | 'none';
  /** PostgreSQL's input function. It fits the value to the type's length or scale. It throws, or gives undefined, for malformed text. */
  parse(
    text: string,
    type: {
      readonly kind: string;
      readonly length?: number;
      readonly precision?: number;
      readonly scale?: number;
    },
    zone: TimeZone,
  ): Held | undefined;
  /** PostgreSQL's output function. */
  print(value: Held, zone: TimeZone): string;
  /** Negative, zero or positive, in PostgreSQL's order. */
  compare(a: Held, b: Held): number;
}

export function naturalOrder<T>(a: T, b: T): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

export function pgType(
  name: string,
  oid: number,
  arrayOid: number,
  size: number,
  ...aliases: string[]
): Pick<TypeDescriptor<Value>, 'name' | 'oid' | 'arrayOid' | 'size' | 'aliases'> {
  return { name, oid, arrayOid, size, aliases };
}
