/** Snowflake's INFORMATION_SCHEMA, and the views behind SHOW. There is one database, and each connector is a schema of it. */
import type { Connector } from '../../connectors/contract.js';
import { DATABASE_NAME } from '../../engine/index.js';
import { swapCase } from '../../sql/values/letter-case.js';
import { eachColumn, eachTable, kindOf } from '../catalog/rows.js';
import { view } from '../catalog/view.js';
import { ViewConnector, type FindDatabases } from '../catalog/view-connector.js';
import { rowTypeOf } from './types.js';

export const DATABASE = swapCase(DATABASE_NAME);
export const SHOWN = 'nirv_show';

const BY_TABLE = { database: 'table_schema', table: 'table_name' };
const BY_SCHEMA = { database: 'schema_name' };
const SQL_NAMES: Partial<Record<string, string>> = { fixed: 'NUMBER', real: 'FLOAT' };
const yesOrNo = (value: boolean): string => (value ? 'YES' : 'NO');

const INFORMATION_SCHEMA = [
  view('databases', 'database_name comment', () => [{ database_name: DATABASE }]),
  view(
    'schemata',
    'catalog_name schema_name comment',
    (all) => all.map(({ name }) => ({ catalog_name: DATABASE, schema_name: name })),
    BY_SCHEMA,
  ),
  view(
    'tables',
    'table_catalog table_schema table_name table_type row_count:int8 comment',
    eachTable((schema, table) => ({
      table_catalog: DATABASE,
      table_schema: schema,
      table_name: table.name,
      table_type: table.isView ? 'VIEW' : 'BASE TABLE',
      row_count: table.estimatedRows,
    })),
    BY_TABLE,
  ),
  view(
    'columns',
    'table_catalog table_schema table_name column_name ordinal_position:int8 column_default is_nullable data_type character_maximum_length:int8 numeric_precision:int8 numeric_scale:int8 is_identity comment',
    eachColumn((schema, table, column, position) => {
      const { type, length, precision, scale } = rowTypeOf(column.type);
      const place = {
        table_catalog: DATABASE,
        table_schema: schema,
        table_name: table.name,
        column_name: column.name,
        ordinal_position: position,
      };
      return {
        ...place,
        is_nullable: yesOrNo(column.nullable),
        data_type: SQL_NAMES[type] ?? type.toUpperCase(),
        character_maximum_length: length,
        numeric_precision: precision,
        numeric_scale: scale,
        is_identity: 'NO',
      };
    }),
    BY_TABLE,
  ),
];

/** Drivers read some of these columns by position. */
export const SHOW_VIEWS = [
  view('databases', 'created_on:timestamptz name is_default is_current origin owner comment', () => [
    { name: DATABASE, is_default: 'Y', is_current: 'Y' },
  ]),
  view(
    'schemas',
    'created_on:timestamptz name is_default is_current database_name owner comment',
    (all) => all.map(({ name }) => ({ name, database_name: DATABASE })),
    { database: 'name' },
  ),
  view(
    'objects',
    'created_on:timestamptz name database_name schema_name kind comment cluster_by rows:int8',
    eachTable((schema, table) => ({
      name: table.name,
      database_name: DATABASE,
      schema_name: schema,
      kind: kindOf(table),
      comment: '',
      rows: table.estimatedRows,
    })),
    BY_SCHEMA,
  ),
  view(
    'views',
    'created_on:timestamptz name reserved database_name schema_name owner comment',
    (all) =>
      all.flatMap(({ name, tables }) =>
        tables
          .filter(({ isView }) => isView)
          .map((table) => ({ name: table.name, database_name: DATABASE, schema_name: name, comment: '' })),
      ),
    BY_SCHEMA,
  ),
  view(
    'columns',
    'table_name schema_name column_name data_type null? default kind expression comment database_name autoincrement',
    eachColumn((schema, table, { name, type, nullable }) => {
      const facts = Object.entries({
        ...rowTypeOf(type),
        type: rowTypeOf(type).type.toUpperCase(),
        nullable,
      }).filter(([, value]) => value !== null);
      return {
        table_name: table.name,
        schema_name: schema,
        column_name: name,
        data_type: JSON.stringify(Object.fromEntries(facts)),
        'null?': String(nullable),
        default: '',
        kind: 'COLUMN',
        expression: '',
        comment: '',
        database_name: DATABASE,
        autoincrement: '',
      };
    }),
    { database: 'schema_name', table: 'table_name' },
  ),
];

/** `databases` has nirv's spelling of names, and the views Snowflake's. */
export function catalogConnectors(databases: FindDatabases): Record<string, Connector> {
  const swapped = <T extends { readonly name: string }>(each: T): T => ({
    ...each,
    name: swapCase(each.name),
  });
  const find: FindDatabases = async (names, signal) =>
    (await databases(names?.map(swapCase), signal)).map((each) => ({
      ...swapped(each),
      tables: each.tables.map((table) => ({ ...swapped(table), columns: table.columns.map(swapped) })),
    }));
  return {
    information_schema: new ViewConnector(INFORMATION_SCHEMA, undefined, find),
    [SHOWN]: new ViewConnector(SHOW_VIEWS, undefined, find),
  };
}
