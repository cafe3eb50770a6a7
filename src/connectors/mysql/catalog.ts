/** What the server says of its tables. */
import type { Table, TableColumn, TableName } from '../../sql/plan/table.js';
import { JSON_TYPE } from '../../sql/types/sql-type.js';
import { columnType, isDateLike } from './column-type.js';
import { errorNumberOf } from './errors.js';
import type { TextResult } from './link.js';

export type Query = (sql: string, ...values: string[]) => Promise<TextResult>;

export interface ColumnDefinition {
  readonly name: string;
  readonly nativeType: string;
  readonly collation?: string;
  readonly nullable: boolean;
  /** PRI, UNI, MUL or empty. It is here so that a changed index shows as a changed definition. */
  readonly key: string;
  readonly autoIncrement: boolean;
  readonly invisible: boolean;
  /** It is computed at each read. */
  readonly virtual: boolean;
  /** It is generated, or its default reads another column. */
  readonly derived: boolean;
}

export interface MysqlTable extends Table {
  /** A view of the server's, whose definition the account may not be allowed to see. */
  readonly isSourceView?: boolean;
  /** The virtual columns whose values may depend on the session's time zone. */
  readonly zonedColumns?: readonly string[];
  /** A trigger or a derived column may need the time zone's rules when a row is written. */
  readonly writesByZone?: boolean;
}

interface Index {
  readonly name: string;
  readonly column: string;
  readonly leads: boolean;
  readonly unique: boolean;
  readonly cardinality: number;
}

/** No such table or database, a name that none can have, or one that the account may not see. */
const NOT_FOUND = new Set([1044, 1049, 1059, 1102, 1103, 1109, 1142, 1146, 1300, 3854]);
/** Engines such as MERGE and FEDERATED declare keys that they do not enforce. */
const ENFORCES_KEYS = /^(InnoDB|MyISAM|Aria|MEMORY|RocksDB|ndbcluster)$/i;
const READS_CLOCK = /\b(now|cur(date|time)|current_\w+|sysdate|localtime\w*|from_unixtime|unix_timestamp)\b/i;

export async function listTables(query: Query, database: string | undefined): Promise<TableName[]> {
  const { rows } = await query(
    `SELECT TABLE_SCHEMA, TABLE_NAME, TABLE_SCHEMA = CAST(DATABASE() AS BINARY)
     FROM information_schema.TABLES
     WHERE TABLE_TYPE IN ('BASE TABLE', 'SYSTEM VERSIONED', 'VIEW', 'SYSTEM VIEW')
       AND TABLE_SCHEMA NOT IN (?, ?, ?, ?) ORDER BY 3 DESC, 1, 2`,
    ...['information_schema', 'mysql', 'performance_schema', 'sys'].map((name) =>
      name === database ? '' : name,
    ),
  );
  return rows.map(([schema, name, own]) =>
    own === '1' ? { name: name ?? '' } : { schema: schema ?? '', name: name ?? '' },
  );
}

/** The columns that the account may read, in one round trip. Undefined when there is no such table. */
export async function readDefinition(
  query: Query,
  table: Required<TableName>,
): Promise<ColumnDefinition[] | undefined> {
  if (`${table.schema}${table.name}`.includes('\0')) return undefined;
  try {
    const { rows } = await query(`SHOW FULL COLUMNS FROM ${qualified(table)}`);
    const readable = rows.filter((row) => row[7]?.includes('select'));
    if (readable.length === 0) return undefined;
    return readable.map(([name, nativeType, collation, nullable, key, byDefault, extra]) => ({
      name: name ?? '',
      nativeType: nativeType ?? '',
      collation: collation ?? undefined,
      nullable: nullable === 'YES',
      key: key ?? '',
      autoIncrement: extra?.includes('auto_increment') === true,
      invisible: /INVISIBLE/i.test(extra ?? ''),
      virtual: /VIRTUAL/i.test(extra ?? ''),
      derived: /VIRTUAL|STORED/i.test(extra ?? '') || byDefault?.includes('`') === true,
    }));
  } catch (error) {
    if (NOT_FOUND.has(errorNumberOf(error) ?? 0)) return undefined;
    throw error;
  }
}

/** Adds the key and the statistics to a definition. */
export async function readTable(
  query: Query,
  table: Required<TableName>,
  definition: readonly ColumnDefinition[],
): Promise<MysqlTable> {
  const { rows } = await query(
    `SELECT ENGINE, TABLE_ROWS, EXISTS (
       SELECT 1 FROM information_schema.TRIGGERS WHERE EVENT_OBJECT_SCHEMA = ? AND EVENT_OBJECT_TABLE = ?)
     FROM information_schema.TABLES WHERE TABLE_SCHEMA = ? AND TABLE_NAME = ?`,
    ...[table, table].flatMap(({ schema, name }) => [schema, name]),
  );
  // A view has no engine and no estimate.
  const [engine, estimate, hasTrigger] = rows[0] ?? [];
  const isZoned = await derivesByZone(query, table, definition);
  const indexes = engine ? await readIndexes(query, table) : [];
  const json = await findJsonColumns(query, table, definition);
  const columns = definition.map(({ name, nativeType, collation, nullable, invisible }): TableColumn => {
    const type = json.includes(name) ? JSON_TYPE : columnType(nativeType);
    const leading = indexes.filter((index) => index.leads && index.column === name);
    return {
      name,
      type,
      nullable: nullable || isDateLike(type) || !engine,
      ...(!nullable && isDateLike(type) && { refusesNull: true }),
      ...(invisible && { hidden: true }),
      nativeType,
      collation,
      indexed: leading.length > 0,
      distinctValues: Math.max(0, ...leading.map((index) => index.cardinality)) || undefined,
    };
  });
  const key = indexes.filter((index) => index.name === 'PRIMARY').map((index) => index.column);
  const isSound = (name: string): boolean =>
    columns.some((column) => column.name === name && !column.nullable);
  const enforced = key.length > 0 && key.every(isSound) && ENFORCES_KEYS.test(engine ?? '');
  return {
    ...table,
    columns,
    primaryKey: enforced ? key : undefined,
    estimatedRows: estimate ? Number(estimate) : undefined,
    ...(!engine && { isSourceView: true }),
    ...((!engine || (isZoned && definition.some(({ virtual }) => virtual))) && { readsByZone: true }),
    ...(isZoned && { zonedColumns: definition.filter(({ virtual }) => virtual).map(({ name }) => name) }),
    ...((isZoned || hasTrigger === '1') && { writesByZone: true }),
  };
}

/** Whether a unique index has just these columns. An account may be shown only a part of the primary key. */
export async function isWholeKey(
  query: Query,
  table: Required<TableName>,
  columns: readonly string[],
): Promise<boolean> {
  const parts = (await readIndexes(query, table)).filter(({ unique }) => unique);
  return parts.some(({ name }) => {
    const own = parts.filter((part) => part.name === name);
    return own.length === columns.length && own.every(({ column }) => columns.includes(column));
  });
}

/** Whether the expression of a derived column reads the clock or a TIMESTAMP. */
async function derivesByZone(
  query: Query,
  table: Required<TableName>,
  definition: readonly ColumnDefinition[],
): Promise<boolean> {
  const derived = definition.filter((column) => column.derived).map(({ name }) => name);
  if (derived.length === 0) return false;
  const { rows } = await query(
    `SELECT COLUMN_NAME, CONCAT_WS(' ', GENERATION_EXPRESSION, COLUMN_DEFAULT) FROM information_schema.COLUMNS
     WHERE TABLE_SCHEMA = ? AND TABLE_NAME = ?`,
    table.schema,
    table.name,
  );
  const sql = rows
    .flatMap(([name, expression]) => (derived.includes(name ?? '') ? [expression] : []))
    .join(' ');
  return (
    READS_CLOCK.test(sql) ||
    definition.some(
      ({ name, nativeType }) => nativeType.startsWith('timestamp') && sql.includes(quoted(name)),
    )
  );
}

async function readIndexes(query: Query, table: Required<TableName>): Promise<Index[]> {
  const { rows } = await query(
    `SELECT INDEX_NAME, COLUMN_NAME, SEQ_IN_INDEX, CARDINALITY, NON_UNIQUE FROM information_schema.STATISTICS
     WHERE TABLE_SCHEMA = ? AND TABLE_NAME = ? AND INDEX_TYPE NOT IN ('FULLTEXT', 'SPATIAL')
     ORDER BY SEQ_IN_INDEX`,
    table.schema,
    table.name,
  );
  return rows.map(([name, column, position, cardinality, nonUnique]) => ({
    name: name ?? '',
    column: column ?? '',
    leads: position === '1',
    unique: nonUnique === '0',
    cardinality: Number(cardinality),
  }));
}

/** MariaDB's catalog calls JSON `longtext`. Only the description of a result tells them apart, in views too. */
async function findJsonColumns(
  query: Query,
  table: Required<TableName>,
  definition: readonly ColumnDefinition[],
): Promise<string[]> {
  const names = definition.filter(({ nativeType }) => nativeType === 'longtext').map(({ name }) => name);
  if (names.length === 0) return [];
  const { columns } = await query(`SELECT ${names.map(quoted).join(', ')} FROM ${qualified(table)} LIMIT 0`);
  return names.filter((_, position) => columns[position]?.extendedFormat === 'json');
}

function qualified({ schema, name }: Required<TableName>): string {
  return `${quoted(schema)}.${quoted(name)}`;
}

function quoted(name: string): string {
  return `\`${name.replaceAll('`', '``')}\``;
}
