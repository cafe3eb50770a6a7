export interface Interval {
  readonly months: number;
  readonly days: number;
  readonly micros: bigint;
}

/** Each type's descriptor says which of these holds its values. */
export type Value = boolean | number | bigint | string | Uint8Array | Interval | readonly Value[] | null;

export const DATE_INFINITY = 0x7fffffff;
export const TIMESTAMP_INFINITY = 0x7fffffffffffffffn;
