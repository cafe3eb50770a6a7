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
  const { encoding, delimiter, quote, has_header, trim, date_format, decimal_separator, null_values } =
    parameters;
  const shared: ReadOptions = {
    encoding,
    quote,
    has_header,
    trim,
    date_format,
    decimal_separator,
    null_values,
  };
  // The extension of a TSV file says more than a default for the whole folder.
  if (!files.every(({ format }) => format === 'tsv')) shared.delimiter = delimiter;
  const covers = (key: string, file: DataFile): boolean =>
    key === file.name ||
    key === splitFileName(file.name)?.stem ||
    file.name.startsWith(key.replace(/\/?$/, '/')) ||
    picomatch.isMatch(file.name, key);
  const entries = Object.entries(parameters.tables).flatMap(([key, options]) =>
    key === name || files.every((file) => covers(key, file)) ? [options] : [],
  );
  return [...entries, given].reduce((a, b) => ({ ...a, ...b, types: { ...a.types, ...b.types } }), shared);
}
