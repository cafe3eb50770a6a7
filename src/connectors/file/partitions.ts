/** Hive-style folders: `year=2024/part.parquet` gives each of its rows a `year` of 2024. */
import { unescape } from 'node:querystring';
import { castValue } from '../../sql/types/casts.js';
import { NirvError, present, SqlState } from '../../sql/errors.js';
import {
  DATE,
  INT8,
  isFixedNumeric,
  isInteger,
  isNumber,
  TEXT,
  typeName,
  type SqlType,
} from '../../sql/types/sql-type.js';
import { isValidDate } from '../../sql/values/calendar.js';
import { formatValue } from '../../sql/values/text.js';
import { timeZone } from '../../sql/values/time-zone.js';
import { duckdbType } from '../../sql/dialects/duckdb/types.js';
import { quoteString } from '../../sql/writer/quote.js';
import { alignColumns, type Aligned } from './align-columns.js';
import type { ColumnName } from './column-names.js';
import { excerpt, type DataFile, type FileNotice } from './data-file.js';
import type { DeclaredTypes } from './declared-types.js';
import type { Assembly, FileColumn } from './file-table.js';
import { castTo } from './sql-phrases.js';
import { looksLikeValue } from './text/find-header.js';

export type Partition = Aligned<ColumnName & { readonly value: string | null }>;

const HIVE_NULL = '__HIVE_DEFAULT_PARTITION__';
const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;

/** The keys in the files' folder names. */
export function findPartitions(files: readonly DataFile[]): Partition[] {
  const decode = (text: string): string => unescape(text).replaceAll('\0', '%00');
  const keyed = files.map(({ name }) => {
    const folders = name.matchAll(/(?<=^|\/)([^/=]+)=([^/]*)(?=\/)/g);
    // Of two folders with the same key, the inner one counts.
    const values = new Map(Array.from(folders, ([, key = '', value = '']) => [decode(key), value]));
    const columns = Array.from(values, ([key, value]) => ({
      name: key,
      header: key,
      value: value === HIVE_NULL ? null : decode(value),
    }));
    return { columns };
  });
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
    const folded = own.findIndex(({ name }) => name.toLowerCase() === key.name.toLowerCase());
    const exact = own.findIndex(({ header }) => header === key.header);
    const place = folded >= 0 && exact >= 0 ? exact : folded;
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

/** Adds a column for each partition key, with a constant value in each file. */
export function withPartitions(
  table: string,
  assembly: Assembly,
  partitions: readonly Partition[],
  declared: DeclaredTypes,
): Assembly {
  const typed = partitions.map((partition) => {
    const values = [...new Set(partition.members.flatMap(({ value }) => value ?? []))];
    const wanted = declared.get(partition.name.toLowerCase());
    const type = partitionType(partition.name, values, wanted);
    const label = `partition "${partition.name}" of "${table}"`;
    return {
      ...partition,
      notice: !wanted && type === TEXT ? textNotice(label, values) : mergeNotice(label, values, type),
      column: { name: partition.name, type, nullable: true, distinctValues: values.length },
    };
  });
  const scans = assembly.scans.map((scan, index) => {
    const constants = typed.map(({ byFile, column }) => {
      const value = byFile[index]?.value;
      return typeof value === 'string'
        ? `CAST(${quoteString(spelling(value, column.type))} AS ${duckdbType(column.type)})`
        : undefined;
    });
    return { ...scan, values: [...scan.values, ...constants] };
  });
  return {
    columns: [...assembly.columns, ...typed.map(({ column }) => column)],
    scans,
    notices: [...assembly.notices, ...typed.flatMap(({ notice }) => notice ?? [])],
  };
}

/** A folder's value as PostgreSQL prints it, which is how DuckDB must hold a numeric of no fixed scale. */
function spelling(value: string, type: SqlType): string {
  return type.kind === 'numeric'
    ? formatValue(present(castValue(value, TEXT, type, timeZone('UTC'))), type)
    : value;
}

/**
 * Warns of a text partition whose values mostly look like numbers or dates. Decimals are not inferred: `v=3.10`
 * may be a version, and a query such as `v like '3.%'` needs text.
 */
function textNotice(label: string, values: readonly string[]): FileNotice | undefined {
  const alike = values.filter((value) => NUMBER.test(value) || looksLikeValue(value));
  // Values of one width, such as `month=01` or `month=2024-01`, sort rightly as text.
  const isPadded = alike.every(
    (value) => /^(\d+|\d{4}-\d\d)$/.test(value) && value.length === alike[0]?.length,
  );
  if (isPadded || alike.length * 2 < values.length) return undefined;
  const way = values.every((value) => NUMBER.test(value))
    ? 'Declare it as numeric with the types option'
    : 'Cast it in the query';
  return {
    message: `${label} is read as text, so values such as ${excerpt(alike[0] ?? '')} sort and compare as text`,
    hint: `${way}, or declare it as text to confirm this.`,
  };
}

/** Warns where a declared type makes one number of two spellings, such as `3.1` and `3.10`. */
function mergeNotice(label: string, values: readonly string[], type: SqlType): FileNotice | undefined {
  if (!isNumber(type)) return undefined;
  const seen = new Map<string, string>();
  for (const value of values) {
    const number = isInteger(type)
      ? `${BigInt(value)}`
      : spelling(value, type).replace(/\.0*$|(\.\d*?)0+$/, '$1');
    const other = seen.get(number);
    if (other !== undefined) {
      return {
        message: `${label} has the values ${excerpt(other)} and ${excerpt(value)}, which are read as one number`,
        hint: 'Declare it as text to keep them apart.',
      };
    }
    seen.set(number, value);
  }
  return undefined;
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
        : declared.kind === 'text' || (declared.kind === 'numeric' && isValueOf(declared, value));
  const misfit = values.find((value) => !fits(value));
  if (misfit === undefined) return declared;
  const message = `partition "${name}" has the value ${excerpt(misfit)}, which is not read as ${typeName(declared)}`;
  throw new NirvError(SqlState.invalidTextRepresentation, message, {
    hint: 'A partition is text, an integer, a numeric that holds all its digits, or a date.',
  });
}

function isDate(value: string): boolean {
  const [year = 0, month = 0, day = 0] = value.split('-').map(Number);
  return /^\d{4}-\d\d-\d\d$/.test(value) && year > 0 && isValidDate(year, month, day);
}
