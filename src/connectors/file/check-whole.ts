/** Checks that the files found for a folder or a pattern hold all of the table's rows, and no others. */
import { posix } from 'node:path';
import { NirvError, present, SqlState } from '../../sql/errors.js';
import type { DataFile, FileNotice } from './data-file.js';
import type { FoundFiles } from './find-files.js';
import { EXTENSIONS_HINT, mayHoldRows } from './formats.js';
import { findLoggedFile } from './logged-tables.js';
import type { ReadOptions } from './options.js';

/** Throws if rows would be missing, or deleted ones read. Gives notices for likely harmless cases, such as a README. */
export async function checkWhole(
  name: string,
  found: FoundFiles,
  options: ReadOptions,
): Promise<FileNotice[]> {
  const logged =
    found.isNamedFile || options.ignore_table_log ? undefined : await findLoggedFile(found.files);
  if (logged) {
    const message = `"${name}" includes "${logged.file.name}", a file of ${logged.table}, which nirv does not read`;
    throw new NirvError(SqlState.featureNotSupported, message, {
      detail: "Only the table's log says which files and rows are live.",
      hint: 'Export the table to plain Parquet. To read every file as it is, deleted rows too, set ignore_table_log => true.',
    });
  }
  const unread = found.passedOver.find(
    ({ name, size }) => size > 0 && mayHoldRows(posix.basename(name), found.files.length > 0),
  );
  if (unread) {
    const message = `"${name}" includes file "${unread.name}", which is not in a format that nirv reads`;
    throw new NirvError(SqlState.wrongObjectType, message, {
      hint: `Unpack, convert or rename it, or leave it out with a pattern such as *.csv. ${EXTENSIONS_HINT}`,
    });
  }
  return [
    ...found.passedOver.map((file) => ({
      message: `file "${file.name}" is left out`,
      hint: EXTENSIONS_HINT,
    })),
    ...found.skippedFolders.map(folderNotice),
    ...repeatNotices(found.files),
  ];
}

function repeatNotices(files: readonly DataFile[]): FileNotice[] {
  const lastNames = new Map(files.map(({ path, name }) => [path, name]));
  return files
    .filter(({ path, name }) => lastNames.get(path) !== name)
    .map(({ path, name }) => ({
      message: `"${name}" and "${present(lastNames.get(path))}" are one file, whose rows are read twice`,
      hint: 'Leave the link out with a pattern.',
    }));
}

function folderNotice(folder: string): FileNotice {
  return posix.basename(folder) === '_temporary'
    ? {
        message: `folder "${folder}" is left out: a job is still writing there or has failed, so rows may be missing`,
      }
    : {
        message: `folder "${folder}" is left out, as its name starts with "_"`,
        hint: 'Name the folder itself to read it.',
      };
}
