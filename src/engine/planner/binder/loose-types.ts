/** MySQL and SQLite compare and combine values of any types. This makes those conversions explicit. */
import { present, unsupported } from '../../../sql/errors.js';
import { constantText } from '../../../sql/functions/definition.js';
import { leadingNumber, orNull } from '../../../sql/functions/emulated/loose.js';
import { constant } from '../../../sql/plan/expression.js';
import type { Expression } from '../../../sql/plan/nodes.js';
import { isQueryColumn } from '../../../sql/plan/sharing.js';
import { numericTypeOf } from '../../../sql/types/casts.js';
import {
  BOOL,
  category,
  FLOAT8,
  INT4,
  isInteger,
  isNumber,
  isString,
  JSONB,
  TEXT,
  TIMESTAMP,
  type SqlType,
} from '../../../sql/types/sql-type.js';
import { parseNumeric } from '../../../sql/values/decimal.js';
import { readInteger } from '../../../sql/values/integer.js';
import { formatValue, parseValue } from '../../../sql/values/text.js';
import { convert, resolveUnknown } from './coercion.js';
import { looseRules, type BindContext } from './environment.js';
import { builtIn, builtInZoned } from './overloads.js';

const isUntyped = ({ type }: Expression): boolean => type.kind === 'unknown';
const isText = (each: Expression): boolean =>
  isString(each.type) || (isUntyped(each) && constantText(each) !== undefined);
const isBool = ({ type }: Expression): boolean => type.kind === 'bool';

function asNumber(each: Expression, context: BindContext): Expression {
  const { readsLeadingNumber } = looseRules(context);
  if (isBool(each)) return convert(each, INT4);
  const text = isText(each) ? constantText(each) : undefined;
  if (text !== undefined) {
    const value = present(parseNumeric(leadingNumber(text)));
    // In SQLite, text that is not a number equals no number and sorts above them all, as infinity does.
    if (!readsLeadingNumber && parseNumeric(text) !== value) return constant(Infinity, FLOAT8);
    return constant(value, numericTypeOf(value));
  }
  if (!isText(each)) return each;
  return convert(
    builtIn(readsLeadingNumber ? 'nirv_leading_number' : 'nirv_whole_text_number', each),
    FLOAT8,
  );
}

function asText(each: Expression, { zone }: BindContext): Expression {
  if (isText(each) || isUntyped(each)) return each;
  return convert(
    isBool(each)
      ? convert(each, INT4)
      : each.type.kind === 'timestamptz'
        ? convert(each, TIMESTAMP, zone.name)
        : each,
    TEXT,
  );
}

function asJson(each: Expression, { zone }: BindContext): Expression {
  return builtInZoned('to_jsonb', [resolveUnknown(each)], zone.name);
}

/**
 * Text that is compared with a date is read as a timestamp, so that its time of day is not lost. With `prefersText`,
 * a constant that cannot be read makes both sides compare as text.
 */
function withMoments(operands: readonly Expression[], kind: SqlType, context: BindContext): Expression[] {
  const type = kind.kind === 'date' ? TIMESTAMP : kind;
  const unreadable = (each: Expression): boolean =>
    isText(each) &&
    each.kind === 'constant' &&
    (!/^(\d{4}-|\d\d:)/.test(constantText(each) ?? '') ||
      orNull(() => parseValue(constantText(each) ?? '', type)) === null);
  const { prefersText, hasCompactDates } = looseRules(context);
  if (prefersText && operands.some(unreadable)) return operands.map((each) => asText(each, context));
  return operands.map((each) => {
    if (category(kind) !== 'datetime' || kind.kind === 'time' || each.kind !== 'constant')
      return isText(each) ? convert(each, type, context.zone.name) : each;
    const written =
      hasCompactDates && isInteger(each.type) && each.value !== null
        ? constant(formatValue(each.value, each.type), TEXT)
        : each;
    if (!isText(written)) return each;
    if (hasCompactDates && /^\s*\d\d?\D/.test(constantText(written) ?? ''))
      throw unsupported('a date that does not start with a year of four digits');
    return convert(written, type, context.zone.name);
  });
}

export function loosenComparison(
  operands: readonly Expression[],
  context: BindContext,
): readonly Expression[] {
  const typed = (test: (type: SqlType) => boolean): SqlType | undefined =>
    operands.find(({ type }) => test(type))?.type;
  if (
    typed(({ kind }) => kind === 'jsonb' || (kind === 'json' && looseRules(context).comparesJson === true))
  ) {
    return operands.map((each) =>
      each.type.kind.startsWith('json') ? convert(each, JSONB) : asJson(each, context),
    );
  }
  // Drivers send long text as bytes.
  if (typed(isString) && typed(({ kind }) => kind === 'bytea')) {
    return operands.map((each) =>
      each.type.kind === 'bytea' ? builtIn('convert_from', each, constant('UTF8', TEXT)) : each,
    );
  }
  if (
    looseRules(context).prefersText &&
    operands.every((each) => each.kind === 'constant' || (isQueryColumn(each) && isText(each))) &&
    typed(isString)
  ) {
    return operands.map((each) => asText(each, context));
  }
  const moment = typed((type) => category(type) === 'datetime' || type.kind === 'interval');
  if (moment) return withMoments(operands, moment, context);
  // For `flag = 1` the constant becomes a boolean, and not the column a number, so that the source can test the
  // column.
  const flagOf = (each: Expression): bigint | undefined =>
    each.kind === 'constant' && !isBool(each)
      ? readInteger(each.value === null ? '' : formatValue(each.value, each.type))
      : undefined;
  if (
    operands.some(isBool) &&
    operands.every((each) => isBool(each) || flagOf(each) === 0n || flagOf(each) === 1n)
  ) {
    return operands.map((each) => (isBool(each) ? each : constant(flagOf(each) === 1n, BOOL)));
  }
  if (operands.every((each) => isBool(each) || (isUntyped(each) && !isText(each)))) return operands;
  if (typed(isNumber) ?? operands.some(isBool)) return operands.map((each) => asNumber(each, context));
  const other = typed(({ kind }) => kind === 'uuid' || kind.startsWith('json'));
  return other && typed(isString) ? operands.map((each) => asText(each, context)) : operands;
}

/** For the branches of a CASE, a UNION or the like: text wins over any other type, and a number over a truth value. */
export function loosenBranches(branches: readonly Expression[], context: BindContext): readonly Expression[] {
  if (looseRules(context).branchesBecomeJson && branches.some(({ type }) => type.kind === 'jsonb')) {
    return branches.map((each) => (each.type.kind === 'jsonb' ? each : asJson(each, context)));
  }
  if (branches.some(isText)) return branches.map((each) => asText(each, context));
  return branches.some(({ type }) => isNumber(type))
    ? branches.map((each) => (isBool(each) ? convert(each, INT4) : each))
    : branches;
}
