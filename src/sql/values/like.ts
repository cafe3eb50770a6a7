/** The patterns of LIKE. */
import { NirvError, SqlState } from '../errors.js';

export const ANY_RUN = Symbol('%');
export const ANY_ONE = Symbol('_');
type LikeToken = string | typeof ANY_RUN | typeof ANY_ONE;

/** A pattern's wildcards and plain characters. An empty token stands for an escape with nothing after it. */
export function likeTokens(pattern: string): LikeToken[] {
  return Array.from(pattern.matchAll(/\\?./gsu), ([token]) =>
    token === '%' ? ANY_RUN : token === '_' ? ANY_ONE : token.replace(/^\\/, ''),
  );
}

/** After a mismatch it returns to the last `%` alone, so no pattern takes exponential time. */
export function like(text: string, pattern: string): boolean {
  const [characters, tokens] = [[...text], likeTokens(pattern)];
  let [at, next, runAt, afterRun] = [0, 0, 0, -1];
  while (at < characters.length) {
    const token = tokens[next];
    if (token === '')
      throw new NirvError(SqlState.invalidEscapeSequence, 'LIKE pattern must not end with escape character');
    if (token === ANY_RUN) [runAt, afterRun] = [at, ++next];
    else if (token === ANY_ONE || token === characters[at]) [at, next] = [at + 1, next + 1];
    else if (afterRun < 0) return false;
    else [at, next] = [++runAt, afterRun];
  }
  return tokens.slice(next).every((token) => token === ANY_RUN);
}
