/** When two expressions are the same computation. */
import type { Expression } from './nodes.js';
import { remembered } from './traverse.js';

function fingerprint(value: unknown): string {
  const numbers = new Map<number, number>();
  const shared: unknown[] = [];
  const define = (column: unknown): void => {
    if (typeof column !== 'object' || column === null || !('id' in column) || typeof column.id !== 'number')
      return;
    if (!numbers.has(column.id)) numbers.set(column.id, -numbers.size - 1);
  };
  // Columns that a subquery defines get new ids each time it is bound, so they are numbered by position.
  JSON.stringify(value, function (this: Record<string, unknown>, key, each: unknown) {
    if (key === 'column' && this.kind !== 'column') define(each);
    if (key === 'kind' && (each === 'with' || each === 'recursive')) shared.push(this.name);
    if (key === 'columns' && Array.isArray(each)) each.forEach(define);
    const isData = ['function', 'table', 'type', 'value', 'values', 'count', 'offset'].includes(key);
    return isData && this.kind !== 'let' ? undefined : each;
  });
  return JSON.stringify(value, (key, each: unknown) => {
    if (key === 'function') return (each as { signature: string }).signature;
    if (key === 'table') return [(each as { schema?: string }).schema, (each as { name: string }).name];
    // The names of its shared queries end in such an id too.
    if (key === 'name' && typeof each === 'string' && shared.includes(each)) return shared.indexOf(each);
    if (key === 'id') return numbers.get(each as number) ?? each;
    if (key === 'nullable' || key === 'derived') return undefined;
    return typeof each === 'bigint' || typeof each === 'number'
      ? `${Object.is(each, -0) ? '-' : ''}${each}`
      : each;
  });
}

/** Equal for two things exactly when they are built alike: expressions, aggregate calls, sort keys. */
export const identityOf = remembered<object, string>(fingerprint);

export function sameExpression(a: Expression, b: Expression): boolean {
  if (a.kind === 'column' && b.kind === 'column') return a.column.id === b.column.id;
  return a === b || (a.kind === b.kind && identityOf(a) === identityOf(b));
}

export function withoutRepeats<T extends object>(items: readonly T[]): T[] {
  return [...new Map(items.map((item) => [identityOf(item), item])).values()];
}
