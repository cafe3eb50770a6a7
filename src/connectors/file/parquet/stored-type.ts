/** The type of a Parquet column, as DuckDB reads it. */
export type StoredType =
  | { readonly kind: 'scalar'; readonly name: string }
  | { readonly kind: 'list'; readonly element: StoredType }
  | { readonly kind: 'map'; readonly key: StoredType; readonly value: StoredType }
  | { readonly kind: 'struct'; readonly fields: readonly (readonly [name: string, type: StoredType])[] };

/**
 * Reads what DESCRIBE prints, such as `STRUCT("a b" DECIMAL(5,2), tags VARCHAR[])`.
 * @param groups The names of the children of each group in the column's Parquet schema.
 */
export function parseStoredType(text: string, groups: readonly (readonly string[])[]): StoredType {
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
      return { kind: 'struct', fields: withFileNames(fields, groups) };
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

/** DuckDB renames a field `ID` that follows an `id` to `ID_1`. This restores the names that the file has. */
function withFileNames(
  fields: readonly (readonly [string, StoredType])[],
  groups: readonly (readonly string[])[],
): (readonly [string, StoredType])[] {
  const groupOf = (isSame: (given: string, name: string) => boolean): readonly string[] | undefined =>
    groups.find(
      (names) =>
        names.length === fields.length && fields.every(([given], at) => isSame(given, names[at] ?? '')),
    );
  const names =
    groupOf((given, name) => given === name) ??
    groupOf((given, name) => given.startsWith(name) && /^(_\d+)*$/.test(given.slice(name.length)));
  return fields.map(([given, type], at) => [names?.[at] ?? given, type]);
}
