import type { Table, TableColumn, TableName } from '../../sql/plan/table.js';
import { TYPE_CATALOG } from '../../sql/types/catalog.js';
import { arrayOf, TEXT, type SqlType } from '../../sql/types/sql-type.js';
import { columnType } from './column-type.js';
import {
  descriptionQuery,
  fingerprintQuery,
  type DescribedColumn,
  type DescribedPart,
  type Description,
} from './describe-queries.js';
import type { Catalog } from './session.js';

export interface PostgresTable extends Table {
  readonly fingerprint: string;
  /** Its rows are stored and no policy filters them, so reading it runs none of the source's own code. */
  readonly isPlain: boolean;
  /** On the clock of `performance.now`. */
  readonly describedAt: number;
}

/** A table can grow, or be analysed again, and keep its fingerprint. */
const STATISTICS_LIFE_MS = 60_000;

const USABLE_PAGE_BYTES = 8168;
const ROW_OVERHEAD_BYTES = 28;
const GUESSED_VALUE_BYTES = 24;

export async function describeTable(
  connection: Catalog,
  { schema, name }: TableName,
  signal: AbortSignal,
  previous?: PostgresTable,
): Promise<PostgresTable | undefined> {
  // No name holds a NUL, and the server refuses one even as a value.
  if (name.includes('\0') || schema?.includes('\0')) return undefined;
  const values = [schema === undefined ? connection.facts.schemas : [schema], name];
  const { version } = connection.facts.text;

  if (previous && performance.now() - previous.describedAt < STATISTICS_LIFE_MS) {
    const [found] = await connection.query<{ fingerprint: string }>(
      { ...fingerprintQuery(version), values },
      signal,
    );
    if (!found || found.fingerprint === previous.fingerprint) return found && previous;
  }
  const [description] = await connection.query<Description>({ ...descriptionQuery(version), values }, signal);
  return description && tableOf(description);
}

function tableOf({ schema, name, fingerprint, isPlain, columns, key, parts }: Description): PostgresTable {
  const estimatedRows = parts ? estimateRows(parts, columns.map(typeOf)) : undefined;
  return {
    schema,
    name,
    columns: columns.map((column) => columnOf(column, estimatedRows)),
    primaryKey: key ?? undefined,
    estimatedRows,
    fingerprint,
    isPlain,
    // The text of a type that nirv does not model, such as `tstzrange`, may be in the session's zone.
    readsByZone: !isPlain || columns.some(({ oid, modifier }) => !columnType(oid, modifier)),
    describedAt: performance.now(),
  };
}

function columnOf(column: DescribedColumn, rows: number | undefined): TableColumn {
  const { name, nativeType, isDomain, notNull, collation, indexed, distinct } = column;
  const distinctValues =
    distinct && (distinct > 0 ? distinct : rows && Math.max(1, Math.round(-distinct * rows)));
  return {
    name,
    type: typeOf(column),
    nullable: !notNull,
    nativeType,
    isDomain: isDomain || undefined,
    collation: collation ?? undefined,
    distinctValues: distinctValues || undefined,
    indexed,
  };
}

function typeOf({ oid, modifier, isArray }: DescribedColumn): SqlType {
  const type = columnType(oid, modifier) ?? TEXT;
  if (!isArray) return type;
  return arrayOf(type.kind === 'array' ? TEXT : type);
}

/** Scales the last analysis to today's size. With none, guesses how many rows fit in a page. */
function estimateRows(parts: readonly DescribedPart[], types: readonly SqlType[]): number | undefined {
  const rowBytes = types.reduce((sum, type) => sum + storedBytes(type), ROW_OVERHEAD_BYTES);
  let rows = 0;
  for (const { analysedRows, analysedPages, pages } of parts) {
    if (pages === null && analysedRows <= 0) return undefined;
    if (pages === null) rows += analysedRows;
    else if (analysedRows >= 0 && analysedPages > 0) rows += (pages * analysedRows) / analysedPages;
    else rows += (pages * USABLE_PAGE_BYTES) / rowBytes;
  }
  return Math.round(rows);
}

function storedBytes(type: SqlType): number {
  const size = type.kind === 'array' ? -1 : TYPE_CATALOG[type.kind].size;
  return size > 0 ? size : GUESSED_VALUE_BYTES;
}
