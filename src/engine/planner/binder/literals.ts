/** Constants and parameters. */
import type { A_Const, ParamRef } from 'libpg-query';
import { NirvError, present, SqlState, unsupported } from '../../../sql/errors.js';
import { tightened } from '../../../sql/plan/evaluate.js';
import { constant } from '../../../sql/plan/expression.js';
import type { Expression } from '../../../sql/plan/nodes.js';
import { castValue, numericTypeOf } from '../../../sql/types/casts.js';
import {
  baseType,
  BOOL,
  category,
  DATE,
  INT4,
  INT8,
  TIMESTAMPTZ,
  type SqlType,
} from '../../../sql/types/sql-type.js';
import { parseNumeric } from '../../../sql/values/decimal.js';
import { fitsInteger, readInteger } from '../../../sql/values/integer.js';
import { parseValue } from '../../../sql/values/text.js';
import type { Value } from '../../../sql/values/value.js';
import { untyped } from './coercion.js';
import { at, type BindContext, type Environment } from './environment.js';

const RELATIVE_DAYS = ['yesterday', 'today', 'tomorrow'];

function readLiteral(text: string, type: SqlType, context: BindContext): Value {
  const { zone } = context;
  const word = category(type) === 'datetime' ? text.trim().toLowerCase() : '';
  if (word === 'now') return castValue(context.transactionStart, TIMESTAMPTZ, type, zone);
  if (!RELATIVE_DAYS.includes(word) || type.kind === 'time') return parseValue(text, type, zone);
  const today = castValue(context.transactionStart, TIMESTAMPTZ, DATE, zone) as number;
  return castValue(today + RELATIVE_DAYS.indexOf(word) - 1, DATE, type, zone);
}

function bindNumber(text: string): Expression {
  const whole = readInteger(text);
  if (whole !== undefined && fitsInteger(whole, 'int8'))
    return fitsInteger(whole, 'int4') ? constant(Number(whole), INT4) : constant(whole, INT8);
  const value = whole?.toString() ?? present(parseNumeric(text), 'a number');
  return constant(value, numericTypeOf(value));
}

export function bindConstant(
  { ival, fval, boolval, sval, bsval, location }: A_Const,
  env: Environment,
): Expression {
  if (ival) return constant(ival.ival ?? 0, INT4);
  if (fval) return bindNumber(fval.fval ?? '');
  if (boolval) return constant(boolval.boolval ?? false, BOOL);
  if (bsval) throw unsupported('a bit string');
  const text = sval ? (sval.sval ?? '') : null;
  return untyped(text, (type) =>
    text === null ? null : at(env, location, () => readLiteral(text, type, env.context)),
  );
}

/** A parameter is bound as the constant that it is in this run, or as NULL when the statement is only described. */
export function bindParameter({ number = 0 }: ParamRef, { macro, context }: Environment): Expression {
  if (macro) return present(macro.args[number - 1], 'the argument of a macro');
  const { parameters, parameterTypes } = context;
  const given = parameters ? parameters[number - 1] : { value: null, type: undefined };
  if (!given || number < 1 || number > 65535)
    throw new NirvError(SqlState.undefinedParameter, `there is no parameter $${number}`);
  if (given.type) return tightened(constant(given.value, given.type));
  const read = (type: SqlType): Value => {
    parameterTypes[number - 1] ??= baseType(type);
    return given.value === null ? null : readLiteral(given.value, type, context);
  };
  const type = parameterTypes[number - 1];
  return type ? tightened(constant(read(type), type)) : untyped(given.value, read);
}
