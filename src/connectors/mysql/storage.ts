/** How MySQL is given values, and the types of the tables that nirv makes there. */
import { present } from '../../sql/errors.js';
import type { NewColumn } from '../../sql/plan/change.js';
import type { TableColumn } from '../../sql/plan/table.js';
import {
  isFixedNumeric,
  isString,
  noEntryFor,
  typeName,
  type SqlType,
  type TypeKind,
} from '../../sql/types/sql-type.js';
import { parseNumeric, toDecimal } from '../../sql/values/decimal.js';
import { parseJson, type JsonNode } from '../../sql/values/json.js';
import { formatValue } from '../../sql/values/text.js';
import type { Interval, Value } from '../../sql/values/value.js';
import { Unrenderable, type Dialect } from '../../sql/writer/dialect.js';
import { quoteBytes, quoteString } from '../../sql/writer/quote.js';
import type { Storage } from '../sql/sql-transaction.js';
import { checkValue, fractionCheck, type ValueCheck } from '../sql/value-checks.js';

const TEXT_BYTES: Partial<Record<string, number>> = {
  tinytext: 2 ** 8 - 1,
  text: 2 ** 16 - 1,
  mediumtext: 2 ** 24 - 1,
};

/** MySQL keeps a JSON number as a 64-bit integer or a double, and may misread the last digit of a long one. */
function keepsNumbers(node: JsonNode): boolean {
  if (node.kind === 'array') return node.items.every(keepsNumbers);
  if (node.kind === 'object') return node.entries.every(([, value]) => keepsNumbers(value));
  if (node.kind !== 'number') return true;
  if (/^-?\d+$/.test(node.text)) return BigInt(node.text) >= -(2n ** 63n) && BigInt(node.text) < 2n ** 64n;
  const { units, scale } = toDecimal(present(parseNumeric(node.text)));
  return units > -(10n ** 15n) && units < 10n ** 15n && scale <= 22;
}

const jsonCheck: ValueCheck = (value) =>
  !keepsNumbers(parseJson(value as string)) && 'has a number that could be rounded';

/** Strict mode refuses most values that do not fit. These it alters without a word. */
function checkFor({ nativeType = '', refusesNull }: TableColumn): ValueCheck | undefined {
  const [, name = '', size, scale] = /^(\w+)(?:\((\d+)(?:,(\d+))?\))?/.exec(nativeType) ?? [];
  const fraction = fractionCheck(Number(size ?? 0));
  // Given NULL, it would store the present time.
  if (name === 'timestamp' && refusesNull) return (value) => fraction?.(value) ?? false;
  if (Object.hasOwn(TEXT_BYTES, name))
    return (value) =>
      /\s$/.test(value as string) &&
      Buffer.byteLength(value as string) > (TEXT_BYTES[name] ?? 0) &&
      'would lose its trailing spaces';
  if (name === 'datetime' || name === 'timestamp') return fraction;
  if (name === 'time')
    return (value) =>
      (value as Interval).months !== 0 ? 'has months, which TIME cannot hold' : (fraction?.(value) ?? false);
  // MariaDB's JSON is `longtext`.
  if (name === 'json') return jsonCheck;
  if (name === 'char') return (value) => (value as string).endsWith(' ') && 'would lose its trailing spaces';
  if (name === 'binary')
    return (value) => (value as Uint8Array).length < Number(size) && `would be padded to ${size ?? ''} bytes`;
  if (name === 'year')
    return (value) =>
      (value as number) > 0 && (value as number) < 100 && 'would be taken for a year of two digits';
  if (name === 'enum' || name === 'set') {
    const labels = Array.from(nativeType.matchAll(/'((?:[^']|'')*)'/g), ([, label = '']) =>
      label.replaceAll("''", "'").replaceAll('\\\\', '\\'),
    );
    // The catalog shows a character beyond U+FFFF as a question mark.
    const isLabel = (text: string): boolean =>
      labels.includes(text) || labels.includes(text.replace(/[\u{10000}-\u{10ffff}]/gu, '?'));
    return (value) =>
      !(name === 'enum' ? [value as string] : (value as string).split(',').filter(Boolean)).every(isLabel) &&
      'is not one of its labels';
  }
  if ((name !== 'float' && name !== 'double') || scale === undefined) return undefined;
  const nearest = name === 'float' ? Math.fround : Number;
  return (value) =>
    nearest(Number((value as number).toFixed(Number(scale)))) !== value &&
    `would be rounded to ${scale} decimals`;
}

export const STORAGE: Storage = { checkFor, store: (sql) => sql };

/** The longest text that an index of one column takes whole. */
const KEY_CHARACTERS = 768;
const LONGEST_VARCHAR = 4000;

const PLAIN: Record<TypeKind, string | undefined> = {
  bool: 'tinyint(1)',
  int2: 'smallint',
  int4: 'int',
  int8: 'bigint',
  float4: 'float',
  float8: 'double',
  date: 'date',
  time: 'time(6)',
  timestamp: 'datetime(6)',
  timestamptz: 'timestamp(6) NULL',
  json: 'json',
  jsonb: 'json',
  bytea: 'longblob',
  ...noEntryFor('numeric', 'text', 'varchar', 'bpchar', 'uuid', 'interval', 'array', 'unknown'),
};

/** `keyParts` is the number of columns in the widest key that it is in. Text is told apart byte-wise, as nirv does. */
export function nativeTypeFor({ type, nullable }: NewColumn, keyParts: number, collation: string): string {
  const text = (native: string): string => `${native} CHARACTER SET utf8mb4 COLLATE ${collation}`;
  if (type.kind === 'numeric')
    return isFixedNumeric(type) && type.scale >= 0 && type.scale <= 30
      ? `decimal(${type.precision},${type.scale})`
      : 'decimal(65,30)';
  if (type.kind === 'uuid') return text('varchar(36)');
  if (type.kind === 'text' || type.kind === 'varchar' || type.kind === 'bpchar') {
    const length = ('length' in type ? type.length : undefined) ?? Infinity;
    const room = keyParts > 0 ? Math.floor(KEY_CHARACTERS / keyParts) : LONGEST_VARCHAR;
    return text(length <= room || keyParts > 0 ? `varchar(${Math.min(length, room)})` : 'longtext');
  }
  const plain = PLAIN[type.kind];
  if (plain === undefined) throw new Unrenderable(`MySQL has no type like ${typeName(type)}.`);
  return nullable ? plain : plain.replace(/ NULL$/, '');
}

const WRITTEN_AS_TEXT: readonly SqlType['kind'][] = ['uuid', 'time', 'json', 'jsonb'];

export function defaultClause(value: Value, column: TableColumn, dialect: Dialect, mariadb: boolean): string {
  const sql = defaultOf(value, column, dialect, mariadb);
  // As an expression, MySQL would read it in the time zone of whoever inserts a row. Bare text is stored as an instant.
  const isInstant = column.type.kind === 'timestamptz' && value !== null;
  return `DEFAULT ${isInstant ? sql.replace(/^TIMESTAMP /, '') : `(${sql})`}`;
}

/** The expression for a new column's default. */
function defaultOf(value: Value, column: TableColumn, dialect: Dialect, mariadb: boolean): string {
  const { type } = column;
  if (value instanceof Uint8Array) return quoteBytes(value);
  if (value === null || !(isString(type) || WRITTEN_AS_TEXT.includes(type.kind)))
    return dialect.literal(value, type);
  if (!mariadb && column.nativeType === 'json') checkValue(value, column, jsonCheck);
  const text = formatValue(value, type);
  // MySQL prints a default and parses it again, with other rules for quotes and backslashes.
  return mariadb || /^[\w .,:/+-]*$/.test(text)
    ? quoteString(text)
    : `CONVERT(${quoteBytes(Buffer.from(text))} USING utf8mb4)`;
}
