/** SQLite's `localtime` and `utc` modifiers go by the process's time zone, which the C library reads from TZ. */
import type Database from 'better-sqlite3';
import { presentOffset, timeZone } from '../../../sql/values/time-zone.js';

const SEASON_SECONDS = 91 * 86_400;
const OFFSET = "SELECT unixepoch(:at, 'unixepoch', 'localtime') - :at";

/** The zone that the process is known to be in. */
let entered: string | undefined;

/** Makes it the process's zone. False when the system lacks its rules, so that only some dates come out right. */
export function enterZone(database: Database.Database, name: string): boolean {
  if (entered === name) return true;
  const zone = timeZone(name);
  const now = Math.floor(Date.now() / 1000);
  const probes = Array.from(
    { length: Math.floor(now / SEASON_SECONDS) + 4 },
    (_, season) => season * SEASON_SECONDS,
  );
  const offsetAt = database.prepare<{ at: number }, bigint>(OFFSET).pluck();
  const missesWith = (setting: string): number => {
    process.env.TZ = setting;
    return probes.filter((at) => Number(offsetAt.get({ at })) !== zone.offsetAt(at)).length;
  };

  // POSIX counts westwards.
  const offset = presentOffset(zone);
  const fixed = `LOCAL${offset > 0 ? '-' : '+'}${new Date(Math.abs(offset) * 1000).toISOString().slice(11, 19)}`;
  const names = zone.region === undefined ? [] : [zone.name, zone.region];
  let best = { setting: fixed, misses: Infinity };
  for (const setting of new Set([fixed, ...names])) {
    const misses = missesWith(setting);
    if (misses < best.misses) best = { setting, misses };
    if (misses === 0) break;
  }
  process.env.TZ = best.setting;
  entered = best.misses === 0 ? name : undefined;
  return best.misses === 0;
}
