/** Flight SQL's catalog calls. There is one catalog, and each connector is a schema of it. */
import { Field as ArrowField, Schema, type DataType, type RecordBatch } from 'apache-arrow';
import { RE2JS } from 're2js';
import { DATABASE_NAME as CATALOG } from '../../engine/index.js';
import { rowsToBatch } from '../../sql/arrow/encode.js';
import { decode, type Fields } from '../../sql/arrow/flight-messages.js';
import { schemaBytes } from '../../sql/arrow/ipc.js';
import { arrowSchema, arrowType } from '../../sql/arrow/schema.js';
import { isFixedNumeric, typeName, type Field } from '../../sql/types/sql-type.js';
import type { Value } from '../../sql/values/value.js';
import { kindOf } from '../catalog/rows.js';
import { view, type Database } from '../catalog/view.js';
import { INFO_SCHEMA, sqlInfo } from './sql-info.js';

export interface Listing {
  readonly schema: Schema;
  read(databases: (isWanted: (name: string) => boolean) => Promise<Database[]>): Promise<RecordBatch>;
}

const KEYS =
  'pk_catalog_name pk_db_schema_name pk_table_name! pk_column_name! fk_catalog_name fk_db_schema_name fk_table_name! fk_column_name! key_sequence!:int4 fk_key_name pk_key_name';

/** With the facts that Flight SQL's JDBC driver reads. */
export function flightSchema(columns: readonly Field[]): Schema {
  const schema = arrowSchema(columns);
  for (const [index, { type }] of columns.entries()) {
    const facts = {
      TYPE_NAME: typeName(type).replace(/\(.*\)/, ''),
      ...(isFixedNumeric(type) ? { PRECISION: type.precision, SCALE: type.scale } : {}),
    };
    for (const [name, value] of Object.entries(facts))
      schema.fields[index]?.metadata.set(`ARROW:FLIGHT:SQL:${name}`, String(value));
  }
  return schema;
}

function like(pattern: string | undefined): (name: string) => boolean {
  const source = pattern?.replace(
    /\\?[^]/gu,
    (part) => ({ '%': '.*', _: '.' })[part] ?? RE2JS.quote(part.replace(/^\\(?=.)/s, '')),
  );
  const regex = source === undefined ? undefined : RE2JS.compile(source, RE2JS.DOTALL);
  return (name) => regex?.matches(name) ?? true;
}

/** A `!` marks a column that is never NULL. */
function listing(
  columns: string,
  rows: (...given: Parameters<Listing['read']>) => Promise<Value[][]> | Value[][],
): Listing {
  const fields = view('', columns).columns;
  const schema = new Schema(
    fields.map(
      ({ name, type }) =>
        new ArrowField<DataType>(name.replace('!', ''), arrowType(type), !name.endsWith('!')),
    ),
  );
  return { schema, read: async (databases) => rowsToBatch(fields, await rows(databases)) };
}

const byName = <T extends { readonly name: string }>(all: readonly T[]): T[] =>
  all.toSorted((a, b) => (a.name < b.name ? -1 : 1));
const inSchemas = ({
  catalog = CATALOG,
  schema,
}: Fields<'CommandGetDbSchemas'>): ((name: string) => boolean) =>
  catalog === CATALOG ? like(schema) : () => false;

/** Undefined for a command that is none of these. */
export function listingFor(command: string, value: Buffer | undefined): Listing | undefined {
  switch (command) {
    case 'CommandGetSqlInfo':
      return { schema: INFO_SCHEMA, read: () => Promise.resolve(sqlInfo(decode(command, value).info)) };
    case 'CommandGetCatalogs':
      return listing('catalog_name!', () => [[CATALOG]]);
    case 'CommandGetTableTypes':
      return listing('table_type!', () => [['TABLE'], ['VIEW']]);
    case 'CommandGetDbSchemas':
      return listing('catalog_name db_schema_name!', async (databases) =>
        byName(await databases(inSchemas(decode(command, value)))).map(({ name }) => [CATALOG, name]),
      );
    case 'CommandGetTables': {
      const { table, types, includeSchema, ...place } = decode(command, value);
      const isNamed = like(table);
      return listing(
        `catalog_name db_schema_name table_name! table_type! ${includeSchema ? 'table_schema!:bytea' : ''}`,
        async (databases) =>
          byName(await databases(inSchemas(place))).flatMap(({ name, tables }) =>
            byName(tables)
              .filter((each) => isNamed(each.name) && (types?.includes(kindOf(each)) ?? true))
              .map((each) => [
                CATALOG,
                name,
                each.name,
                kindOf(each),
                includeSchema ? schemaBytes(flightSchema(each.columns)) : null,
              ]),
          ),
      );
    }
    case 'CommandGetPrimaryKeys': {
      const { catalog = CATALOG, schema, table } = decode(command, value);
      return listing(
        'catalog_name db_schema_name table_name! column_name! key_sequence!:int4 key_name',
        async (databases) =>
          (await databases((name) => catalog === CATALOG && name === (schema ?? name))).flatMap(
            ({ name, tables }) =>
              (tables.find((each) => each.name === table)?.primaryKey ?? []).map((column, index) => [
                CATALOG,
                name,
                table ?? '',
                column,
                index + 1,
                null,
              ]),
          ),
      );
    }
    // nirv knows of no foreign keys.
    case 'CommandGetImportedKeys':
    case 'CommandGetExportedKeys':
    case 'CommandGetCrossReference':
      return listing(`${KEYS} update_rule!:int2 delete_rule!:int2`, () => []);
    default:
      return undefined;
  }
}
