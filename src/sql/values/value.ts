import type { ScalarKind } from '../types/sql-type.js';

export interface Interval {
  readonly months: number;
  readonly days: number;
  readonly micros: bigint;
}

/** How JavaScript holds a value of each type, without loss. */
export interface ValueOf extends Record<ScalarKind, unknown> {
  bool: boolean;
  int2: number;
  int4: number;
  int8: bigint;
  float4: number;
  float8: number;
  /** As PostgreSQL prints it: `-12.50`, `NaN`. */
  numeric: string;
  text: string;
  varchar: string;
  /** Padded to its length. */
  bpchar: string;
  bytea: Uint8Array;
  /** Days since 1970-01-01, or ±DATE_INFINITY. */
  date: number;
  /** Microseconds since midnight. */
  time: bigint;
  /** Microseconds since 1970-01-01, or ±TIMESTAMP_INFINITY. */
  timestamp: bigint;
  /** The same, in UTC. */
  timestamptz: bigint;
  interval: Interval;
  /** In lower case, with hyphens. */
  uuid: string;
  json: string;
  /** As PostgreSQL prints it: keys sorted, each once. */
  jsonb: string;
  unknown: string;
}

export type Value = ValueOf[ScalarKind] | readonly Value[] | null;

export const DATE_INFINITY = 0x7fffffff;
export const TIMESTAMP_INFINITY = 0x7fffffffffffffffn;
