import { presentOffset, UTC } from '../../sql/values/time-zone.js';
import type { ReadContext } from '../contract.js';

/**
 * The client's zone as a source can be told it: a region's IANA name, or what `fixed` makes of seconds east of UTC.
 * The client's own name for it will not do: PostgreSQL ignores case, counts `UTC+3` westwards, and takes `CET` for a region with summer time.
 */
export function portableZone(
  { timeZone = UTC, notice }: ReadContext,
  source: string,
  fixed: (seconds: number) => string | undefined,
): string {
  if (timeZone.region !== undefined) return timeZone.region;
  const offset = presentOffset(timeZone);
  const name = offset === 0 ? 'UTC' : fixed(offset);
  if (name === undefined)
    notice(
      `source "${source}" has no time zone "${timeZone.name}", so its own views and policies run in UTC`,
      'Set TimeZone to a region, such as Asia/Kolkata.',
    );
  else if (timeZone.offset === undefined)
    notice(
      `source "${source}" runs its own views and policies at the present offset of ${timeZone.name}, so local times that they compute for other years may be off`,
      'Set TimeZone to a region, such as Europe/Moscow.',
    );
  return name ?? 'UTC';
}
