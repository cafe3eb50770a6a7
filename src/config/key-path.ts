/** Where a value stands in a config: `['connectors', 'shop', 'writable']`. */
export type KeyPath = readonly PropertyKey[];

export function isTable(value: unknown): value is Readonly<Record<string, unknown>> {
  return typeof value === 'object' && value !== null && !Array.isArray(value) && !(value instanceof Date);
}

export function valueAt(root: unknown, path: KeyPath): unknown {
  return path.reduce<unknown>(
    (value, key) =>
      typeof value === 'object' && value && Object.hasOwn(value, key) ? Reflect.get(value, key) : undefined,
    root,
  );
}

/** A copy of `root` with one value set. Tables and arrays on the way are made where missing. */
export function withValue(root: unknown, [key, ...rest]: KeyPath, value: unknown): unknown {
  if (key === undefined) return value;
  const child = withValue(valueAt(root, [key]), rest, value);
  if (typeof key !== 'number') return { ...(isTable(root) ? root : {}), [key]: child };
  const items: readonly unknown[] = Array.isArray(root) ? root : [];
  return items.toSpliced(key, 1, child);
}

/** As a TOML file would spell it: `protocol_adapters[0].port`. */
export function formatKeyPath(path: KeyPath): string {
  const step = (key: PropertyKey): string => {
    if (typeof key === 'number') return `[${key}]`;
    return /^[\w-]+$/.test(String(key)) ? `.${String(key)}` : `.${JSON.stringify(String(key))}`;
  };
  return path.map(step).join('').replace(/^\./, '');
}
