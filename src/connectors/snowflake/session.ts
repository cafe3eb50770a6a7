/** Where and in which time zone a statement runs, as the SQL API names them. */
import { swapCase } from '../../sql/values/letter-case.js';
import type { ReadContext } from '../contract.js';
import { portableZone } from '../sql/portable-zone.js';

/** The API takes a name exactly as it is stored. One in lower case is folded, as SQL would, unless it is in quotes. */
export function storedName(given: string): string {
  const quoted = /^"(.+)"$/s.exec(given)?.[1];
  return quoted?.replaceAll('""', '"') ?? (/[A-Z]/.test(given) ? given : swapCase(given));
}

/** Snowflake takes only IANA's names. Those for fixed offsets are in whole hours, and count westwards. */
export function sessionZone(context: ReadContext, source: string): string {
  return portableZone(context, source, (seconds) => {
    const hours = seconds / 3600;
    const isNamed = Number.isInteger(hours) && hours >= -12 && hours <= 14;
    return isNamed ? `Etc/GMT${hours > 0 ? '-' : '+'}${Math.abs(hours)}` : undefined;
  });
}
