/** Arguments to parameter values, by better-sqlite3's rules and with its errors. */
import type { StoredValue } from './messages.js';

export function bindValues(names: readonly (string | undefined)[], given: readonly unknown[]): StoredValue[] {
  const hasNames = names.some((name) => name !== undefined);
  const bare = names.flatMap((name, position) => (name === undefined ? [position] : []));
  const values = new Array<StoredValue>(names.length);
  const objects: object[] = [];

  const bindNext = (value: unknown): void => {
    const [stored, position] = [toStored(value), bare.shift()];
    if (position === undefined) throw new RangeError('Too many parameter values were provided');
    values[position] = stored;
  };
  const bindNames = (object: Readonly<Record<string, unknown>>): void => {
    if (objects.push(object) > 1)
      throw new TypeError('You cannot specify named parameters in two different objects');
    names.forEach((name, position) => {
      const key = name?.slice(1);
      if (key === undefined) return;
      if (!Object.hasOwn(object, key)) throw new RangeError(`Missing named parameter "${key}"`);
      values[position] = toStored(object[key]);
    });
  };

  for (const argument of given) {
    if (Array.isArray(argument)) for (const value of argument) bindNext(value);
    else if (typeof argument !== 'object' || argument === null || ArrayBuffer.isView(argument))
      bindNext(argument);
    else if (isPlain(argument)) bindNames(argument);
    else if (hasNames) throw new TypeError('Named parameters can only be passed within plain objects');
    else bindNext(argument);
  }
  if (hasNames && objects.length === 0) throw new TypeError('Missing named parameters');
  if (bare.length > 0) throw new RangeError('Too few parameter values were provided');
  return values;
}

/** An object from another realm, as test runners make them, has another `Object.prototype`. */
function isPlain(object: object): object is Record<string, unknown> {
  const prototype: unknown = Object.getPrototypeOf(object);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

function toStored(value: unknown): StoredValue {
  if (value === null || value === undefined || Number.isNaN(value)) return null;
  if (typeof value === 'string' || typeof value === 'number') return value;
  if (ArrayBuffer.isView(value))
    return new Uint8Array(value.buffer, value.byteOffset, value.byteLength).slice();
  if (typeof value !== 'bigint')
    throw new TypeError('SQLite3 can only bind numbers, strings, bigints, buffers, and null');
  if (BigInt.asIntN(64, value) !== value)
    throw new RangeError('The bound string, buffer, or bigint is too big');
  return value;
}
