import picomatch from 'picomatch';
import type { DataFile, FileNotice } from './data-file.js';
import { splitFileName } from './formats.js';
import type { FileParameters, ReadOptions } from './options.js';

/**
 * The options of a table, each overriding the ones before: the connector's, those of every entry of
 * `tables` that names it or all its files, and those of `source()`.
 */
export function tableOptions(
  parameters: FileParameters,
  name: string,
  files: readonly DataFile[],
  given: ReadOptions,
): ReadOptions {
  const { tables, delimiter, ...defaults } = parameters;
  // The connector's default delimiter does not apply to TSV files, whose extension means tabs.
  const shared: ReadOptions = files.every(({ format }) => format === 'tsv')
    ? defaults
    : { ...defaults, delimiter };
  const entries = Object.entries(tables).flatMap(([key, options]) =>
    key === name || files.every((file) => covers(key, file)) ? [options] : [],
  );
  return [...entries, given].reduce((a, b) => ({ ...a, ...b, types: { ...a.types, ...b.types } }), shared);
}

/** A table has one set of options, so an entry of `tables` that names only some of its files does not apply. */
export function unappliedEntries(
  { tables }: FileParameters,
  name: string,
  files: readonly DataFile[],
): FileNotice[] {
  return Object.keys(tables)
    .filter((key) => key !== name && new Set(files.map((file) => covers(key, file))).size > 1)
    .map((key) => ({
      message: `the options of tables."${key}" are not applied: they cover only some files of "${name}"`,
      hint: 'Read those files apart, and join the results with UNION ALL.',
    }));
}

function covers(key: string, file: DataFile): boolean {
  return (
    key === file.name ||
    key === splitFileName(file.name)?.stem ||
    file.name.startsWith(key.replace(/\/?$/, '/')) ||
    picomatch.isMatch(file.name, key)
  );
}
