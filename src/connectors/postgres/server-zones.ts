/** Which `TimeZone` stands for the client's at a server, whose zone data may be older, newer or smaller than Node's. */
import { nodesOf } from '../../sql/plan/traverse.js';
import { findTimeZone, presentOffset, UTC, type TimeZone } from '../../sql/values/time-zone.js';
import type { ReadContext } from '../contract.js';
import type { SqlStatement } from '../sql/driver.js';
import type { Query } from './wire-query.js';

/** Trying a name instead would fail the transaction that it is tried in. */
const ZONE_NAMES = { text: 'select name from pg_timezone_names order by name' };

/** A server takes an abbreviation such as JST only together with its offset, which POSIX counts westwards. */
function withOffset(name: string, offset: number): string {
  const clock = new Date(Math.abs(offset) * 1000).toISOString().slice(11, 16);
  return `<${name.replace(/.*\//, '')}>${offset > 0 ? '-' : '+'}${clock}`;
}

/** A write has no plan here, and may run defaults and triggers. */
function mayUseZone({ plan, keeping }: Partial<SqlStatement>): boolean {
  const scanned = plan && nodesOf(plan).flatMap((node) => (node.kind === 'scan' ? [node.table] : []));
  return (scanned ?? keeping?.tables)?.some(({ readsByZone }) => readsByZone) ?? true;
}

/** One for all the connections of a source. It asks for the server's zones once, when a client first uses a region. */
export class ServerZones {
  private names?: readonly string[];
  /** The server's name for each zone that was used, by the client's name for it. */
  private readonly found = new Map<string, string | undefined>();

  constructor(private readonly source: string) {}

  /** Gives a notice when the statement may not get what it would in the client's zone. */
  async choose(
    { timeZone: zone = UTC, notice }: ReadContext,
    statement: Partial<SqlStatement>,
    ask: (query: Query) => Promise<readonly { name: string }[]>,
  ): Promise<string> {
    if (zone.offset !== undefined)
      return /^(Etc\/)?(UTC|GMT)$|\d/i.test(zone.name) ? zone.name : withOffset(zone.name, zone.offset);
    if (zone.region !== undefined) {
      this.names ??= (await ask(ZONE_NAMES)).map(({ name }) => name);
      if (!this.found.has(zone.name)) this.found.set(zone.name, this.find(zone));
    }
    const known = this.found.get(zone.name);
    if (known !== undefined) return known;
    if (mayUseZone(statement))
      notice(
        `source "${this.source}" has no time zone ${zone.name} and runs at its present offset, so local times that it computes for other seasons or years may be off`,
        "Set TimeZone to a name in the source's pg_timezone_names, or update its time zone data.",
      );
    return withOffset(zone.name, presentOffset(zone));
  }

  /** For when the server turns out to have other zones than it listed. */
  forget(): void {
    this.names = undefined;
    this.found.clear();
  }

  private find({ name, region }: TimeZone): string | undefined {
    const { names = [] } = this;
    return (
      names.find((each) => each.toLowerCase() === name.toLowerCase()) ??
      names.find((each) => each === region) ??
      names.find((each) => each.includes('/') && findTimeZone(each)?.region === region)
    );
  }
}
