/** PostgreSQL's order of values, with text compared byte-wise. */
import { descriptorOf } from '../types/catalog.js';
import type { SqlType } from '../types/sql-type.js';
import type { Value } from './value.js';

/** NULL equals NULL and sorts last, as it does inside an array. */
export function compareValues(a: Value, b: Value, type: SqlType): number {
  if (a === null || b === null) return Number(a === null) - Number(b === null);
  if (type.kind !== 'array') return descriptorOf(type).compare(a, b);
  const [left, right] = [a as readonly Value[], b as readonly Value[]];
  for (let i = 0; i < Math.min(left.length, right.length); i++) {
    const order = compareValues(left[i] ?? null, right[i] ?? null, type.element);
    if (order !== 0) return order;
  }
  return Math.sign(left.length - right.length);
}
