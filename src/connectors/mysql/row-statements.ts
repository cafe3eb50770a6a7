/** The statements that give MySQL rows, or find them by their keys. */
import { present } from '../../sql/errors.js';
import type { RowChange } from '../../sql/plan/change.js';
import type { TableColumn } from '../../sql/plan/table.js';
import type { Value } from '../../sql/values/value.js';
import { clauses } from '../../sql/writer/aggregate.js';
import { fetchList, nameList, qualifiedName, returningClause, type Store } from '../../sql/writer/change.js';
import type { BoundValue, Dialect } from '../../sql/writer/dialect.js';
import type { ZonedStatement } from './connection.js';
import { valueBytes } from './packet-size.js';

type Row = readonly Value[];

/** How statements are written for the time zone that they run in. */
export interface Wording {
  readonly dialect: Dialect;
  readonly store: Store;
  readonly timeZone: string;
}

const MOST_PARAMETERS = 30_000;
const MOST_BYTES = 1 << 20;
/** The longest SQL around one parameter, but for its column's name. */
const PARAMETER_TEXT = 80;
/** The longest SQL that fetches a column, but for its name, which it may repeat four times. */
const COLUMN_TEXT = 100;
/** An update tests each row against every key of its statement. */
const MOST_ROWS = { insert: 2000, update: 200, delete: 1000 };

function setsKey({ key, columns, defaults }: RowChange): boolean {
  return [...columns, ...defaults].some(({ name }) => key.some((each) => each.name === name));
}

/** The rows, as many at a time as one statement takes. */
export function* chunksOf(
  change: RowChange,
  rows: readonly Row[],
  maxPacket: number,
  mostRows = MOST_ROWS[change.kind],
): Generator<readonly Row[]> {
  const { table, key, columns } = change;
  const perRow = (key.length + 1) * (columns.length + 1);
  // Once a key is set, the tests for the other columns would see the new one.
  const most = setsKey(change) ? 1 : Math.min(mostRows, Math.max(1, Math.floor(MOST_PARAMETERS / perRow)));
  const sum = (numbers: readonly number[]): number => numbers.reduce((a, b) => a + b, 0);
  const nameBytes = ({ name }: TableColumn): number => Buffer.byteLength(name);
  // An update repeats a row's key for each column, and once more to find the row.
  const repeats = (place: number): number => (place < key.length ? columns.length + 1 : 1);
  const text = sum(
    [...key, ...columns].map(
      (column, place) => repeats(place) * (PARAMETER_TEXT + (place < key.length ? nameBytes(column) : 0)),
    ),
  );
  const room = Math.min(
    MOST_BYTES,
    maxPacket - sum(table.columns.map((column) => COLUMN_TEXT + 5 * nameBytes(column))),
  );
  let [start, bytes] = [0, 0];
  for (const [index, row] of rows.entries()) {
    const size = Math.max(text, sum(row.map((value, place) => repeats(place) * valueBytes(value))));
    if (index > start && (index - start >= most || bytes + size > room)) {
      yield rows.slice(start, index);
      [start, bytes] = [index, 0];
    }
    bytes += size;
  }
  if (start < rows.length) yield rows.slice(start);
}

export class RowStatements {
  private parameters: BoundValue[] = [];

  constructor(
    private readonly change: RowChange,
    private readonly wording: Wording,
  ) {}

  get keyLength(): number {
    return this.change.key.length;
  }

  insert(rows: readonly Row[]): ZonedStatement {
    const { table, columns, returning } = this.change;
    const values = rows.map(
      (row) => `(${columns.map((column, index) => this.value(row[index], column)).join(', ')})`,
    );
    const sql = `INSERT INTO ${this.table} (${nameList(columns, this.dialect)}) VALUES ${values.join(', ')}`;
    return this.finish(clauses(sql, returningClause(table, returning, this.dialect)), returning);
  }

  update(rows: readonly Row[]): ZonedStatement {
    const { key, columns, defaults } = this.change;
    const settings = columns.map((column, index) => {
      const value = (row: Row): string => this.value(row[key.length + index], column);
      const sql =
        rows.length === 1
          ? value(present(rows[0]))
          : `CASE ${rows.map((row) => `WHEN ${this.finds(row)} THEN ${value(row)}`).join(' ')} END`;
      return `${this.dialect.identifier(column.name)} = ${sql}`;
    });
    settings.push(...defaults.map(({ name }) => `${this.dialect.identifier(name)} = DEFAULT`));
    return this.finish(`UPDATE ${this.table} SET ${settings.join(', ')} ${this.where(rows)}`, []);
  }

  delete(rows: readonly Row[]): ZonedStatement {
    return this.finish(`DELETE FROM ${this.table} ${this.where(rows)}`, []);
  }

  /** With `locking`, it reads the rows as they are now, and not as the transaction's snapshot has them. */
  select(rows: readonly Row[], columns: readonly TableColumn[], locking = false): ZonedStatement {
    const order = `ORDER BY ${nameList(this.change.key, this.dialect)}`;
    return this.finish(clauses(this.selection(rows, columns), order, locking && 'FOR UPDATE'), columns);
  }

  /** Reads rows in the order of their `keys`. */
  selectInOrder(keys: readonly Row[], columns: readonly TableColumn[]): ZonedStatement {
    const sql = this.selection(keys, columns);
    const places = keys.map((key, place) => `WHEN ${this.finds(key)} THEN ${place}`);
    return this.finish(`${sql} ORDER BY CASE ${places.join(' ')} END`, columns);
  }

  /** The keys that the rows have once they are updated. */
  newKeys(rows: readonly Row[]): Row[] {
    const { key, columns } = this.change;
    const places = key.map(({ name }, own) => {
      const set = columns.findIndex((column) => column.name === name);
      return set < 0 ? own : key.length + set;
    });
    return rows.map((row) => places.map((place) => row[place] ?? null));
  }

  private get dialect(): Dialect {
    return this.wording.dialect;
  }

  private get table(): string {
    return qualifiedName(this.change.table, this.dialect);
  }

  private selection(rows: readonly Row[], columns: readonly TableColumn[]): string {
    return `SELECT ${fetchList(this.change.table, columns, this.dialect)} FROM ${this.table} ${this.where(rows)}`;
  }

  private value(value: Value | undefined, column: TableColumn): string {
    const { type, nativeType = '' } = column;
    this.parameters.push({ type, value: value ?? null });
    return /^\w*(geom|point|linestring|polygon)/i.test(nativeType)
      ? 'ST_GeomFromText(?)'
      : this.wording.store('?', type, column);
  }

  private finds(row: Row): string {
    const tests = this.change.key.map(
      (column, index) => `${this.dialect.identifier(column.name)} = ${this.value(row[index], column)}`,
    );
    return `(${tests.join(' AND ')})`;
  }

  private where(rows: readonly Row[]): string {
    const [only, other] = this.change.key;
    // In a list, MySQL compares a TIME with its parameters as text.
    if (!only || other || only.type.kind === 'interval')
      return `WHERE ${rows.map((row) => this.finds(row)).join(' OR ')}`;
    return `WHERE ${this.dialect.identifier(only.name)} IN (${rows.map(([value]) => this.value(value, only)).join(', ')})`;
  }

  private finish(text: string, columns: readonly TableColumn[]): ZonedStatement {
    const { parameters } = this;
    this.parameters = [];
    return { text, parameters, columns, timeZone: this.wording.timeZone };
  }
}
