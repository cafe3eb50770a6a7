import { present } from '../../sql/errors.js';
import { cleanHeader, columnNames, type ColumnName } from './column-names.js';

/** One column of a table. Its `header` is that of the first file that has it. */
export interface Aligned<Column> extends ColumnName {
  /** The column in each file, or undefined where that file lacks it. */
  readonly byFile: readonly (Column | undefined)[];
  readonly members: readonly Column[];
}

/**
 * Matches the columns of several files by header, in any letter case. Where one file has two spellings of a
 * header, such as `id` and `ID`, that header is matched by its exact spelling in all the files. Headers that
 * a file repeats exactly are matched in their order.
 */
export function alignColumns<Column extends ColumnName>(
  files: readonly { readonly columns: readonly Column[] }[],
): Aligned<Column>[] {
  const fold = (header: string): string => cleanHeader(header).toLowerCase();
  const matchedExactly = new Set<string>();
  for (const { columns } of files) {
    const spellings = new Map(columns.map(({ header }) => [fold(header), header]));
    for (const { header } of columns)
      if (spellings.get(fold(header)) !== header) matchedExactly.add(fold(header));
  }
  const aligned = new Map<string, ColumnName & { byFile: (Column | undefined)[]; members: Column[] }>();
  files.forEach(({ columns }, index) => {
    for (const column of columns) {
      const { name, header } = column;
      let key = matchedExactly.has(fold(header)) ? header : fold(header);
      while (aligned.get(key)?.byFile[index]) key += '\0';
      const entry = aligned.get(key) ?? { name, header, byFile: [], members: [] };
      entry.byFile[index] = column;
      entry.members.push(column);
      aligned.set(key, entry);
    }
  });
  return withDistinctNames([...aligned.values()]);
}

/** Names from different files may collide, as the `id_2` that one file has and that another's second `id` got. */
function withDistinctNames<Column extends ColumnName>(columns: readonly Column[]): Column[] {
  const uses = new Map<string, number>();
  for (const { name } of columns) uses.set(name.toLowerCase(), (uses.get(name.toLowerCase()) ?? 0) + 1);
  const names = columnNames(
    columns.map(({ name, header }) => (uses.get(name.toLowerCase()) === 1 ? name : header)),
  );
  return columns.map((column, index) => ({ ...column, name: present(names[index]).name }));
}
