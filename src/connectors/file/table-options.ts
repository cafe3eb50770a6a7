import picomatch from 'picomatch';
import type { DataFile } from './data-file.js';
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
  // The extension of a TSV file says more than a default for the whole folder.
  const shared: ReadOptions = files.every(({ format }) => format === 'tsv')
    ? defaults
    : { ...defaults, delimiter };
  const covers = (key: string, file: DataFile): boolean =>
    key === file.name ||
    key === splitFileName(file.name)?.stem ||
    file.name.startsWith(key.replace(/\/?$/, '/')) ||
    picomatch.isMatch(file.name, key);
  const entries = Object.entries(tables).flatMap(([key, options]) =>
    key === name || files.every((file) => covers(key, file)) ? [options] : [],
  );
  return [...entries, given].reduce((a, b) => ({ ...a, ...b, types: { ...a.types, ...b.types } }), shared);
}
