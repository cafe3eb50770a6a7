import { unsupported } from '../../../sql/errors.js';
import { swapCase } from '../../../sql/values/letter-case.js';
import { quoteIdentifier, quoteString } from '../../../sql/writer/quote.js';
import type { Flavour } from '../statement.js';
import { keyOf, type Token } from '../tokens.js';

const REFUSED = ['TRY_CAST', 'QUALIFY', 'MATCH_RECOGNIZE', 'PIVOT', 'UNPIVOT'];
const HAS_ZONE = /:\d\d(\.\d+)? *([+-]\d|[a-z])/i;

/** For each token, what PostgreSQL's dialect has in its place. */
export function lowerTokens(tokens: readonly Token[], flavour: Flavour): string[] {
  let parameters = 0;
  return tokens.map((token, index) => {
    const { kind, value } = token;
    const [before, key, next] = [keyOf(tokens[index - 1]), keyOf(token), tokens[index + 1]];
    if (kind === 'parameter') return `$${value === '?' ? ++parameters : value.slice(1)}`;
    if (kind === 'quoted') return quoteIdentifier(flavour === 'snowflake' ? swapCase(value) : value);
    if (kind === 'hex') return `'\\x${value}'::bytea`;
    if (kind === 'number') return flavour === 'trino' && /e/i.test(value) ? `${value}::float8` : value;
    // A decimal literal has the digits that it is written with.
    if (kind === 'string')
      return before === 'DECIMAL' && /^[+-]?\d+(\.\d+)?$/.test(value)
        ? `(${value.includes('.') ? value : `${value}.`})`
        : quoteString(value);
    if (key === 'DECIMAL' && next?.kind === 'string') return '';
    if (key === 'TIMESTAMP' && next?.kind === 'string' && HAS_ZONE.test(next.value)) return 'timestamptz';
    if (
      REFUSED.includes(key) &&
      before !== '.' &&
      (key === 'QUALIFY' ? flavour === 'snowflake' : keyOf(next) === '(')
    )
      throw unsupported(key);
    if (key === ':' && flavour === 'snowflake')
      throw unsupported('a path after a colon', { hint: "Use get_path(value, 'a.b')." });
    if (key === 'MINUS' && flavour === 'snowflake') return 'EXCEPT';
    // PostgreSQL writes these without brackets.
    const isNiladic = (at: number): boolean =>
      /^(CURRENT_(DATE|TIME|TIMESTAMP|USER|ROLE)|LOCALTIMESTAMP)$/.test(keyOf(tokens[at])) &&
      keyOf(tokens[at + 1]) === '(' &&
      keyOf(tokens[at + 2]) === ')';
    return isNiladic(index - 1) || isNiladic(index - 2) ? '' : value;
  });
}
