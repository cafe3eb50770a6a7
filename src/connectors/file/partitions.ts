/** Hive-style folders: `year=2024/part.parquet` gives each of its rows a `year` of 2024. */
import { unescape } from 'node:querystring';
import { castValue } from '../../sql/types/casts.js';
import { NirvError, SqlState } from '../../sql/errors.js';
import {
  DATE,
  INT8,
  isFixedNumeric,
  isInteger,
  TEXT,
  typeName,
  type SqlType,
} from '../../sql/types/sql-type.js';
import { isValidDate } from '../../sql/values/calendar.js';
import { timeZone } from '../../sql/values/time-zone.js';
import { duckdbType } from '../../sql/dialects/duckdb/types.js';
import { quoteString } from '../../sql/writer/quote.js';
import { alignColumns, type Aligned } from './align-columns.js';
import { excerpt, type DataFile } from './data-file.js';
import type { DeclaredTypes } from './declared-types.js';
import type { Assembly, FileColumn } from './file-table.js';
import { castTo } from './sql-phrases.js';

export type Partition = Aligned<{ readonly name: string; readonly value: string | null }>;

const HIVE_NULL = '__HIVE_DEFAULT_PARTITION__';

/** The keys in the files' folder names. */
export function findPartitions(files: readonly DataFile[]): Partition[] {
  const decode = (text: string): string => unescape(text).replaceAll('\0', '%00');
  const keyed = files.map(({ name }) => ({
    columns: Array.from(name.matchAll(/(?<=^|\/)([^/=]+)=([^/]*)(?=\/)/g), ([, key = '', value = '']) => ({
      name: decode(key),
      value: value === HIVE_NULL ? null : decode(value),
    })),
  }));
  return alignColumns(keyed);
}

/** Where a key is also a column of some files, a file that lacks the column takes its folder's value. */
export function filledFromFolders(
  assembly: Assembly,
  own: readonly Aligned<unknown>[],
  keys: readonly Partition[],
): Assembly {
  const columns = [...assembly.columns];
  const scans = assembly.scans.map((scan) => ({ ...scan, values: [...scan.values] }));
  for (const key of keys) {
    const place = own.findIndex(({ name }) => name.toLowerCase() === key.name.toLowerCase());
    const column = columns[place];
    if (!column) continue;
    for (const [index, { file, values }] of scans.entries()) {
      const value = key.byFile[index]?.value;
      if (own[place]?.byFile[index] || typeof value !== 'string') continue;
      const fits = isValueOf(column.type, value);
      if (fits) values[place] = castTo(quoteString(value), TEXT, column.type);
      columns[place] = {
        ...column,
        distinctValues: undefined,
        refusal: columns[place]?.refusal ?? (fits ? undefined : misfitFolder(file, column, value)),
      };
    }
  }
  return { ...assembly, columns, scans };
}

function isValueOf(type: SqlType, text: string): boolean {
  try {
    const value = castValue(text, TEXT, type, timeZone('UTC'));
    // A cast to numeric(p,s) rounds.
    return !isFixedNumeric(type) || Number(value) === Number(text);
  } catch (error) {
    if (error instanceof NirvError) return false;
    throw error;
  }
}

function misfitFolder(file: DataFile, { name, type }: FileColumn, value: string): NirvError {
  const message = `file "${file.name}" lacks column "${name}", and its folder's value ${excerpt(value)} is not read as ${typeName(type)}`;
  return new NirvError(SqlState.invalidTextRepresentation, message, {
    hint: 'Declare the column as text with the types option.',
  });
}

export function withPartitions(
  assembly: Assembly,
  partitions: readonly Partition[],
  declared: DeclaredTypes,
): Assembly {
  const typed = partitions.map((partition) => {
    const values = [...new Set(partition.members.flatMap(({ value }) => value ?? []))];
    const type = partitionType(partition.name, values, declared.get(partition.name.toLowerCase()));
    return {
      ...partition,
      column: { name: partition.name, type, nullable: true, distinctValues: values.length },
    };
  });
  const scans = assembly.scans.map((scan, index) => {
    const constants = typed.map(({ byFile, column }) => {
      const value = byFile[index]?.value;
      return typeof value === 'string'
        ? `CAST(${quoteString(value)} AS ${duckdbType(column.type)})`
        : undefined;
    });
    return { ...scan, values: [...scan.values, ...constants] };
  });
  return { ...assembly, columns: [...assembly.columns, ...typed.map(({ column }) => column)], scans };
}

function partitionType(name: string, values: readonly string[], declared: SqlType | undefined): SqlType {
  if (!declared) {
    if (values.every((value) => /^(0|-?[1-9]\d{0,17})$/.test(value))) return INT8;
    return values.every(isDate) ? DATE : TEXT;
  }
  const fits = (value: string): boolean =>
    isInteger(declared)
      ? /^-?\d+$/.test(value)
      : declared.kind === 'date'
        ? isDate(value)
        : declared.kind === 'text';
  const misfit = values.find((value) => !fits(value));
  if (misfit === undefined) return declared;
  const message = `partition "${name}" has the value ${excerpt(misfit)}, which is not read as ${typeName(declared)}`;
  throw new NirvError(SqlState.invalidTextRepresentation, message, {
    hint: 'A partition is text, an integer or a date.',
  });
}

function isDate(value: string): boolean {
  const [year = 0, month = 0, day = 0] = value.split('-').map(Number);
  return /^\d{4}-\d\d-\d\d$/.test(value) && year > 0 && isValidDate(year, month, day);
}
