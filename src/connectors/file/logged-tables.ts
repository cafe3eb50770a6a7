/** Folders in which a log says which files and rows are live. Reading all their files would give dead rows too. */
import { existsSync, readdirSync } from 'node:fs';
import { basename, dirname, join, sep } from 'node:path';
import type { DataFile } from './data-file.js';

interface LoggedFormat {
  readonly name: string;
  /** Whether this folder is the table's own, or for Hive that of one transaction. */
  readonly isIn: (folder: string) => boolean;
  /** The folder of the log, whose own files can be read like any others. */
  readonly log?: string;
  /** Whether the table's rows can be in text files, and not only in Parquet. */
  readonly holdsText: boolean;
}

function withLog(name: string, log: string, holdsText: boolean): LoggedFormat {
  return { name, log, holdsText, isIn: (folder) => existsSync(join(folder, log)) };
}

const FORMATS: readonly LoggedFormat[] = [
  withLog('a Delta Lake table', '_delta_log', false),
  withLog('a Hudi table', '.hoodie', false),
  withLog('the output of a Spark stream', '_spark_metadata', true),
  { name: 'an Iceberg table', log: 'metadata', holdsText: false, isIn: hasIcebergMetadata },
  {
    name: 'a transactional Hive table',
    holdsText: true,
    isIn: (folder) => /^(base|(delete_)?delta_\d{7})_\d{7}(_v?\d+)*$/.test(basename(folder)),
  },
];

function hasIcebergMetadata(folder: string): boolean {
  const metadata = join(folder, 'metadata');
  try {
    // Iceberg numbers the versions: v1.metadata.json, or 00001-<uuid>.metadata.json.
    const isVersion = (name: string): boolean => /^(v\d+|\d{5,}-[\w-]+)(\.gz)?\.metadata\.json/.test(name);
    return existsSync(metadata) && readdirSync(metadata).some(isVersion);
  } catch {
    return false;
  }
}

/** The folders above these paths, each once. They go on above `base_path`, which may be one partition. */
function ancestors(paths: readonly string[]): Set<string> {
  const folders = new Set<string>();
  for (const path of paths)
    for (let folder = dirname(path); !folders.has(folder); folder = dirname(folder)) folders.add(folder);
  return folders;
}

/** The kind of table in whose folder this path lies, such as "a Delta Lake table". */
export function loggedTableAround(path: string): string | undefined {
  const folders = [...ancestors([path])];
  return FORMATS.find(({ isIn }) => folders.some(isIn))?.name;
}

/** One of the files that holds rows of such a table, and the kind of table. */
export function findLoggedFile(
  files: readonly DataFile[],
): { readonly file: DataFile; readonly table: string } | undefined {
  for (const { name, isIn, log, holdsText } of FORMATS) {
    const candidates = files.filter(({ format }) => holdsText || format === 'parquet');
    for (const folder of [...ancestors(candidates.map(({ path }) => path))].filter(isIn)) {
      const isUnder = (path: string, ...parts: string[]): boolean =>
        path.startsWith(join(folder, ...parts, sep));
      const file = candidates.find(({ path }) => isUnder(path) && !(log && isUnder(path, log)));
      if (file) return { file, table: name };
    }
  }
  return undefined;
}
