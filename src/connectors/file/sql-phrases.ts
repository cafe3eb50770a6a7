/** Phrases of DuckDB's SQL that the readers share. */
import { constant } from '../../sql/plan/expression.js';
import type { SqlType } from '../../sql/types/sql-type.js';
import { duckdbCast } from '../../sql/dialects/duckdb/casts.js';
import { quoteString } from '../../sql/writer/quote.js';

/** A cast with PostgreSQL's meaning, in UTC. */
export function castTo(value: string, from: SqlType, type: SqlType): string {
  return duckdbCast(value, { kind: 'cast', operand: constant(null, from), type });
}

export function matches(value: string, pattern: string): string {
  return `regexp_full_match(${value}, ${quoteString(pattern)})`;
}

export function replaceAll(value: string, pattern: string, replacement: string): string {
  return `regexp_replace(${value}, ${quoteString(pattern)}, ${quoteString(replacement)}, 'g')`;
}

/** A struct of the pattern's groups, each empty where it did not match. */
export function extract(value: string, pattern: string, groups: readonly string[]): string {
  return `regexp_extract(${value}, ${quoteString(`^${pattern}$`)}, ${stringList(groups)})`;
}

export function stringList(items: readonly string[]): string {
  return `[${items.map(quoteString).join(', ')}]`;
}

/** Computes `value` once for a `body` that calls it `name`. */
export function letIn(name: string, value: string, body: string): string {
  return `list_transform([${value}], lambda ${name}: ${body})[1]`;
}

/** An instant as a TIMESTAMP in UTC. A cast gives the same, but goes through a calendar for every value. */
export function inUtc(instant: string): string {
  return `CASE WHEN isfinite(${instant}) THEN make_timestamp(epoch_us(${instant})) ELSE CAST(${instant} AS TIMESTAMP) END`;
}

/**
 * Negatives such as `(12.50)` and `12.50-`. The decimal mark is required: `(1)` may be a footnote, and
 * `65-` a range.
 */
const ACCOUNTING_NEGATIVE = "^\\((\\d[\\d.,' ]*[.,]\\d+)\\)$|^(\\d[\\d.,' ]*[.,]\\d+)-$";

/** Prepares text to be read as a number, date or boolean: trimmed, with ASCII spaces and signs, and NULL if blank. */
export function tidied(text: string): string {
  const trimmed = `trim(translate(${text}, '\t\u00a0\u202f\u2212', '   -'))`;
  const tidy = `nullif(${replaceAll(trimmed, ACCOUNTING_NEGATIVE, '-\\1\\2')}, '')`;
  return `CASE WHEN ${matches(text, '[-+]?\\w([ -~]*\\w)?')} THEN ${text} ELSE ${tidy} END`;
}
