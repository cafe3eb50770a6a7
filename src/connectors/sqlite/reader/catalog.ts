/** What the file says of its tables. */
import Database from 'better-sqlite3';
import { didYouMean, NirvError, SqlState } from '../../../sql/errors.js';
import type { Table, TableColumn, TableName } from '../../../sql/plan/table.js';
import { parseTypeName, sameType, TEXT, type SqlType } from '../../../sql/types/sql-type.js';
import { quoteIdentifier, quoteString } from '../../../sql/writer/quote.js';
import type { SqliteSource } from '../messages.js';
import { declaredType } from './column-type.js';
import { inferTypes } from './infer-types.js';
import { readStatistics } from './statistics.js';

interface TableRow {
  readonly name: string;
  readonly type: 'table' | 'view' | 'virtual' | 'shadow';
  /** 1 when it is WITHOUT ROWID. */
  readonly wr: bigint;
  readonly strict: bigint;
}

interface ColumnRow {
  readonly name: string;
  readonly type: string;
  readonly notnull: bigint;
  /** Its place in the primary key, from 1. */
  readonly pk: bigint;
  /** 0 unless it is generated. */
  readonly hidden: bigint;
}

export function listTables(database: Database.Database): TableName[] {
  const sql = `SELECT name FROM pragma_table_list
    WHERE schema = 'main' AND type <> 'shadow' AND name NOT GLOB 'sqlite_*' ORDER BY name`;
  return database.prepare<[], TableName>(sql).all();
}

export function rowidName(database: Database.Database, table: string): string | undefined {
  const sql = `SELECT column1 FROM (VALUES ('rowid'), ('_rowid_'), ('oid'))
    WHERE column1 NOT IN (SELECT lower(name) FROM pragma_table_xinfo(:table))
      AND EXISTS (SELECT 1 FROM pragma_table_list(:table) WHERE schema = 'main' AND type <> 'view' AND NOT wr)`;
  return database.prepare<{ table: string }, string>(sql).pluck().get({ table });
}

/** SQLite takes a name after DEFAULT as text. In an UPDATE it would be a column. */
export function defaultOf(database: Database.Database, table: string, column: string): string {
  const sql = 'SELECT dflt_value FROM pragma_table_xinfo(?) WHERE name = ?';
  const given = database.prepare<[string, string], string | null>(sql).pluck().get(table, column) ?? 'NULL';
  const [, quoted, other, bare] =
    /^(?:"((?:[^"]|"")*)"|[`[]([^`\]]*)[`\]]|(?!(?:null|true|false|current_\w+)$)([\p{L}_][\p{L}\w$]*))$/iu.exec(
      given,
    ) ?? [];
  const name = quoted?.replaceAll('""', '"') ?? other ?? bare;
  return name === undefined ? `(${given}\n)` : quoteString(name);
}

export function referringTo(database: Database.Database, table: string): string[] {
  const sql = `SELECT t.name FROM sqlite_schema t, pragma_foreign_key_list(t.name) k
    WHERE t.type = 'table' AND k."table" = ? COLLATE NOCASE`;
  return database.prepare<[string], string>(sql).pluck().all(table);
}

const SIDE_EFFECTS = `
  WITH RECURSIVE links AS MATERIALIZED (
    SELECT k."table" AS parent, t.name AS child FROM sqlite_schema t, pragma_foreign_key_list(t.name) k
    WHERE t.type = 'table' AND (k.on_update NOT IN ('RESTRICT', 'NO ACTION')
      OR (:kind = 'delete' AND k.on_delete NOT IN ('RESTRICT', 'NO ACTION')))
  ), reached (name) AS (
    SELECT child FROM links WHERE parent = :name COLLATE NOCASE
    UNION SELECT child FROM links, reached WHERE parent = name COLLATE NOCASE
  )
  SELECT name FROM reached
  UNION SELECT name FROM sqlite_schema WHERE type = 'table' AND name <> :name AND EXISTS (
    SELECT 1 FROM sqlite_schema WHERE type = 'trigger'
      AND (tbl_name = :name COLLATE NOCASE OR tbl_name COLLATE NOCASE IN reached))`;

export function disturbedBy(database: Database.Database, kind: 'update' | 'delete', name: string): string[] {
  return database.prepare<[{ kind: string; name: string }], string>(SIDE_EFFECTS).pluck().all({ kind, name });
}

/** It is not `settled` while some column has neither a declared type nor a value to take one from. */
export function describeTable(
  database: Database.Database,
  name: string,
  source: SqliteSource,
): { table: Table; settled: boolean } | undefined {
  const sql = "SELECT * FROM pragma_table_list WHERE schema = 'main' AND name = ? COLLATE NOCASE";
  const found = database.prepare<[string], TableRow>(sql).get(name);
  if (!found) return undefined;
  const rows = readColumns(database, found, source);
  const overrides = findOverrides(found.name, rows, source);
  const stated = rows.map((row) => overrides.get(row) ?? declaredType(row.type));
  const untyped = rows.filter((_, position) => !stated[position]);
  // Only an ordinary table enforces its constraints.
  const stored = found.type === 'table';
  const inferred = inferTypes(
    database,
    found.name,
    stored,
    untyped.map((row) => row.name),
  );
  const types = rows.map((_, position) => stated[position] ?? inferred.shift());

  const key = stored ? rows.filter(({ pk }) => pk > 0n).sort((a, b) => Number(a.pk - b.pk)) : [];
  const statistics = stored ? readStatistics(database, found.name, found.wr === 0n) : undefined;
  // A key with no index of its own is the rowid, which is never NULL.
  const rowid = statistics?.hasKeyIndex ? undefined : key[0];

  // STRICT has not always checked generated columns, and never checks those of type ANY.
  const isEnforced = (row: ColumnRow): boolean => {
    const declared = declaredType(row.type);
    const checked = row === rowid || (stored && found.strict === 1n && row.hidden === 0n);
    return checked && declared !== undefined && sameType(overrides.get(row) ?? declared, declared);
  };

  const columns = rows.map((row, position): TableColumn => ({
    name: row.name,
    type: types[position] ?? TEXT,
    // All of a table has been searched for a value, but only the start of a view.
    ...(!types[position] && !stored && { typeUnknown: true }),
    nullable: !stored || (row.notnull === 0n && row !== rowid),
    nativeType: row.type,
    enforced: isEnforced(row),
    indexed: row === rowid || (statistics?.leadingColumns.has(row.name) ?? false),
    distinctValues: row === rowid ? statistics?.rows : statistics?.leadingColumns.get(row.name),
  }));
  // As any other type, two stored values may read as the same one.
  const isSound = (row: ColumnRow): boolean => {
    const column = columns[rows.indexOf(row)];
    const kind = /INT/i.test(row.type) ? 'int8' : /CHAR|CLOB|TEXT/i.test(row.type) && 'text';
    return column?.nullable === false && column.type.kind === kind;
  };
  const primaryKey = key.length > 0 && key.every(isSound) ? key.map((row) => row.name) : undefined;
  return {
    table: {
      name: found.name,
      columns,
      primaryKey,
      estimatedRows: statistics?.rows,
      ...(!stored && { readsByZone: true }),
    },
    settled: types.every(Boolean),
  };
}

function readColumns(
  database: Database.Database,
  { name: table, type }: TableRow,
  source: SqliteSource,
): ColumnRow[] {
  try {
    // Hidden columns of kind 1 are a virtual table's arguments. The other kinds are generated columns.
    const rows = database
      .prepare<[string], ColumnRow>('SELECT * FROM pragma_table_xinfo(?) WHERE hidden <> 1')
      .all(table);
    if (type !== 'view' || !rows.some((row) => row.type === 'BLOB')) return rows;
    // A view calls a column BLOB when it has no affinity, such as an untyped one or a union of two types.
    const results = database.prepare(`SELECT * FROM ${quoteIdentifier(table)}`).columns();
    return rows.map((row, place) =>
      row.type === 'BLOB' && !/BLOB/i.test(results[place]?.type ?? '') ? { ...row, type: '' } : row,
    );
  } catch (error) {
    // A view may name a table that has gone, and planning again would not mend that.
    if (!(error instanceof Database.SqliteError) || error.code !== 'SQLITE_ERROR') throw error;
    throw new NirvError(
      SqlState.sourceError,
      `source "${source.name}" cannot read "${table}": ${error.message}`,
    );
  }
}

/** SQLite ignores the case of names, so overrides do too. */
function findOverrides(
  table: string,
  rows: readonly ColumnRow[],
  source: SqliteSource,
): Map<ColumnRow, SqlType | undefined> {
  const overrides = new Map<ColumnRow, SqlType | undefined>();
  for (const [key, name] of Object.entries(source.columnTypes)) {
    if (!key.toLowerCase().startsWith(`${table.toLowerCase()}.`)) continue;
    const column = key.slice(table.length + 1);
    const row = rows.find((each) => each.name.toLowerCase() === column.toLowerCase());
    if (row) overrides.set(row, parseTypeName(name));
    // With another dot, the key may be about a table whose name has one.
    else if (!column.includes('.')) {
      const message = `column_types of source "${source.name}" names "${key}", but "${table}" has no such column`;
      const hint = didYouMean(
        column,
        rows.map((each) => each.name),
      );
      throw new NirvError(SqlState.configFileError, message, { hint });
    }
  }
  return overrides;
}
