import { malformed, NirvError, SqlState } from '../errors.js';

export type IntegerKind = 'int2' | 'int4' | 'int8';

export const INTEGER_BITS = { int2: 16, int4: 32, int8: 64 } as const;

export const INTEGER_NAMES = { int2: 'smallint', int4: 'integer', int8: 'bigint' };

export function integerOutOfRange(kind: IntegerKind): NirvError {
  return new NirvError(SqlState.numericValueOutOfRange, `${INTEGER_NAMES[kind]} out of range`);
}

export function fitsInteger(value: bigint, kind: IntegerKind): boolean {
  return BigInt.asIntN(INTEGER_BITS[kind], value) === value;
}

/** The value as its type holds it, or an error when it does not fit. */
export function checkedInteger(value: bigint, kind: IntegerKind): number | bigint {
  if (!fitsInteger(value, kind)) throw integerOutOfRange(kind);
  return kind === 'int8' ? value : Number(value);
}

/** Decimal, hexadecimal, octal or binary digits. Undefined when the text is not an integer. */
export function readInteger(text: string): bigint | undefined {
  const match = /^\s*([+-]?)(\d+(?:_\d+)*|0x(?:_?[\da-f])+|0o(?:_?[0-7])+|0b(?:_?[01])+)\s*$/i.exec(text);
  if (!match) return undefined;
  const size = BigInt((match[2] ?? '').replaceAll('_', ''));
  return match[1] === '-' ? -size : size;
}

export function parseInteger(text: string, kind: IntegerKind): number | bigint {
  const name = INTEGER_NAMES[kind];
  const value = readInteger(text) ?? malformed(text, name);
  if (!fitsInteger(value, kind)) {
    throw new NirvError(SqlState.numericValueOutOfRange, `value "${text}" is out of range for type ${name}`);
  }
  return checkedInteger(value, kind);
}
