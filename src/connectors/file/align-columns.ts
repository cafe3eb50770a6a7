export interface Aligned<Column> {
  /** As the first file that has the column spells it. */
  readonly name: string;
  /** The column in each file, or undefined where that file lacks it. */
  readonly byFile: readonly (Column | undefined)[];
  readonly members: readonly Column[];
}

/** Matches the columns of several files by name, in any letter case. */
export function alignColumns<Column extends { readonly name: string }>(
  files: readonly { readonly columns: readonly Column[] }[],
): Aligned<Column>[] {
  const aligned = new Map<string, { name: string; byFile: (Column | undefined)[]; members: Column[] }>();
  files.forEach(({ columns }, index) => {
    for (const column of columns) {
      const key = column.name.toLowerCase();
      const entry = aligned.get(key) ?? { name: column.name, byFile: [], members: [] };
      entry.byFile[index] = column;
      entry.members.push(column);
      aligned.set(key, entry);
    }
  });
  return [...aligned.values()];
}
