/**
 * Recognises tables whose log says which files and rows are live. Reading all their files would give
 * deleted rows too.
 */
import { basename, dirname, join, sep } from 'node:path';
import type { DataFile } from './data-file.js';
import type { Entry, Storage } from './storage/storage.js';

interface LoggedFormat {
  readonly name: string;
  /** The log's folder, within the table's. Its own files can be read like any others. Hive has none. */
  readonly log?: string;
  /** Where the log's folder has a common name, one of its files must match this too. */
  readonly logFile?: RegExp;
  /** Whether the table's rows can be in text files, and not only in Parquet. */
  readonly holdsText?: true;
}

/** Iceberg numbers its versions: v1.metadata.json, or 00001-<uuid>.metadata.json. */
const ICEBERG_VERSION = /^(v\d+|\d{5,}-[\w-]+)(\.gz)?\.metadata\.json/;
/** Hive writes each transaction to a folder with such a name. */
const HIVE_TRANSACTION = /^(base|(delete_)?delta_\d{7})_\d{7}(_v?\d+)*$/;

const FORMATS: readonly LoggedFormat[] = [
  { name: 'a Delta Lake table', log: '_delta_log' },
  { name: 'a Hudi table', log: '.hoodie' },
  { name: 'the output of a Spark stream', log: '_spark_metadata', holdsText: true },
  { name: 'an Iceberg table', log: 'metadata', logFile: ICEBERG_VERSION },
  { name: 'a transactional Hive table', holdsText: true },
];

/** Whether a folder is that of a table of this format, or for Hive that of one transaction. */
async function isTable(storage: Storage, folder: string, { log, logFile }: LoggedFormat): Promise<boolean> {
  if (log === undefined) return HIVE_TRANSACTION.test(basename(folder));
  const names = await storage.probe(join(folder, log));
  return names !== undefined && (!logFile || names.some((name) => logFile.test(name)));
}

/**
 * The folders above these paths, each once and with the storage of its path. They go on above `base_path`,
 * which may be one partition of a table.
 */
function ancestors(entries: readonly Pick<Entry, 'storage' | 'path'>[]): Map<string, Storage> {
  const folders = new Map<string, Storage>();
  for (const { storage, path } of entries)
    for (let up = dirname(path); !folders.has(up); up = dirname(up)) folders.set(up, storage);
  return folders;
}

/** The kind of table that a file of this name in this folder would be part of, such as "a Delta Lake table". */
export async function loggedTableAround({ storage, path }: Entry, name: string): Promise<string | undefined> {
  for (const format of FORMATS)
    for (const [folder] of ancestors([{ storage, path: join(path, name) }]))
      if (await isTable(storage, folder, format)) return format.name;
  return undefined;
}

/** The first of these files that holds rows of a table with a log, and the kind of that table. */
export async function findLoggedFile(
  files: readonly DataFile[],
): Promise<{ readonly file: DataFile; readonly table: string } | undefined> {
  for (const format of FORMATS) {
    const { name, log, holdsText } = format;
    const candidates = files.filter((file) => holdsText ?? file.format === 'parquet');
    for (const [folder, storage] of ancestors(candidates)) {
      if (!(await isTable(storage, folder, format))) continue;
      const isUnder = (path: string, child = ''): boolean => path.startsWith(join(folder, child, sep));
      const file = candidates.find(({ path }) => isUnder(path) && !(log && isUnder(path, log)));
      if (file) return { file, table: name };
    }
  }
  return undefined;
}
