/**
 * Which `time_zone` stands for the client's. The zone's name gives its rules for all dates, but the server needs
 * its zone tables, and cannot tell apart the two instants of a repeated hour. The zone's present offset keeps
 * every instant exact, and is right for now() and curdate(), but not for a date in another season.
 */
import type { Table } from '../../sql/plan/table.js';
import { floorDivide, MICROS_PER_DAY } from '../../sql/values/calendar.js';
import { pad } from '../../sql/values/datetime-text.js';
import { presentOffset, UTC, type TimeZone } from '../../sql/values/time-zone.js';
import type { ReadContext } from '../contract.js';
import type { MysqlConnection } from './connection.js';
import { UTC_OFFSET } from './session-settings.js';

export type ZoneContext = Pick<ReadContext, 'signal' | 'notice' | 'timeZone'>;

export interface SessionZone {
  readonly name: string;
  /** Seconds east of UTC. Absent when it goes by the zone's rules. */
  readonly offset?: number;
}

/** What a statement asks of its zone. */
export interface ZoneNeeds {
  /** The view or table that may compute with local times other than the present one. */
  readonly computing?: Table;
  /** The instants that it gives the server. `unknown` when some that nirv cannot see would pass through local time. */
  readonly instants: readonly bigint[] | 'unknown';
}

const DAY = 86_400;
/** The last whole day that every server's TIMESTAMP holds. */
const LAST_DAY = Math.floor(2 ** 31 / DAY) - 2;
/** No zone has changed its offset only for a time shorter than this. */
const SAMPLE_DAYS = 20;
/** Every server takes offsets up to this one. */
const USUAL_OFFSET = 12 * 3600;
const DAYS_PER_QUERY = 500;

const LOAD_TABLES = "Load the server's time zone tables, with mysql_tzinfo_to_sql or mariadb-tzinfo-to-sql.";
const REPEATED_HOUR =
  "With the zone's rules, the server could mistake a TIMESTAMP of the hour that repeats when clocks go back.";

const steady = new WeakMap<TimeZone, boolean>();

/** Whether it has one offset for all the instants that a TIMESTAMP holds. */
function isSteady(zone: TimeZone): boolean {
  if (zone.offset !== undefined) return true;
  let answer = steady.get(zone);
  if (answer !== undefined) return answer;
  answer = true;
  for (let day = 0; answer && day < LAST_DAY; day += SAMPLE_DAYS)
    answer = zone.offsetAt(day * DAY) === zone.offsetAt(0);
  steady.set(zone, answer);
  return answer;
}

export function isUtc({ timeZone = UTC }: ZoneContext): boolean {
  return timeZone.offsetAt(0) === 0 && isSteady(timeZone);
}

function offsetName(offset: number): string {
  const minutes = Math.floor(Math.abs(offset) / 60);
  return `${offset < 0 ? '-' : '+'}${pad(Math.floor(minutes / 60))}:${pad(minutes % 60)}`;
}

/** Whether no clock change is near any of the instants. The server's rules decide, as they may not be Node's. */
async function areUnambiguous(
  connection: MysqlConnection,
  zone: string,
  instants: readonly bigint[],
  signal: AbortSignal,
): Promise<boolean> {
  const days = [...new Set(instants.map((instant) => Number(floorDivide(instant, MICROS_PER_DAY))))];
  if (days.some((day) => day < 1 || day > LAST_DAY)) return false;
  const local = (hours: number): string =>
    `CONVERT_TZ(TIMESTAMP '1970-01-01 00:00:00' + INTERVAL (n * 24 + ${hours}) HOUR, '+00:00', ?)`;
  for (let start = 0; start < days.length; start += DAYS_PER_QUERY) {
    const list = days.slice(start, start + DAYS_PER_QUERY).map((day) => `SELECT ${day} AS n`);
    const sql = `SELECT 1 FROM (${list.join(' UNION ALL ')}) AS days
      WHERE ${local(-3)} + INTERVAL 30 HOUR <> ${local(27)} LIMIT 1`;
    if ((await connection.query(sql, [zone, zone], signal)).rows.length > 0) return false;
  }
  return true;
}

async function nameAtServer(
  connection: MysqlConnection,
  { name, region }: TimeZone,
  signal: AbortSignal,
): Promise<string | undefined> {
  if (region === undefined) return undefined;
  for (const each of new Set([name, region])) if (await connection.knowsZone(each, signal)) return each;
  return undefined;
}

/** Gives a notice when the statement may not get what it would in the client's zone. */
export async function chooseZone(
  connection: MysqlConnection,
  source: string,
  { computing, instants }: ZoneNeeds,
  { timeZone: zone = UTC, signal, notice }: ZoneContext,
): Promise<SessionZone> {
  const needsRules = computing !== undefined && !isSteady(zone);
  const known = needsRules ? await nameAtServer(connection, zone, signal) : undefined;
  if (known && instants !== 'unknown' && (await areUnambiguous(connection, known, instants, signal)))
    return { name: known };

  const offset = presentOffset(zone);
  const name = offsetName(offset);
  if (offset % 60 !== 0 || (Math.abs(offset) > USUAL_OFFSET && !(await connection.knowsZone(name, signal)))) {
    notice(
      `source "${source}" cannot be set to the time zone ${zone.name}, so its views and defaults run in UTC`,
    );
    return { name: UTC_OFFSET, offset: 0 };
  }
  if (needsRules)
    notice(
      `${source}.${computing.name} runs at ${name}, the present offset of ${zone.name}, so local times that it computes for other seasons or years may be off`,
      known ? REPEATED_HOUR : zone.region ? LOAD_TABLES : 'Set TimeZone to a region, such as Europe/Moscow.',
    );
  return { name, offset };
}
