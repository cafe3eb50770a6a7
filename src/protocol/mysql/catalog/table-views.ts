/** The views that describe databases, tables, columns and keys. */
import type { Table, TableColumn } from '../../../sql/plan/table.js';
import { SERVER_COLLATION } from '../charsets.js';
import { columnType, declaredType, LONGEST_VALUE } from '../column-types.js';
import { indexedColumns, STORAGE_ENGINE } from './definitions.js';
import { view, type Database, type Row, type View } from './view.js';

const CATALOG = 'def';

/** A view with some rows for each table, which all carry the table's names. */
function ofTables(name: string, columns: string, rowsOf: (table: Table, database: Database) => Row[]): View {
  function* rows(databases: readonly Database[]): Iterable<Row> {
    for (const database of databases) {
      for (const table of database.tables) {
        for (const row of rowsOf(table, database))
          yield { TABLE_CATALOG: CATALOG, TABLE_SCHEMA: database.name, TABLE_NAME: table.name, ...row };
      }
    }
  }
  return view(name, columns, rows, { database: 'TABLE_SCHEMA', table: 'TABLE_NAME' });
}

function columnRow({ name, type, nullable, indexed }: TableColumn, index: number, table: Table): Row {
  const { family, length, precision, scale, name: dataType } = columnType(type);
  const isText = family === 'text' && dataType !== 'json';
  const hasLength = isText || family === 'bytes';
  return {
    COLUMN_NAME: name,
    ORDINAL_POSITION: index + 1,
    IS_NULLABLE: nullable ? 'YES' : 'NO',
    DATA_TYPE: dataType,
    CHARACTER_MAXIMUM_LENGTH: hasLength ? length : null,
    CHARACTER_OCTET_LENGTH: hasLength ? Math.min(length * 4, LONGEST_VALUE) : null,
    NUMERIC_PRECISION: precision,
    NUMERIC_SCALE: family === 'number' ? scale : null,
    DATETIME_PRECISION: family === 'temporal' ? scale : null,
    CHARACTER_SET_NAME: isText ? 'utf8mb4' : null,
    COLLATION_NAME: isText ? SERVER_COLLATION.name : null,
    COLUMN_TYPE: declaredType(type),
    COLUMN_KEY: table.primaryKey?.includes(name) ? 'PRI' : indexed ? 'MUL' : '',
    EXTRA: '',
    PRIVILEGES: 'select',
    COLUMN_COMMENT: '',
    GENERATION_EXPRESSION: '',
  };
}

function indexRows(table: Table, database: Database): Row[] {
  const common = {
    INDEX_SCHEMA: database.name,
    COLLATION: 'A',
    INDEX_TYPE: 'BTREE',
    COMMENT: '',
    INDEX_COMMENT: '',
    IS_VISIBLE: 'YES',
  };
  return [
    ...(table.primaryKey ?? []).map((name, index) => ({
      ...common,
      NON_UNIQUE: 0,
      INDEX_NAME: 'PRIMARY',
      SEQ_IN_INDEX: index + 1,
      COLUMN_NAME: name,
      CARDINALITY: table.estimatedRows,
      NULLABLE: '',
    })),
    ...indexedColumns(table).map(({ name, nullable, distinctValues }) => ({
      ...common,
      NON_UNIQUE: 1,
      INDEX_NAME: name,
      SEQ_IN_INDEX: 1,
      COLUMN_NAME: name,
      CARDINALITY: distinctValues,
      NULLABLE: nullable ? 'YES' : '',
    })),
  ];
}

function primaryKeyOf({ name }: Database): Row {
  return { CONSTRAINT_CATALOG: CATALOG, CONSTRAINT_SCHEMA: name, CONSTRAINT_NAME: 'PRIMARY' };
}

export const TABLE_VIEWS: readonly View[] = [
  view(
    'SCHEMATA',
    'CATALOG_NAME SCHEMA_NAME DEFAULT_CHARACTER_SET_NAME DEFAULT_COLLATION_NAME SQL_PATH DEFAULT_ENCRYPTION',
    (databases) =>
      databases.map(({ name }) => ({
        CATALOG_NAME: CATALOG,
        SCHEMA_NAME: name,
        DEFAULT_CHARACTER_SET_NAME: 'utf8mb4',
        DEFAULT_COLLATION_NAME: SERVER_COLLATION.name,
        DEFAULT_ENCRYPTION: 'NO',
      })),
    { database: 'SCHEMA_NAME' },
  ),
  ofTables(
    'TABLES',
    `TABLE_CATALOG TABLE_SCHEMA TABLE_NAME TABLE_TYPE ENGINE VERSION:int4 ROW_FORMAT TABLE_ROWS:int8
    AVG_ROW_LENGTH:int8 DATA_LENGTH:int8 MAX_DATA_LENGTH:int8 INDEX_LENGTH:int8 DATA_FREE:int8
    AUTO_INCREMENT:int8 CREATE_TIME:timestamp UPDATE_TIME:timestamp CHECK_TIME:timestamp TABLE_COLLATION
    CHECKSUM:int8 CREATE_OPTIONS TABLE_COMMENT`,
    ({ estimatedRows, isView }, { isSystem }) => [
      {
        TABLE_TYPE: isSystem ? 'SYSTEM VIEW' : isView ? 'VIEW' : 'BASE TABLE',
        ENGINE: STORAGE_ENGINE,
        VERSION: 10,
        TABLE_ROWS: estimatedRows,
        TABLE_COLLATION: SERVER_COLLATION.name,
        CREATE_OPTIONS: '',
        TABLE_COMMENT: '',
      },
    ],
  ),
  ofTables(
    'COLUMNS',
    `TABLE_CATALOG TABLE_SCHEMA TABLE_NAME COLUMN_NAME ORDINAL_POSITION:int4 COLUMN_DEFAULT IS_NULLABLE DATA_TYPE
    CHARACTER_MAXIMUM_LENGTH:int8 CHARACTER_OCTET_LENGTH:int8 NUMERIC_PRECISION:int8 NUMERIC_SCALE:int8
    DATETIME_PRECISION:int4 CHARACTER_SET_NAME COLLATION_NAME COLUMN_TYPE COLUMN_KEY EXTRA PRIVILEGES
    COLUMN_COMMENT GENERATION_EXPRESSION SRS_ID:int4`,
    (table) => table.columns.map((column, index) => columnRow(column, index, table)),
  ),
  ofTables(
    'STATISTICS',
    `TABLE_CATALOG TABLE_SCHEMA TABLE_NAME NON_UNIQUE:int4 INDEX_SCHEMA INDEX_NAME SEQ_IN_INDEX:int4 COLUMN_NAME
    COLLATION CARDINALITY:int8 SUB_PART:int8 PACKED NULLABLE INDEX_TYPE COMMENT INDEX_COMMENT IS_VISIBLE EXPRESSION`,
    indexRows,
  ),
  ofTables(
    'TABLE_CONSTRAINTS',
    'CONSTRAINT_CATALOG CONSTRAINT_SCHEMA CONSTRAINT_NAME TABLE_SCHEMA TABLE_NAME CONSTRAINT_TYPE ENFORCED',
    ({ primaryKey }, database) =>
      primaryKey?.length
        ? [{ ...primaryKeyOf(database), CONSTRAINT_TYPE: 'PRIMARY KEY', ENFORCED: 'YES' }]
        : [],
  ),
  ofTables(
    'KEY_COLUMN_USAGE',
    `CONSTRAINT_CATALOG CONSTRAINT_SCHEMA CONSTRAINT_NAME TABLE_CATALOG TABLE_SCHEMA TABLE_NAME COLUMN_NAME
    ORDINAL_POSITION:int4 POSITION_IN_UNIQUE_CONSTRAINT:int4 REFERENCED_TABLE_SCHEMA REFERENCED_TABLE_NAME
    REFERENCED_COLUMN_NAME`,
    ({ primaryKey = [] }, database) =>
      primaryKey.map((name, index) => ({
        ...primaryKeyOf(database),
        COLUMN_NAME: name,
        ORDINAL_POSITION: index + 1,
      })),
  ),
];
