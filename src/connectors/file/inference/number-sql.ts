import { quoteString } from '../../../sql/writer/quote.js';
import { extract, letIn, matches, replaceAll } from '../sql-phrases.js';
import type { DecimalMark } from './number-shapes.js';

/** A number without its thousands separators, and with a point for its decimal mark. */
export function ungrouped(value: string, mark: DecimalMark): string {
  const separators = [mark === '.' ? ',' : '.', ' ', "'", '’'];
  const digits = separators.reduce((sql, each) => `replace(${sql}, ${quoteString(each)}, '')`, value);
  return mark === '.' ? digits : `replace(${digits}, ',', '.')`;
}

/**
 * An ungrouped number as PostgreSQL prints it. The point is moved as text, since DuckDB's casts refuse
 * some exponents and stop at 38 digits.
 */
export function spelledOut(value: string): string {
  const parts = extract('number', '(-?)\\+?(\\d*)\\.?(\\d*)(?:[eE]([+-]?\\d+))?', [
    'sign',
    'whole',
    'fraction',
    'power',
  ]);
  const point = '(length(part.whole) + coalesce(TRY_CAST(part.power AS INT), 0))';
  const digits = '(part.whole || part.fraction)';
  const padded = `(repeat('0', 1 - ${point}) || ${digits} || repeat('0', ${point} - length(${digits})))`;
  const sign = `CASE WHEN trim(${digits}, '0') = '' THEN '' ELSE part.sign END`;
  const pointed = `left(${padded}, greatest(${point}, 1)) || '.' || substr(${padded}, greatest(${point}, 1) + 1)`;
  const finite = `${sign} || rtrim(${replaceAll(pointed, '^0+(\\d)', '\\1')}, '.')`;
  return letIn(
    'number',
    value,
    `CASE WHEN lower(number) = 'nan' THEN 'NaN' WHEN ${matches('number', '(?i)\\+?inf.*')} THEN 'Infinity' ` +
      `WHEN ${matches('number', '(?i)-inf.*')} THEN '-Infinity' ELSE ${letIn('part', parts, finite)} END`,
  );
}
