/** A `*.sweep.test.ts` file runs whole in `npm run test:full`. `npm test` runs a part of it, the same each time. */
import { seeded } from '../differential/random.js';

const IS_WHOLE = import.meta.env.MODE === 'full';

/** How many cases to generate. */
export const sweepSize = (short: number, whole: number): number => (IS_WHOLE ? whole : short);

/** All the cases, or in `npm test` about `share` of them. */
export function sweepOf<T>(cases: readonly T[], share: number): T[] {
  const { chance } = seeded(1);
  return cases.filter(() => IS_WHOLE || chance(share));
}
