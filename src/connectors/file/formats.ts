export type Format = 'csv' | 'tsv' | 'json' | 'jsonl' | 'parquet' | 'xlsx';

/** No file with another extension is ever opened, so a config or key file under `base_path` cannot be queried. */
const EXTENSIONS = new Map<string, Format>([
  ['csv', 'csv'],
  ['psv', 'csv'],
  ['txt', 'csv'],
  ['tsv', 'tsv'],
  ['tab', 'tsv'],
  ['json', 'json'],
  ['jsonl', 'jsonl'],
  ['ndjson', 'jsonl'],
  ['parquet', 'parquet'],
  ['xlsx', 'xlsx'],
]);

export const EXTENSIONS_HINT = `nirv reads ${[...EXTENSIONS.keys()].map((each) => `.${each}`).join(', ')}, also with .gz after them.`;

/** Undefined unless the name has the extension of a data file. */
export function splitFileName(name: string): { readonly stem: string; readonly format: Format } | undefined {
  const [, stem, extension = ''] = /^(.+?)\.([a-z]+)(?:\.gz)?$/is.exec(name) ?? [];
  const format = EXTENSIONS.get(extension.toLowerCase());
  return stem === undefined || format === undefined ? undefined : { stem, format };
}

/** Archives, compressed files and tables, in formats that nirv does not read. */
const UNREAD_EXTENSIONS =
  /\.(zst|zstd|bz2|xz|lzma|lz4|lzo|br|snappy|sz|deflate|z|gz|gzip|zip|7z|rar|tar|tgz|gpg|pgp|orc|avro|parq|pqt?|arrow|feather|ipc|xls|xlsm|xlsb|ods|dbf|sav|dta|sas7bdat|geojson|jsonlines|dat)$/i;
/**
 * Hive, Spark, Trino and Athena give their output no extension: `000000_0`, `part-00000`,
 * `20240131_101500_00007_abcde_…`.
 */
const PART = /^(\d{6}_\d+|part-([mr]-)?\d{5}|\d{8}_\d{6}_\d{5}_)[^.]*$/;
/** Of the other names with no extension, these are known to hold no rows. */
const NOT_DATA =
  /^(readme|licen[cs]e|copying|notice|changelog|authors|manifest|success|makefile|dockerfile)$/i;

/**
 * Whether a file that nirv does not read has the name of one that holds rows.
 * @param isBesideData Whether the table has files that nirv reads, which all have an extension.
 */
export function mayHoldRows(name: string, isBesideData: boolean): boolean {
  // Such as a rotated `log.csv.1`, or `part-0.c000`.
  const isNumbered = /\.c?\d[\d_-]*$/.test(name);
  if (UNREAD_EXTENSIONS.test(name) || isNumbered || PART.test(name)) return true;
  return !isBesideData && !name.includes('.') && !NOT_DATA.test(name);
}
