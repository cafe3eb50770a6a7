/** What the server says of itself and its SQL. The numbers are those of FlightSql.proto. */
import {
  Bool,
  DenseUnion,
  Field,
  Int32,
  Int64,
  List,
  makeData,
  Map_,
  Schema,
  Struct,
  Uint32,
  Utf8,
  vectorFromArray,
  type DataType,
  type RecordBatch,
} from 'apache-arrow';
import { SERVER_VERSION } from '../../engine/index.js';
import { makeBatch } from '../../sql/arrow/schema.js';
import { present } from '../../sql/errors.js';

type Fact = string | boolean | bigint | number | string[];

const FACTS = new Map<number, Fact>([
  [0, 'nirv'], // name
  [1, SERVER_VERSION],
  [2, '21.0.0'], // Arrow's version
  [3, false], // read-only
  [4, true], // SQL
  [5, false], // Substrait
  [8, 1], // transactions, without savepoints
  [9, true], // cancel
  [10, false], // bulk ingestion
  [500, false], // creating catalogs
  [501, false], // creating schemas
  [502, true], // creating tables
  [503, 3], // names fold to lower case
  [504, '"'],
  [505, 0], // quoted names keep their case
  [506, true], // all tables can be read
  [507, 0], // NULLs sort high
  [508, ['ILIKE', 'LIMIT', 'OFFSET', 'RETURNING']],
  [509, ['abs', 'ceil', 'exp', 'floor', 'ln', 'mod', 'power', 'round', 'sign', 'sqrt']],
  [510, ['concat', 'length', 'lower', 'ltrim', 'replace', 'rtrim', 'substring', 'upper']],
  [511, ['coalesce', 'nullif']],
  [512, ['date_trunc', 'extract', 'now']],
  [513, '\\'], // the escape in patterns
  [514, '$'], // other characters in names
  [515, true], // column aliases
  [516, true], // NULL + value is NULL
  [529, 'schema'],
  [530, 'procedure'],
  [531, 'catalog'],
  [532, true], // the catalog comes first
  [563, true], // transactions
]);

const listOf = (type: DataType): List => new List(new Field('item', type, true));
const ENTRIES = new Struct<{ key: Int32; value: List }>([
  new Field('key', new Int32(), false),
  new Field('value', listOf(new Int32()), true),
]);
const KINDS = Object.entries<DataType>({
  string_value: new Utf8(),
  bool_value: new Bool(),
  bigint_value: new Int64(),
  int32_bitmask: new Int32(),
  string_list: listOf(new Utf8()),
  int32_to_int32_list_map: new Map_(new Field('entries', ENTRIES, false)),
});
const VALUE = new DenseUnion(
  KINDS.map((_, index) => index),
  KINDS.map(([name, type]) => new Field(name, type, true)),
);

export const INFO_SCHEMA = new Schema([
  new Field<DataType>('info_name', new Uint32(), false),
  new Field('value', VALUE, false),
]);

export function sqlInfo(wanted: readonly number[] | undefined): RecordBatch {
  const facts = [...FACTS].filter(([number]) => wanted?.includes(number) ?? true);
  const groups: Fact[][] = KINDS.map(() => []);
  const typeIds = Int8Array.from(facts, ([, fact]) =>
    ['string', 'boolean', 'bigint', 'number', 'object'].indexOf(typeof fact),
  );
  const valueOffsets = Int32Array.from(
    facts,
    ([, fact], index) => present(groups[typeIds[index] ?? 0]).push(fact) - 1,
  );
  const children = KINDS.map(([, type], index) =>
    present(vectorFromArray(groups[index] ?? [], type).data[0]),
  );
  const names = makeData({
    type: new Uint32(),
    length: facts.length,
    data: Uint32Array.from(facts, ([number]) => number),
  });
  return makeBatch(INFO_SCHEMA, facts.length, [
    names,
    makeData({ type: VALUE, length: facts.length, nullCount: 0, typeIds, valueOffsets, children }),
  ]);
}
