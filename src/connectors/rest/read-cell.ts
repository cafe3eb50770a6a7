import { NirvError, SqlState } from '../../sql/errors.js';
import { trimBlanks } from '../../sql/types/kinds/strings.js';
import { isInteger, isNumber, isString, NUMERIC, type SqlType } from '../../sql/types/sql-type.js';
import { compareNumeric, trimScale } from '../../sql/values/decimal.js';
import { formatJsonb, type JsonNode } from '../../sql/values/json.js';
import { parseValue } from '../../sql/values/text.js';
import type { Value } from '../../sql/values/value.js';
import { textOf } from './json-path.js';

const TIME_OF_DAY = /[T ](?!00:00(?::00(?:\.0+)?)?(?![:.\d]))\d\d?:\d\d/i;
const OFFSET_FROM_UTC = /:\d\d(?:\.\d+)? ?[+-](?!00(?::?00)?$)\d[\d:]*$/;

function refuse(reason: string): never {
  throw new NirvError(SqlState.datatypeMismatch, reason);
}

/** A JSON value in a column's type. Where a cast would round it or cut it short, this throws. */
export function readCell(node: JsonNode, type: SqlType): Value {
  if (node.kind === 'null') return null;
  if (type.kind === 'json') return node.text;
  if (type.kind === 'jsonb') return formatJsonb(node);
  if (node.kind === 'array' && type.kind === 'array')
    return node.items.map((item) => readCell(item, type.element));
  const suits =
    node.kind === 'string' ||
    (node.kind === 'number' && (isNumber(type) || isString(type) || type.kind === 'bool')) ||
    (node.kind === 'boolean' && (isString(type) || type.kind === 'bool'));
  if (!suits || type.kind === 'array') refuse(`it is a JSON ${node.kind}`);

  const text = textOf(node);
  if (isInteger(type) && /[.e]/i.test(text)) return parseValue(trimScale(exactly(text)), type);
  const value = parseValue(text, type);
  if (
    type.kind === 'numeric' &&
    type.precision !== undefined &&
    compareNumeric(value as string, exactly(text)) !== 0
  )
    refuse('it has more decimals than the type');
  if ('length' in type && trimBlanks(value as string) !== trimBlanks(text)) refuse('it is too long');
  if (type.kind === 'date' && TIME_OF_DAY.test(text)) refuse('it has a time of day');
  if ((type.kind === 'timestamp' || type.kind === 'time') && OFFSET_FROM_UTC.test(text))
    refuse('it has a time zone');
  return value;
}

function exactly(text: string): string {
  return parseValue(text, NUMERIC) as string;
}
