/** Putting a value in a column. PostgreSQL would round or cut some that do not fit: here each is an error. */
import { asNirvError, NirvError, SqlState } from '../errors.js';
import { compareValues } from '../values/compare.js';
import { compareNumeric } from '../values/decimal.js';
import { formatValue, parseValue } from '../values/text.js';
import type { TimeZone } from '../values/time-zone.js';
import type { Value } from '../values/value.js';
import { castsImplicitly, castValue, digitsOf } from './casts.js';
import { trimBlanks } from './kinds/strings.js';
import {
  arrayOf,
  baseType,
  isFloat,
  isInteger,
  isNumber,
  isString,
  NUMERIC,
  sameType,
  TEXT,
  TIMESTAMP,
  typeName,
  type Field,
  type SqlType,
} from './sql-type.js';

const SHOWN_CHARACTERS = 60;

const isMoment = ({ kind }: SqlType): boolean => kind === 'date' || kind.startsWith('timestamp');
const isJson = ({ kind }: SqlType): boolean => kind === 'json' || kind === 'jsonb';

/** Whether PostgreSQL converts one to the other when it is stored, with no cast written. */
export function isAssignable(from: SqlType, to: SqlType): boolean {
  if (from.kind === 'array' && to.kind === 'array') return isAssignable(from.element, to.element);
  return (
    castsImplicitly(from, to) || isString(to) || [isNumber, isMoment, isJson].some((is) => is(from) && is(to))
  );
}

/** Whether every value is either stored as it is or, being too large, refused by a source itself. */
export function needsNoFitting(from: SqlType, to: SqlType): boolean {
  if (sameType(from, to)) return true;
  if (isString(to)) {
    const [given, room] = [from, to].map((type) => ('length' in type ? type.length : undefined) ?? Infinity);
    return room === Infinity || (given ?? Infinity) <= (room ?? 0);
  }
  if (isNumber(from) && isNumber(to)) {
    if (isFloat(to) || (!isFloat(from) && sameType(to, NUMERIC))) return true;
    return (digitsOf(from)?.scale ?? Infinity) <= (digitsOf(to)?.scale ?? -Infinity);
  }
  return (isMoment(from) && to.kind.startsWith('timestamp')) || (isJson(from) && isJson(to));
}

/** Whether reading text as this type could silently drop its time or its date. */
export function mayLoseText(type: SqlType): boolean {
  return type.kind === 'array' ? mayLoseText(type.element) : type.kind === 'date' || type.kind === 'time';
}

/** `why` completes "the value …". */
export function misfit(value: NonNullable<Value>, type: SqlType, column: Field, why: string): NirvError {
  const text = formatValue(value, type);
  const shown = text.length > SHOWN_CHARACTERS ? `${text.slice(0, SHOWN_CHARACTERS)}…` : text;
  const code = isString(column.type)
    ? SqlState.stringDataRightTruncation
    : isNumber(column.type)
      ? SqlState.numericValueOutOfRange
      : SqlState.dataException;
  return new NirvError(code, `the value "${shown}" does not fit column "${column.name}": it ${why}`, {
    hint: 'nirv never cuts or rounds what it stores. Do that in the statement, with round(), left(), date_trunc() or a cast.',
  });
}

/** Undefined when something would be lost. A float column takes the nearest value that it has. */
function fitted(value: NonNullable<Value>, from: SqlType, to: SqlType, zone: TimeZone): Value | undefined {
  if (isString(to)) {
    const whole = castValue(value, from, baseType(to), zone) as string;
    const kept = parseValue(whole, to) as string;
    return kept.startsWith(to.kind === 'bpchar' ? trimBlanks(whole) : whole) ? kept : undefined;
  }
  if (to.kind === 'numeric' || (isInteger(to) && !isInteger(from) && isNumber(from))) {
    // A float stands for the shortest decimal that reads as it.
    const exact = parseValue(formatValue(value, from, zone), NUMERIC) as string;
    const kept = castValue(exact, NUMERIC, to, zone) as NonNullable<Value>;
    return compareNumeric(formatValue(kept, to), exact) === 0 ? kept : undefined;
  }
  if (to.kind === 'bool' && isNumber(from)) return { '0': false, '1': true }[formatValue(value, from)];
  if (from.kind === 'bool' && isInteger(to)) return parseValue(value ? '1' : '0', to);
  if (to.kind === 'time' && isString(from) && /\d[-/]\d+[-/]\d/.test(value as string)) return undefined;
  if (to.kind === 'date' && isString(from) && /\d[:T]\d/i.test(value as string))
    return fitted(parseValue(value as string, TIMESTAMP), TIMESTAMP, to, zone);
  const kept = castValue(value, from, to, zone);
  const narrows = (to.kind === 'date' || to.kind === 'time') && !isString(from);
  return narrows && kept !== null && compareValues(castValue(kept, to, from, zone), value, from) !== 0
    ? undefined
    : kept;
}

/** The value as the column's type has it. */
export function fitValue(value: Value, from: SqlType, column: Field, zone: TimeZone): Value {
  const { type } = column;
  if (value === null || sameType(from, type)) return value;
  if (type.kind === 'array') {
    const given =
      from.kind === 'array' ? from : mayLoseText(type) ? arrayOf(TEXT) : (baseType(type) as typeof type);
    const items = (from.kind === 'array' ? value : castValue(value, from, given, zone)) as readonly Value[];
    return items.map((item) => fitValue(item, given.element, { ...column, type: type.element }, zone));
  }
  try {
    const kept = fitted(value, from, type, zone);
    if (kept !== undefined) return kept;
  } catch (cause) {
    const { code, message, detail, hint } = asNirvError(cause);
    throw new NirvError(code, message, {
      detail: `In column "${column.name}". ${detail ?? ''}`.trim(),
      hint,
      cause,
    });
  }
  throw misfit(value, from, column, `would be ${isNumber(type) ? 'rounded' : 'cut'} to ${typeName(type)}`);
}
