import { NirvError, present, SqlState } from '../../../sql/errors.js';
import { isString, typeName } from '../../../sql/types/sql-type.js';
import { alignColumns, type Aligned } from '../align-columns.js';
import { excerpt } from '../data-file.js';
import type { DeclaredTypes } from '../declared-types.js';
import type { Assembly, FileScan } from '../file-table.js';
import { parseDateFormat } from '../inference/date-format.js';
import { declaredReading } from '../inference/declared-reading.js';
import { shownMarks, type MarkContext } from '../inference/infer-number.js';
import { inferReading, type ReadingContext } from '../inference/infer-reading.js';
import type { Reading } from '../inference/reading.js';
import type { ReadOptions } from '../options.js';
import { tidied } from '../sql-phrases.js';
import type { LoadContext } from '../load-context.js';
import { cellName, gridArguments, readGrid } from './grid.js';
import type { TextColumn, TextFile } from './text-file.js';

type ReadColumn = Aligned<TextColumn> & { readonly reading: Reading };

/** Gives each column the type that holds its values in all the files. */
export async function assembleText(
  table: string,
  files: readonly TextFile[],
  options: ReadOptions,
  declared: DeclaredTypes,
  loader: LoadContext,
): Promise<Assembly> {
  const aligned = alignColumns(files);
  const context = readingContext(files, options);
  const columns: ReadColumn[] = [];
  for (const column of aligned) {
    const type = declared.get(column.name.toLowerCase());
    const reading = type
      ? declaredReading(type, column.members, context)
      : inferReading(column.members, context);
    if (!('type' in reading)) {
      const message = `column "${column.name}" of "${table}" cannot have its declared type: ${reading.message}`;
      throw new NirvError(SqlState.invalidTextRepresentation, message, { hint: reading.hint });
    }
    if (type && type.kind !== 'text') await checkValues(files, { ...column, reading }, loader);
    columns.push({ ...column, reading });
  }
  const caveats = columns.flatMap(({ name, reading: { caveat } }) =>
    caveat ? [{ ...caveat, message: `column "${name}" of "${table}" ${caveat.message}` }] : [],
  );
  return {
    columns: columns.map(({ name, reading }) => ({ name, type: reading.type, nullable: true })),
    scans: files.map((file, index) => textScan(file, index, columns)),
    notices: [...files.flatMap(({ notices }) => notices), ...caveats],
  };
}

function readingContext(files: readonly TextFile[], options: ReadOptions): ReadingContext {
  const contexts = new Map<TextColumn, MarkContext>();
  for (const delimiter of new Set(files.map((file) => file.delimiter))) {
    const columns = alignColumns(files.filter((file) => file.delimiter === delimiter));
    const profiles = columns.map(({ members }) => members.flatMap(({ profile }) => profile.groups));
    const numbers = profiles.filter((groups) => groups.every(({ shape }) => shape !== 'text'));
    const context = { stated: options.decimal_separator, shown: shownMarks(numbers.flat()), delimiter };
    for (const member of columns.flatMap(({ members }) => members)) contexts.set(member, context);
  }
  return {
    markContext: (column) => present(contexts.get(column)),
    dateFormat: options.date_format === undefined ? undefined : parseDateFormat(options.date_format),
  };
}

export function textScan({ file, grid }: TextFile, index: number, columns: readonly ReadColumn[]): FileScan {
  const types: string[] = [];
  const values = columns.map(({ byFile, reading }) => {
    const column = byFile[index];
    if (!column) return undefined;
    if (reading.parsedAs === undefined) return reading.value(column.text, column);
    if (column.text !== cellName(column.index))
      return reading.value(`CAST(${column.text} AS ${reading.parsedAs})`, column);
    types[column.index] = reading.parsedAs;
    return reading.value(column.text, column);
  });
  return {
    reader: 'read_csv',
    file,
    path: grid.path,
    isCopy: grid.isCopy,
    arguments: gridArguments(grid, types),
    values,
  };
}

/** A declared type is checked against every value now, so that no query meets a value that it cannot hold. */
async function checkValues(
  files: readonly TextFile[],
  { name, byFile, reading }: ReadColumn,
  loader: LoadContext,
): Promise<void> {
  for (const [index, { file, grid }] of files.entries()) {
    const column = byFile[index];
    if (!column) continue;
    const given = isString(reading.type) ? column.text : tidied(column.text);
    const isLost = `${given} IS NOT NULL AND (${reading.value(column.text, column)}) IS NULL`;
    const sql = `SELECT ${column.text} AS misfit FROM ${readGrid(grid)} WHERE ${isLost} LIMIT 1`;
    const [row] = await loader.query(sql, ['misfit']);
    if (!row) continue;
    const message = `column "${name}" of "${file.name}" holds ${excerpt(row.misfit)}, which is not a valid ${typeName(reading.type)}`;
    throw new NirvError(SqlState.invalidTextRepresentation, message, {
      hint: 'Declare a type that holds it, or list it in null_values.',
    });
  }
}
