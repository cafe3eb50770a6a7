import * as types from '../../../sql/types/sql-type.js';

const INTEGER_DIGITS: Partial<Record<types.TypeKind, number>> = { int2: 5, int4: 10, int8: 19 };
/** A decimal of this many digits comes back from a double unchanged. */
const DOUBLE_DIGITS = 15;
const DATETIMES: readonly types.SqlType[] = [types.DATE, types.TIMESTAMP, types.TIMESTAMPTZ];

/**
 * A type that holds every value of all these without loss, if there is one.
 * @param integersFitDouble Whether the values of the integer types among them are known to be within ±2^53.
 */
export function commonType(
  all: readonly types.SqlType[],
  integersFitDouble: boolean,
): types.SqlType | undefined {
  const [first = types.TEXT] = all;
  if (all.every((type) => types.sameType(type, first))) return first;
  if (all.every((type) => type.kind === 'array')) {
    const elements = all.map(({ element }) => element);
    const element = commonType(elements, integersFitDouble);
    return element ? types.arrayOf(element) : types.JSON_TYPE;
  }
  if (all.some(({ kind }) => kind === 'array' || kind === 'json')) return types.JSON_TYPE;
  if (all.every((type) => DATETIMES.includes(type))) return DATETIMES.findLast((type) => all.includes(type));
  return all.every(types.isNumber) ? commonNumber(all, integersFitDouble) : undefined;
}

function commonNumber(all: readonly types.SqlType[], integersFitDouble: boolean): types.SqlType {
  if (all.every(types.isInteger)) return all.reduce((a, b) => (wholeDigits(a) > wholeDigits(b) ? a : b));
  if (all.some(types.isFloat)) {
    const fitsDouble = (type: types.SqlType): boolean =>
      types.isFloat(type) ||
      (types.isInteger(type) && integersFitDouble) ||
      wholeDigits(type) + scaleOf(type) <= DOUBLE_DIGITS;
    return all.every(fitsDouble) ? types.FLOAT8 : types.NUMERIC;
  }
  const most = (digits: (type: types.SqlType) => number): number => Math.max(...new Set(all.map(digits)));
  const scale = most(scaleOf);
  const precision = most(wholeDigits) + scale;
  return precision <= types.MAX_FIXED_PRECISION ? types.numeric(precision, scale) : types.NUMERIC;
}

function wholeDigits(type: types.SqlType): number {
  return types.isFixedNumeric(type) ? type.precision - type.scale : (INTEGER_DIGITS[type.kind] ?? Infinity);
}

function scaleOf(type: types.SqlType): number {
  return types.isFixedNumeric(type) ? type.scale : 0;
}
