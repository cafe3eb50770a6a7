/** The functions that the SQLite dialect writes. Views and triggers in the file cannot call them. */
import type Database from 'better-sqlite3';
import { NirvError, present, SqlState } from '../../../sql/errors.js';
import { parseTypeName, typeName, type SqlType } from '../../../sql/types/sql-type.js';
import { fromDecimal } from '../../../sql/values/decimal.js';
import { toSqlite, isScaledInteger, type SqliteValue } from '../../../sql/dialects/sqlite/values.js';
import { readStored, showStored } from './stored-value.js';

interface Sum {
  units: bigint;
  scale: number;
  count: number;
}

/** Up to here, a double tells apart all decimals with the same number of places. */
const MAX_EXACT_UNITS = 1e15;

let thrown: unknown;

/** Notes the error that a function throws. On Node 24, better-sqlite3 12 loses one that is thrown inside `nirv_sum(…)`. */
function noting<Args extends unknown[]>(call: (...args: Args) => unknown): (...args: Args) => unknown {
  const noted = (...args: Args): unknown => {
    try {
      return call(...args);
    } catch (error) {
      throw (thrown = error);
    }
  };
  // better-sqlite3 reads the number of SQL arguments from `length`.
  return Object.defineProperty(noted, 'length', { value: call.length });
}

/** The error that a function has thrown since the last call of this, if any. */
export function takeThrown(): unknown {
  const error = thrown;
  thrown = undefined;
  return error;
}

export function registerFunctions(database: Database.Database): void {
  const options = { directOnly: true, safeIntegers: true };
  database.function('nirv_read', { ...options, deterministic: true }, noting(read));
  database.function('nirv_untyped', { ...options, deterministic: true }, noting(untyped));
  // Were it deterministic, SQLite would be free to call it before the condition that guards it.
  database.function('nirv_fail', options, noting(fail));
  const sum = {
    ...options,
    deterministic: true,
    start: (): Sum => ({ units: 0n, scale: 0, count: 0 }),
    step: (total: Sum, value: SqliteValue, scale: bigint) => add(total, value, scale, 1),
    inverse: (total: Sum, value: SqliteValue, scale: bigint) => add(total, value, scale, -1),
    result: (total: Sum) => (total.count === 0 ? null : fromDecimal(total)),
  };
  // The package's types know only aggregates of one argument.
  database.aggregate('nirv_sum', sum as Database.AggregateOptions);
}

function fail(state: string, message: string): never {
  throw new NirvError(state, message);
}

const types = new Map<string, SqlType>();

function read(stored: SqliteValue, name: string, column: string): unknown {
  if (stored === null) return null;
  let type = types.get(name);
  if (!type) types.set(name, (type = present(parseTypeName(name), `the type ${name}`)));
  const units = scaledUnits(stored, type);
  if (units !== undefined) return units;
  const value = readStored(stored, type);
  if (value === undefined) throw misfit(stored, type, column);
  return toSqlite(value, type);
}

/** Read as text, numbers would compare wrongly. */
function untyped(stored: SqliteValue, column: string): unknown {
  if (stored === null || typeof stored === 'string') return stored;
  const type =
    stored instanceof Uint8Array ? 'bytea' : typeof stored === 'bigint' ? 'bigint' : 'double precision';
  throw new NirvError(
    SqlState.invalidTextRepresentation,
    `column "${column}" holds ${showStored(stored)}, but it declares no type, and nirv found only NULLs to take one from`,
    { hint: overrideHint(column, type) },
  );
}

function overrideHint(column: string, type: string): string {
  return `Give the column another type in the connector's parameters: column_types = { ${JSON.stringify(column)} = "${type}" }`;
}

/** The usual decimal, without the detour through text. */
function scaledUnits(stored: SqliteValue, type: SqlType): bigint | undefined {
  if (!isScaledInteger(type) || (typeof stored !== 'number' && typeof stored !== 'bigint')) return undefined;
  const factor = 10 ** type.scale;
  const units = Math.round(Number(stored) * factor);
  const exact =
    Math.abs(units) < Math.min(10 ** type.precision, MAX_EXACT_UNITS) && units / factor === Number(stored);
  return exact ? BigInt(units) : undefined;
}

function misfit(stored: NonNullable<SqliteValue>, type: SqlType, column: string): NirvError {
  const wider = stored instanceof Uint8Array ? 'bytea' : 'text';
  return new NirvError(
    SqlState.invalidTextRepresentation,
    `column "${column}" holds ${showStored(stored)}, which is not a value of type ${typeName(type)}`,
    { hint: overrideHint(column, wider) },
  );
}

function add(total: Sum, value: SqliteValue, scale: bigint, sign: 1 | -1): Sum {
  if (value === null) return total;
  // SQLite answers an integer overflow with a REAL.
  if (typeof value !== 'bigint')
    throw new NirvError(SqlState.numericValueOutOfRange, 'value out of range in a sum');
  total.units += sign > 0 ? value : -value;
  total.count += sign;
  total.scale = Number(scale);
  return total;
}
