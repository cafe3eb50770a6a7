import { restricts, splitMask, splitPattern } from '../../security/access.js';
import { NirvError, SqlState } from '../../sql/errors.js';
import type { Engine } from '../engine.js';
import { objectsOf } from './guard.js';

/**
 * Finds row filters and masks that name no real table, and so would hide nothing. A source that is down cannot be
 * checked, and is skipped.
 */
export async function unmatchedRestrictions(engine: Engine): Promise<string[]> {
  const slips: string[] = [];
  for (const [role, { row_filters, masks }] of Object.entries(engine.config.security.roles)) {
    for (const pattern of new Set([
      ...Object.keys(row_filters),
      ...Object.keys(masks).map((key) => splitMask(key)[0]),
    ])) {
      if (splitPattern(pattern).join().includes('*')) continue;
      const matches = await engine.describeTable(pattern).then(
        ({ connector, table }) =>
          objectsOf(table, true).every((names) => restricts(pattern, connector, names)),
        (error: unknown) => !(error instanceof NirvError && error.code === SqlState.undefinedTable),
      );
      if (!matches) slips.push(`role "${role}" restricts "${pattern}", which is not the name of a table`);
    }
  }
  return slips;
}
