import { UTC } from '../../sql/values/time-zone.js';
import type { ReadContext } from '../contract.js';

/** A region has more than one offset among these days: it kept local mean time in 1800, or has summer time. */
const SAMPLES = ['1800-01-01', '2020-01-01', '2020-07-01'].map((day) => Date.parse(day) / 1000);

/**
 * The client's zone as a source can be told it: a region's IANA name, or what `fixed` makes of seconds east of UTC.
 * The client's own name for it will not do: PostgreSQL ignores case, counts `UTC+3` westwards, and gives `CET` no summer time.
 */
export function portableZone(
  { timeZone = UTC, notice }: ReadContext,
  source: string,
  fixed: (seconds: number) => string | undefined,
): string {
  const [offset = 0, ...others] = SAMPLES.map((seconds) => timeZone.offsetAt(seconds));
  if (others.some((other) => other !== offset))
    return new Intl.DateTimeFormat('en-US', { timeZone: timeZone.name }).resolvedOptions().timeZone;
  const name = offset === 0 ? 'UTC' : fixed(offset);
  if (name === undefined)
    notice(
      `source "${source}" has no time zone "${timeZone.name}", so its own views and policies run in UTC`,
      'Set TimeZone to a region, such as Asia/Kolkata.',
    );
  return name ?? 'UTC';
}
