/** How PostgreSQL is given values, and the statements that give it rows. */
import type { RecordBatch } from 'apache-arrow';
import { decodeColumn } from '../../sql/arrow/decode.js';
import type { RowChange } from '../../sql/plan/change.js';
import { present } from '../../sql/errors.js';
import type { TableColumn } from '../../sql/plan/table.js';
import { arrayOf, baseType, parseTypeName, TEXT, typeKey } from '../../sql/types/sql-type.js';
import { formatValue } from '../../sql/values/text.js';
import { clauses } from '../../sql/writer/aggregate.js';
import { nameList, qualifiedName, returningClause } from '../../sql/writer/change.js';
import type { Dialect } from '../../sql/writer/dialect.js';
import type { RemoteStatement } from '../../sql/writer/statement.js';
import type { Storage } from '../sql/sql-transaction.js';
import { fractionCheck, type ValueCheck } from '../sql/value-checks.js';

const LONGEST_NAME_BYTES = 63;

export function isTooLongName(name: string): boolean {
  return Buffer.byteLength(name) > LONGEST_NAME_BYTES;
}

/** With no length, since a cast to one cuts where an assignment refuses. */
function typeToGive({ type, nativeType }: TableColumn): string {
  if (nativeType === undefined || parseTypeName(nativeType)) return typeKey(baseType(type));
  return nativeType.replace(/^bit( varying)?(\(\d+\))?/, 'varbit');
}

function checkFor({ type, nativeType = '' }: TableColumn): ValueCheck | undefined {
  if (nativeType === 'name') return (value) => isTooLongName(value as string) && 'would be cut to 63 bytes';
  if (nativeType === '"char"')
    return (value) => Buffer.byteLength(value as string) > 1 && 'would be cut to one byte';
  if (nativeType === 'money')
    return (value) => /\.\d\d0*[1-9]/.test(value as string) && 'would be rounded to cents';
  const [, least] = /^interval (?:\w+ to )?(year|month|day|hour|minute)$/.exec(nativeType) ?? [];
  if (least) {
    const kept = {
      year: /^(-?\d+ years?)?$/,
      month: /^(?!.*(day|:))/,
      day: /^(?!.*:)/,
      hour: /^(?!.*:)|:00:00$/,
      minute: /^(?!.*:)|:00$/,
    };
    const shown = (text: string): string => text.replace(/^00:00:00$/, '');
    return (value) =>
      !kept[least as keyof typeof kept].test(shown(formatValue(value, type))) &&
      `would be cut to the ${least}`;
  }
  const [, decimals = '6'] = /^(?:time|interval)[a-z ]*\((\d)\)/.exec(nativeType) ?? [];
  const finer = new RegExp(`:\\d\\d\\.\\d{${decimals}}0*[1-9]`);
  if (type.kind === 'text' && /^time.* with time zone$/.test(nativeType))
    return (value) => finer.test(value as string) && 'would be rounded';
  return type.kind === 'text' ? undefined : fractionCheck(Number(decimals));
}

export const STORAGE: Storage = {
  checkFor,
  store: (sql, _, column) =>
    parseTypeName(column.nativeType ?? 'text') ? sql : `(${sql})::${typeToGive(column)}`,
};

/** A row's place, which holds for as long as a snapshot can see it. */
export const ROW_KEY: readonly TableColumn[] = [
  { name: 'tableoid', type: TEXT, nullable: false, nativeType: 'oid' },
  { name: 'ctid', type: TEXT, nullable: false, nativeType: 'tid' },
];

/** A source's own `=` could be a closer match, for a domain or a varchar. */
const EQUALS = 'OPERATOR(pg_catalog.=)';

/** One statement for all these rows, which travel as an array of text for each column. */
export function rowStatement(
  change: RowChange,
  batches: readonly RecordBatch[],
  dialect: Dialect,
): RemoteStatement {
  const { kind, table, key, columns, defaults, returning } = change;
  const given = [...key, ...columns];
  const parameters = given.map(({ type }, index) => ({
    type: arrayOf(TEXT),
    value: batches
      .flatMap(({ data }) => decodeColumn(present(data.children[index]), type))
      .map((value) => (value === null ? null : formatValue(value, type))),
  }));
  const values = given.map((column, index) => `nirv_${index}::${typeToGive(column)}`);
  const arrays = given.map((_, index) => `pg_catalog.unnest($${index + 1})`);
  const rows =
    given.length === 0
      ? `pg_catalog.generate_series(1, ${batches.reduce((sum, { numRows }) => sum + numRows, 0)})`
      : `ROWS FROM (${arrays.join(', ')}) AS given (${given.map((_, index) => `nirv_${index}`).join(', ')})`;
  const name = qualifiedName(table, dialect);
  const matches = key.map((column, index) => {
    const own = `target.${dialect.identifier(column.name)}`;
    // A type that nirv reads as text may have no built-in equality.
    return key === ROW_KEY || parseTypeName(column.nativeType ?? 'text')
      ? `${own} ${EQUALS} ${present(values[index])}`
      : `${dialect.column(own, column, table).sql} ${EQUALS} nirv_${index}::${typeKey(baseType(column.type))}`;
  });
  const places = key === ROW_KEY ? [`target.ctid ${EQUALS} ANY($2::tid[])`] : [];
  const where = `WHERE ${[...places, ...matches].join(' AND ')}`;
  const settings = [
    ...columns.map(
      (column, index) => `${dialect.identifier(column.name)} = ${present(values[key.length + index])}`,
    ),
    ...defaults.map((column) => `${dialect.identifier(column.name)} = DEFAULT`),
  ];
  const sql = {
    insert: clauses(
      `INSERT INTO ${name}`,
      columns.length > 0 && `(${nameList(columns, dialect)})`,
      `SELECT ${values.join(', ')} FROM ${rows}`,
    ),
    update: `UPDATE ${name} AS target SET ${settings.join(', ')} FROM ${rows} ${where}`,
    delete: `DELETE FROM ${name} AS target USING ${rows} ${where}`,
  }[kind];
  return { text: clauses(sql, returningClause(table, returning, dialect)), parameters, columns: returning };
}
