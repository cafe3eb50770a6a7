/** Trino's information_schema, and the tables that its JDBC driver reads. There is one catalog, and each connector is a schema of it. */
import type { Connector } from '../../connectors/contract.js';
import { DATABASE_NAME as CATALOG } from '../../engine/index.js';
import { eachColumn, eachTable, kindOf } from '../catalog/rows.js';
import { view } from '../catalog/view.js';
import { ViewConnector, type FindDatabases } from '../catalog/view-connector.js';
import { shapeOf, trinoName } from './types.js';

const BY_TABLE = { database: 'table_schema', table: 'table_name' };
const BY_JDBC_TABLE = { database: 'table_schem', table: 'table_name' };

const INFORMATION_SCHEMA = [
  view(
    'schemata',
    'catalog_name schema_name',
    (all) => all.map(({ name }) => ({ catalog_name: CATALOG, schema_name: name })),
    { database: 'schema_name' },
  ),
  view(
    'tables',
    'table_catalog table_schema table_name table_type',
    eachTable((schema, table) => ({
      table_catalog: CATALOG,
      table_schema: schema,
      table_name: table.name,
      table_type: table.isView ? 'VIEW' : 'BASE TABLE',
    })),
    BY_TABLE,
  ),
  view(
    'views',
    'table_catalog table_schema table_name view_definition',
    (all) =>
      all.flatMap(({ name, tables }) =>
        tables
          .filter(({ isView }) => isView)
          .map((table) => ({ table_catalog: CATALOG, table_schema: name, table_name: table.name })),
      ),
    BY_TABLE,
  ),
  view(
    'columns',
    'table_catalog table_schema table_name column_name ordinal_position:int8 column_default is_nullable data_type',
    eachColumn((schema, table, { name, type, nullable }, position) => ({
      table_catalog: CATALOG,
      table_schema: schema,
      table_name: table.name,
      column_name: name,
      ordinal_position: position,
      is_nullable: nullable ? 'YES' : 'NO',
      data_type: trinoName(type),
    })),
    BY_TABLE,
  ),
];

const SYSTEM = [
  view('metadata.catalogs', 'catalog_name connector_id connector_name', () => [
    { catalog_name: CATALOG, connector_id: CATALOG, connector_name: CATALOG },
  ]),
  view('metadata.table_comments', 'catalog_name schema_name table_name comment'),
  view('jdbc.catalogs', 'table_cat', () => [{ table_cat: CATALOG }]),
  view('jdbc.table_types', 'table_type', () => [{ table_type: 'TABLE' }, { table_type: 'VIEW' }]),
  view(
    'jdbc.schemas',
    'table_schem table_catalog',
    (all) => all.map(({ name }) => ({ table_schem: name, table_catalog: CATALOG })),
    { database: 'table_schem' },
  ),
  view(
    'jdbc.tables',
    'table_cat table_schem table_name table_type remarks type_cat type_schem type_name self_referencing_col_name ref_generation',
    eachTable((schema, table) => ({
      table_cat: CATALOG,
      table_schem: schema,
      table_name: table.name,
      table_type: kindOf(table),
    })),
    BY_JDBC_TABLE,
  ),
  view(
    'jdbc.columns',
    `table_cat table_schem table_name column_name data_type:int8 type_name column_size:int8 buffer_length:int8 decimal_digits:int8
     num_prec_radix:int8 nullable:int8 remarks column_def sql_data_type:int8 sql_datetime_sub:int8 char_octet_length:int8
     ordinal_position:int8 is_nullable scope_catalog scope_schema scope_table source_data_type:int8 is_autoincrement is_generatedcolumn`,
    eachColumn((schema, table, { name, type, nullable }, position) => {
      const [, code, size, digits] = shapeOf(type);
      const place = {
        table_cat: CATALOG,
        table_schem: schema,
        table_name: table.name,
        column_name: name,
        ordinal_position: position,
      };
      return {
        ...place,
        data_type: code,
        type_name: trinoName(type),
        column_size: size,
        decimal_digits: digits,
        nullable: Number(nullable),
        is_nullable: nullable ? 'YES' : 'NO',
      };
    }),
    BY_JDBC_TABLE,
  ),
];

export const OWN_SCHEMAS = ['information_schema', 'system'];

export function catalogConnectors(databases: FindDatabases): Record<string, Connector> {
  return {
    information_schema: new ViewConnector(INFORMATION_SCHEMA, undefined, databases),
    system: new ViewConnector(SYSTEM, undefined, databases),
  };
}
