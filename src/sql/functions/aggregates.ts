/** Aggregates. `avg` and its like are macros over `sum` and `count`, so that a source can compute them in parts. */
import { present } from '../errors.js';
import { derivedNumeric, digitsOf } from '../types/casts.js';
import { arrayOf, baseType, isFixedNumeric, NUMERIC, type SqlType } from '../types/sql-type.js';
import { INTEGER_KINDS } from './arithmetic.js';
import { aggregate, macro, withAliases, type Argument, type Definition } from './definition.js';

/** The argument's type, less the modifiers that PostgreSQL would not report. */
export function valueType([arg]: readonly Argument[]): SqlType {
  const { type } = present(arg, 'an argument');
  if (isFixedNumeric(type)) return { ...type, derived: true };
  return type.kind === 'array'
    ? arrayOf(valueType([{ kind: 'constant', type: type.element }]))
    : baseType(type);
}

function sumType([arg]: readonly Argument[]): SqlType {
  const digits = arg && digitsOf(arg.type);
  return digits && (digits.scale <= 12 || digits.whole + digits.scale <= 28)
    ? derivedNumeric(38 - digits.scale, digits.scale)
    : NUMERIC;
}

function extreme(name: 'min' | 'max'): Definition[] {
  const kinds = [...INTEGER_KINDS, 'float4', 'float8', 'numeric', 'text', 'bpchar'] as const;
  const moments = ['date', 'time', 'timestamp', 'timestamptz', 'interval'] as const;
  return [...kinds, ...moments, 'array' as const].map((kind) => aggregate(name, [kind], valueType));
}

const PLAIN = { aggregates: 'plain' } as const;

const BASIC: readonly Definition[] = [
  aggregate('count', [], 'int8'),
  aggregate('count', ['any'], 'int8'),
  ...(['int2', 'int4'] as const).map((kind) => aggregate('sum', [kind], 'int8')),
  aggregate('sum', ['int8'], sumType),
  aggregate('sum', ['numeric'], sumType),
  aggregate('sum', ['float4'], 'float4'),
  aggregate('sum', ['float8'], 'float8'),
  aggregate('sum', ['interval'], 'interval'),
  ...extreme('min'),
  ...extreme('max'),
  aggregate('bool_and', ['bool'], 'bool'),
  aggregate('bool_or', ['bool'], 'bool'),
  ...['bit_and', 'bit_or', 'bit_xor'].flatMap((name) =>
    INTEGER_KINDS.map((kind) => aggregate(name, [kind], kind)),
  ),
  aggregate('any_value', ['element'], valueType, { ordered: true }),
  aggregate('string_agg', ['text', 'text'], 'text', { ordered: true }),
  aggregate('array_agg', ['nonarray'], (args) => arrayOf(valueType(args)), { ordered: true }),
  aggregate('grouping', ['...any'], 'int4'),
  ...[...INTEGER_KINDS, 'numeric' as const].map((kind) =>
    macro('avg', [kind], 'sum($1)::numeric / count($1)', PLAIN),
  ),
  macro('avg', ['float4'], 'avg($1::float8)', PLAIN),
  macro('avg', ['float8'], 'sum($1) / count($1)', PLAIN),
  macro('avg', ['interval'], 'sum($1) / count($1)', PLAIN),
];

export const AGGREGATES = withAliases(BASIC, { every: 'bool_and' });
