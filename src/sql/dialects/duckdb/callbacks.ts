/**
 * What DuckDB cannot compute with PostgreSQL's meaning, it hands to JavaScript, a vector at a time.
 * The executor registers one DuckDB function for each result type; its first argument picks the callback.
 */
import { present } from '../../errors.js';
import { baseType, INT4, typeKey, type SqlType } from '../../types/sql-type.js';
import type { Value } from '../../values/value.js';
import { quoteString } from '../../writer/quote.js';
import { duckdbType } from './types.js';

export interface Callback {
  readonly args: readonly SqlType[];
  readonly result: SqlType;
  readonly evaluate: (args: readonly Value[]) => Value;
}

const callbacks: Callback[] = [];
const numbers = new Map<string, number>();

export function callbackFunctionName(duckdbResultType: string): string {
  return `nirv_${duckdbResultType.toLowerCase().replace('[]', '_list')}`;
}

/**
 * SQL that calls a JavaScript function. Calls with the same name and types share one entry, so they must mean the
 * same.
 */
export function writeCallback(name: string, callback: Callback, args: readonly string[]): string {
  const key = [name, ...[...callback.args, callback.result].map(typeKey)].join(' ');
  const result = baseType(callback.result);
  const number = numbers.get(key) ?? callbacks.push({ ...callback, result }) - 1;
  numbers.set(key, number);
  const typed = args.map((sql, index) => `CAST(${sql} AS ${duckdbType(present(callback.args[index]))})`);
  const call = `${callbackFunctionName(duckdbType(result))}(${[number, ...typed].join(', ')})`;
  return `CAST(${call} AS ${duckdbType(callback.result)})`;
}

const lookups = new Map<number, Callback['evaluate']>();
let lastLookup = 0;

/** Registers a callback for one query only, and returns its number. The caller must remove it afterwards. */
export function addLookup(lookUp: Callback['evaluate']): number {
  lookups.set((lastLookup = (lastLookup + 1) % 2 ** 31), lookUp);
  return lastLookup;
}

export function removeLookup(number: number): void {
  lookups.delete(number);
}

export function writeLookup(
  number: number,
  { args, result }: Omit<Callback, 'evaluate'>,
  sql: readonly string[],
): string {
  const evaluate = ([own, ...values]: readonly Value[]): Value =>
    present(lookups.get(own as number), 'a lookup')(values);
  return writeCallback('lookup', { args: [INT4, ...args], result, evaluate }, [String(number), ...sql]);
}

export function findCallback(number: number): Callback {
  return present(callbacks[number], 'a callback');
}

/** Starts the message of an error raised inside DuckDB on nirv's behalf. A SQLSTATE and a colon follow. */
export const ERROR_MARK = 'nirv:';

/** An expression that fails with this error. */
export function raise(code: string, message: string): string {
  return `error(${quoteString(`${ERROR_MARK}${code}:${message}`)})`;
}
