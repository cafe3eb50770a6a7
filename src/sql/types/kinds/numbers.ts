import { compareNumeric, fitNumeric, parseNumeric } from '../../values/decimal.js';
import { formatFloat, parseFloatText } from '../../values/float.js';
import { INTEGER_BITS, INTEGER_NAMES, parseInteger, type IntegerKind } from '../../values/integer.js';
import { naturalOrder, pgType, type TypeDescriptor } from '../descriptor.js';

function integer<Held extends number | bigint>(
  kind: IntegerKind,
  oid: number,
  arrayOid: number,
  ...aliases: string[]
): TypeDescriptor<Held> {
  return {
    ...pgType(INTEGER_NAMES[kind], oid, arrayOid, INTEGER_BITS[kind] / 8, ...aliases),
    layout: `int${INTEGER_BITS[kind]}`,
    category: 'number',
    equality: 'identical',
    parse: (text) => parseInteger(text, kind) as Held,
    print: String,
    compare: naturalOrder,
  };
}

export const int2 = integer<number>('int2', 21, 1005);
export const int4 = integer<number>('int4', 23, 1007, 'int');
export const int8 = integer<bigint>('int8', 20, 1016);

export const float4: TypeDescriptor<number> = {
  ...pgType('real', 700, 1021, 4),
  layout: 'float32',
  category: 'number',
  equality: 'loose',
  parse: (text) => parseFloatText(text, 'float4'),
  print: (value) => formatFloat(value, 'float4'),
  // NaN equals itself, and is above every number.
  compare: (a, b) => Number(Number.isNaN(a)) - Number(Number.isNaN(b)) || naturalOrder(a, b),
};

export const float8: TypeDescriptor<number> = {
  ...float4,
  ...pgType('double precision', 701, 1022, 8, 'float', 'double'),
  layout: 'float64',
  isPreferred: true,
  parse: (text) => parseFloatText(text, 'float8'),
  print: (value) => formatFloat(value, 'float8'),
};

/** Held as PostgreSQL prints it: `-12.50`, `NaN`. With a fixed scale, its layout is a decimal and equal values are identical. */
export const numeric: TypeDescriptor<string> = {
  ...pgType('numeric', 1700, 1231, -1, 'decimal'),
  layout: 'utf8',
  category: 'number',
  equality: 'loose',
  parse(text, { precision, scale = 0 }) {
    const value = parseNumeric(text);
    return value === undefined || precision === undefined ? value : fitNumeric(value, precision, scale);
  },
  print: String,
  compare: compareNumeric,
};
