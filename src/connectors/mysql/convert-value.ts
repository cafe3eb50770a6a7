import { isUtf8 } from 'node:buffer';
import { NirvError, SqlState } from '../../sql/errors.js';
import {
  isFloat,
  isNumber,
  isString,
  NUMERIC,
  typeName,
  type Field,
  type SqlType,
} from '../../sql/types/sql-type.js';
import type { Value } from '../../sql/values/value.js';
import { parseExactly } from '../sql/parse-exactly.js';
import { textAt, type WireColumn } from './wire-column.js';

const SHOWN_CHARACTERS = 80;

/** One value, of whatever MySQL type, as its field's type: unchanged, or an error that names the column. */
export function convertValue(column: WireColumn, row: number, field: Field): Value {
  const [at, length] = [column.starts[row] ?? 0, column.lengths[row] ?? -1];
  if (length < 0) return null;
  const text = textAt(column, at, length);
  if (text.includes('\ufffd') && !isUtf8(column.bytes.subarray(at, at + length))) {
    throw new NirvError(
      SqlState.characterNotInRepertoire,
      `column "${field.name}" holds text that is not UTF-8`,
    );
  }
  const value = isTrusted(column, text, field.type) ? parseExactly(text, field.type) : undefined;
  if (value !== undefined) return value;
  const shown = text.length > SHOWN_CHARACTERS ? `${text.slice(0, SHOWN_CHARACTERS)}…` : text;
  const message = `value "${shown}" of column "${field.name}" does not fit type ${typeName(field.type)}`;
  throw new NirvError(misfitState(text, field.type), message);
}

/** A double may already have been rounded, unless it is a small whole number. */
function isTrusted({ kind }: WireColumn, text: string, type: SqlType): boolean {
  if (kind !== 'float') return kind !== 'opaque';
  return isFloat(type) || isString(type) || Number.isSafeInteger(Number(text));
}

function misfitState(text: string, type: SqlType): string {
  if (isNumber(type) && parseExactly(text, NUMERIC) !== undefined) return SqlState.numericValueOutOfRange;
  if (/^(date|time)/.test(type.kind)) return SqlState.datetimeFieldOverflow;
  return SqlState.invalidTextRepresentation;
}
