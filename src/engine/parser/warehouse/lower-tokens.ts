import { unsupported } from '../../../sql/errors.js';
import { quoteIdentifier, quoteString } from '../../../sql/writer/quote.js';
import { keyOf, type Token } from '../tokens.js';
import type { Lowering } from './functions.js';

const REFUSED = ['TRY_CAST', 'MATCH_RECOGNIZE', 'PIVOT', 'UNPIVOT'];
const HAS_ZONE = /:\d\d(\.\d+)? *([+-]\d|[a-z])/i;

/** For each token, what PostgreSQL's dialect has in its place. */
export function lowerTokens(tokens: readonly Token[], lowering: Lowering): string[] {
  let parameters = 0;
  return tokens.map((token, index) => {
    const { kind, value } = token;
    const [before, key, next] = [keyOf(tokens[index - 1]), keyOf(token), tokens[index + 1]];
    const own = lowering.token(token, before);
    if (own !== undefined) return own;
    if (kind === 'parameter') return `$${value === '?' ? ++parameters : value.slice(1)}`;
    if (kind === 'quoted') return quoteIdentifier(value);
    if (kind === 'hex') return `'\\x${value}'::bytea`;
    // A decimal literal has the digits that it is written with.
    if (kind === 'string')
      return before === 'DECIMAL' && /^[+-]?\d+(\.\d+)?$/.test(value)
        ? `(${value.includes('.') ? value : `${value}.`})`
        : quoteString(value);
    if (key === 'DECIMAL' && next?.kind === 'string') return '';
    if (key === 'TIMESTAMP' && next?.kind === 'string' && HAS_ZONE.test(next.value)) return 'timestamptz';
    if (REFUSED.includes(key) && before !== '.' && keyOf(next) === '(') throw unsupported(key);
    // PostgreSQL writes these without brackets.
    const isNiladic = (at: number): boolean =>
      /^(CURRENT_(DATE|TIME|TIMESTAMP|USER|ROLE)|LOCALTIMESTAMP)$/.test(keyOf(tokens[at])) &&
      keyOf(tokens[at + 1]) === '(' &&
      keyOf(tokens[at + 2]) === ')';
    return isNiladic(index - 1) || isNiladic(index - 2) ? '' : value;
  });
}
