import type { Value } from '../sql/values/value.js';

/** Roughly how many bytes a value takes in memory. */
export function sizeOf(value: Value): number {
  if (typeof value === 'string') return value.length * 2;
  if (value instanceof Uint8Array) return value.length;
  if (!Array.isArray(value)) return 8;
  return (value as readonly Value[]).reduce<number>((sum, item) => sum + sizeOf(item), 16);
}
