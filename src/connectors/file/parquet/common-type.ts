import * as types from '../../../sql/types.js';

const INTEGER_DIGITS: Partial<Record<types.TypeKind, number>> = { int2: 5, int4: 10, int8: 19 };

/** A type that holds every value of both without loss, if there is one. */
export function commonType(a: types.SqlType, b: types.SqlType): types.SqlType | undefined {
  if (types.sameType(a, b)) return a;
  if (a.kind === 'array' && b.kind === 'array') {
    const element = commonType(a.element, b.element);
    return element ? types.arrayOf(element) : types.JSON_TYPE;
  }
  const both = [a, b];
  if (both.some(({ kind }) => kind === 'array' || kind === 'json')) return types.JSON_TYPE;
  if (both.every(({ kind }) => kind === 'date' || kind === 'timestamp')) return types.TIMESTAMP;
  if (both.every((type) => types.isFloat(type) || type.kind === 'int2' || type.kind === 'int4')) {
    if (both.some(types.isFloat)) return types.FLOAT8;
  }
  const [first, second] = both.map(exactDigits);
  if (!first || !second) return undefined;
  if (both.every(types.isInteger)) return first.whole > second.whole ? a : b;
  const scale = Math.max(first.scale, second.scale);
  const precision = Math.max(first.whole, second.whole) + scale;
  return precision <= types.MAX_FIXED_PRECISION ? types.numeric(precision, scale) : undefined;
}

function exactDigits(type: types.SqlType): { whole: number; scale: number } | undefined {
  if (types.isFixedNumeric(type)) return { whole: type.precision - type.scale, scale: type.scale };
  const whole = INTEGER_DIGITS[type.kind];
  return whole === undefined ? undefined : { whole, scale: 0 };
}
