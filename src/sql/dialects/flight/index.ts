/** An unknown server behind Flight SQL. */
import { isFixedNumeric, type SqlType } from '../../types/sql-type.js';
import { Unrenderable, type Dialect } from '../../writer/dialect.js';
import { quoteString } from '../../writer/quote.js';
import { plainCall } from '../../writer/rendering.js';
import { isText, plainFrame, standardDialect, standardTypeName } from '../standard/index.js';

/** Flight SQL has no way to ask how a server compares text, or what it does with an overflow, so little is pushed down. */
export function flightDialect(hasBytewiseText: boolean): Dialect {
  const quote = (text: string): string => {
    if (text.includes('\\')) throw new Unrenderable('the server may read a backslash as an escape');
    return quoteString(text);
  };
  const computes = (type: SqlType): boolean =>
    standardTypeName(type) !== undefined && (hasBytewiseText || !isText(type));
  return standardDialect({
    name: 'flight',
    computes,
    correlates: false,
    frame: plainFrame,
    // A sum of 32- or 64-bit decimals may keep their width, and overflow.
    column: (sql, { type, nativeType }) =>
      isFixedNumeric(type) && /^decimal(32|64)$/.test(nativeType ?? '')
        ? { sql: `CAST(${sql} AS DECIMAL(38,${type.scale}))`, fetchBare: true }
        : { sql },
    aggregates: { 'sum(numeric)': plainCall() },
    quote,
  });
}
