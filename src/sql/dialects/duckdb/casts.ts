/** The casts that DuckDB makes as PostgreSQL does, for all values or for the common ones. */
import { fitted } from '../../plan/evaluate.js';
import type { ExpressionOf } from '../../plan/nodes.js';
import { castValue, digitsOf, keepsValue } from '../../types/casts.js';
import { isFixedNumeric, isFloat, isInteger, isString, type SqlType } from '../../types/sql-type.js';
import { timeZone } from '../../values/time-zone.js';
import { writeCallback } from './callbacks.js';
import { duckdbType } from './types.js';

const DATE = String.raw`[1-9]\d{3}-\d\d-\d\d`;

/** A pattern for the text that DuckDB either reads as PostgreSQL does or rejects. */
function commonSpelling(to: SqlType): string | undefined {
  if (isInteger(to)) return String.raw`-?\d+`;
  if (to.kind === 'float8' || isFixedNumeric(to)) return String.raw`-?\d{1,18}(\.\d{1,18})?`;
  if (to.kind === 'date') return DATE;
  return to.kind === 'timestamp' ? String.raw`${DATE}([ T][0-2]\d:[0-5]\d:[0-5]\d(\.\d{1,6})?)?` : undefined;
}

function numberText(sql: string, from: SqlType): string | undefined {
  if (!isFixedNumeric(from) || from.precision > from.scale) return `CAST(${sql} AS VARCHAR)`;
  // With no room for a whole digit, DuckDB leaves out the zero before the point.
  return from.precision < 38
    ? `CAST(CAST(${sql} AS DECIMAL(${from.precision + 1},${from.scale})) AS VARCHAR)`
    : undefined;
}

function hasModifier(type: SqlType): boolean {
  return (
    ('length' in type && type.length !== undefined) || ('precision' in type && type.precision !== undefined)
  );
}

function nativeCast(sql: string, from: SqlType, to: SqlType, callback: () => string): string | undefined {
  const plain = `CAST(${sql} AS ${duckdbType(to)})`;
  const exact = digitsOf(from);
  const toText = isString(to) && !hasModifier(to);
  if (from.kind === 'bpchar' && toText && to.kind !== 'bpchar') return `rtrim(${sql}, ' ')`;
  if (toText && from.kind !== 'array' && duckdbType(from) === 'VARCHAR') return sql;
  if (exact && (toText || (to.kind === 'numeric' && !hasModifier(to)))) return numberText(sql, from);
  if (from.kind === 'numeric' && to.kind === 'numeric' && !hasModifier(to)) return sql;
  // A value that does not fit goes to JavaScript, which raises PostgreSQL's error.
  const checked = (value: string): string =>
    keepsValue(from, to) ? plain : `COALESCE(TRY_CAST(${value} AS ${duckdbType(to)}), ${callback()})`;
  if (exact && isInteger(to)) return checked(sql);
  // DuckDB lets a value that rounds up overflow its DECIMAL unnoticed, so it rounds first.
  if (exact && isFixedNumeric(to)) {
    if (to.scale >= exact.scale) return checked(sql);
    return exact.whole + exact.scale < 38
      ? checked(`round(CAST(${sql} AS DECIMAL(38,${exact.scale})), ${to.scale})`)
      : undefined;
  }
  if (exact && isFloat(to)) {
    const roundsOnce = isInteger(from) || (to.kind === 'float8' && exact.whole + exact.scale <= 15);
    return roundsOnce ? plain : `CAST(CAST(${sql} AS VARCHAR) AS ${duckdbType(to)})`;
  }
  if (from.kind === 'float4' && to.kind === 'float8') return plain;
  if (isFloat(from) && isInteger(to))
    return `CASE WHEN abs(${sql}) < ${to.kind === 'int2' ? 32e3 : 2e9} THEN ${plain} ELSE ${callback()} END`;
  if (
    (from.kind === 'bool' && (toText || to.kind === 'int4')) ||
    (from.kind === 'int4' && to.kind === 'bool')
  )
    return plain;
  if (from.kind === 'date' && toText)
    return `CASE WHEN year(${sql}) BETWEEN 1 AND 9999 THEN ${plain} ELSE ${callback()} END`;
  if ([from, to].every(({ kind }) => kind === 'date' || kind.startsWith('timestamp'))) return plain;
  if (isString(from) && to.kind === 'numeric' && !hasModifier(to)) {
    return String.raw`CASE WHEN regexp_full_match(${sql}, '(0|[1-9]\d{0,99})(\.\d{1,99})?') THEN ${sql} ELSE ${callback()} END`;
  }
  const spelling = isString(from) || from.kind === 'numeric' ? commonSpelling(to) : undefined;
  if (spelling === undefined) return undefined;
  const shape = isFixedNumeric(to)
    ? String.raw`-?\d{1,18}${to.scale > 0 ? String.raw`(\.\d{1,${to.scale}})?` : ''}`
    : spelling;
  return `COALESCE(CASE WHEN regexp_full_match(${sql}, '${shape}') THEN TRY_${plain} END, ${callback()})`;
}

export function duckdbCast(
  sql: string,
  { operand: { type: from }, type: to, zone = 'UTC' }: ExpressionOf<'cast'>,
): string {
  const rules = timeZone(zone);
  const callback = (): string =>
    writeCallback(
      `cast in ${zone}`,
      {
        args: [from],
        result: to,
        evaluate: ([value = null]) => (value === null ? null : fitted(castValue(value, from, to, rules), to)),
      },
      [sql],
    );
  return (zone === 'UTC' ? nativeCast(sql, from, to, callback) : undefined) ?? callback();
}
