import { NirvError, present, SqlState } from '../../sql/errors.js';
import { JSON_TYPE } from '../../sql/types/sql-type.js';
import { alignColumns } from './align-columns.js';
import { checkColumnCount, type ColumnName } from './column-names.js';
import { malformedFile } from './data-file.js';
import { declaredTypes } from './declared-types.js';
import type { Assembly } from './file-table.js';
import { VALUE_COLUMN } from './json/load-json.js';
import type { LoadedFile } from './load-file.js';
import type { ReadOptions } from './options.js';
import { assembleParquet } from './parquet/assemble-parquet.js';
import { filledFromFolders, findPartitions, withPartitions } from './partitions.js';
import { assembleText, textScan } from './text/assemble-text.js';
import type { LoadContext } from './load-context.js';

/** Joins loaded files into one table: their columns by name, then the keys of their folders. */
export async function assembleTable(
  table: string,
  loaded: readonly LoadedFile[],
  options: ReadOptions,
  loader: LoadContext,
): Promise<Assembly> {
  const first = present(loaded[0]).file;
  const used = loaded.filter(({ columns, rows }) => columns.length > 0 || rows > 0);
  const texts = used.filter((each) => each.kind === 'text');
  const parquets = used.filter((each) => each.kind === 'parquet');
  if (texts[0] && parquets[0]) {
    const message = `"${table}" matches both Parquet and other files: ${parquets[0].file.name}, ${texts[0].file.name}`;
    throw new NirvError(SqlState.wrongObjectType, message, { hint: 'End the pattern with one extension.' });
  }
  const own = alignColumns<ColumnName>(used);
  const names = own.map(({ name }) => name);
  if (names.length === 0) {
    if (first.format === 'jsonl' || (first.format === 'json' && first.size > 0))
      return keylessJson(table, loaded);
    throw malformedFile(first, 'is empty: it has no header and no rows');
  }
  checkColumnCount({ ...first, name: table }, names.length);

  const keys = findPartitions(used.map(({ file }) => file));
  const taken = new Set(names.map((name) => name.toLowerCase()));
  const partitions = keys.filter(({ name }) => !taken.has(name.toLowerCase()));
  const declared = declaredTypes(options, table, [...names, ...partitions.map(({ name }) => name)]);
  const assembly = parquets[0]
    ? assembleParquet(table, parquets, declared)
    : await assembleText(table, texts, options, declared, loader);
  const empty = loaded.filter(
    ({ columns, rows, file }) => columns.length === 0 && rows === 0 && file.size === 0,
  );
  const notices = [
    ...assembly.notices,
    ...strangers(used).map(({ file }) => ({
      message: `file "${file.name}" shares no column with the other files of "${table}"`,
      hint: 'If it is no part of the table, leave it out with a pattern. If it has no header, set has_header => false.',
    })),
    ...empty.map(({ file }) => ({ message: `file "${file.name}" is empty` })),
  ];
  return withPartitions(table, filledFromFolders({ ...assembly, notices }, own, keys), partitions, declared);
}

/** The files that share no column with any other, such as a README.txt or a manifest.json among the data. */
function strangers(files: readonly LoadedFile[]): LoadedFile[] {
  if (files.length === 1) return [];
  const shared = alignColumns<ColumnName>(files).filter(({ members }) => members.length > 1);
  return files.filter(({ rows }, index) => rows > 0 && !shared.some(({ byFile }) => byFile[index]));
}

/** JSON with no keys, such as `[]`, is valid. A table needs a column, so it gets one named `value`. */
function keylessJson(table: string, loaded: readonly LoadedFile[]): Assembly {
  return {
    columns: [{ name: VALUE_COLUMN, type: JSON_TYPE, nullable: true }],
    scans: loaded.filter((each) => each.kind === 'text').map((file, index) => textScan(file, index, [])),
    notices: [{ message: `"${table}" is empty: it has no keys to make columns of` }],
  };
}
