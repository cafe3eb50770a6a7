/** Functions on embeddings, which PostgreSQL does not have. */
import { NirvError, SqlState } from '../errors.js';
import { scalar, type Definition } from './definition.js';

/** NULL when either has no direction. */
function cosineSimilarity(a: readonly (number | null)[], b: readonly (number | null)[]): number | null {
  if (a.length !== b.length)
    throw new NirvError(
      SqlState.arraySubscriptError,
      `cannot compare vectors of ${a.length} and ${b.length} dimensions`,
    );
  const dot = (x: typeof a, y: typeof a): number =>
    x.reduce<number>((sum, each, index) => sum + (each ?? 0) * (y[index] ?? 0), 0);
  const lengths = Math.sqrt(dot(a, a)) * Math.sqrt(dot(b, b));
  return a.includes(null) || b.includes(null) || lengths === 0
    ? null
    : Math.max(-1, Math.min(1, dot(a, b) / lengths));
}

export const VECTORS: readonly Definition[] = [
  scalar('cosine_similarity', ['float8[]', 'float8[]'], 'float8', (a, b) => cosineSimilarity(a, b)),
];
