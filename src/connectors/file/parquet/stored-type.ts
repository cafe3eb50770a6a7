/** The type of a Parquet column, as DuckDB reads it. */
export type StoredType =
  | { readonly kind: 'scalar'; readonly name: string }
  | { readonly kind: 'list'; readonly element: StoredType }
  | { readonly kind: 'map'; readonly key: StoredType; readonly value: StoredType }
  | { readonly kind: 'struct'; readonly fields: readonly (readonly [name: string, type: StoredType])[] };

/** Reads what DESCRIBE prints, such as `STRUCT("a b" DECIMAL(5,2), tags VARCHAR[])`. */
export function parseStoredType(text: string): StoredType {
  let at = 0;
  const take = (pattern: RegExp): string | undefined => {
    pattern.lastIndex = at;
    const taken = pattern.exec(text)?.[0];
    at += taken?.length ?? 0;
    return taken;
  };
  const field = (): [string, StoredType] => {
    const name = take(/"(?:[^"]|"")*" |[^ ]+ /y)?.slice(0, -1) ?? '';
    return [name.startsWith('"') ? name.slice(1, -1).replaceAll('""', '"') : name, type()];
  };
  const bare = (): StoredType => {
    if (take(/STRUCT\(/y)) {
      const fields = [field()];
      while (take(/, /y)) fields.push(field());
      take(/\)/y);
      return { kind: 'struct', fields };
    }
    if (take(/MAP\(/y)) {
      const [key, , value] = [type(), take(/, /y), type(), take(/\)/y)];
      return { kind: 'map', key, value };
    }
    return { kind: 'scalar', name: take(/[^,()[]+(?:\((?:'(?:[^']|'')*'|[^)'])*\))?/y) ?? '' };
  };
  const type = (): StoredType => {
    let result = bare();
    while (take(/\[\d*\]/y)) result = { kind: 'list', element: result };
    return result;
  };
  return type();
}
