/**
 * Runs the server's views, virtual columns, defaults and triggers in the client's time zone. Plans are offered
 * as for UTC, so one that needs another zone is written again here.
 */
import type { RowChange, WholeChange } from '../../sql/plan/change.js';
import type { Plan, PlanOf } from '../../sql/plan/nodes.js';
import type { Table } from '../../sql/plan/table.js';
import { nodesOf, subqueriesIn } from '../../sql/plan/traverse.js';
import type { Value } from '../../sql/values/value.js';
import { writeChange, type Store } from '../../sql/writer/change.js';
import type { Dialect } from '../../sql/writer/dialect.js';
import { writeStatement, type RemoteStatement } from '../../sql/writer/statement.js';
import type { Batches, ReadContext } from '../contract.js';
import type { SqlStatement } from '../sql/driver.js';
import type { MysqlSource } from './address.js';
import type { MysqlTable } from './catalog.js';
import type { MysqlConnection, ZonedStatement } from './connection.js';
import type { Wording } from './row-statements.js';
import { UTC_OFFSET } from './session-settings.js';
import { chooseZone, isUtc, type SessionZone, type ZoneContext, type ZoneNeeds } from './session-zone.js';
import { STORAGE } from './storage.js';
import { holdsInstants, readsInstants, zonedDialect } from './zoned-dialect.js';

/** What a session needs to know of its driver. */
export interface SessionDriver {
  readonly source: MysqlSource;
  readonly isMariadb: boolean;
  dialect(): Dialect;
}

type Scan = PlanOf<'scan'>;

function scansOf(plans: readonly Plan[]): Scan[] {
  return plans.flatMap(nodesOf).filter((node) => node.kind === 'scan');
}

function isZoned({ table, columns }: Scan): boolean {
  const { isSourceView = false, zonedColumns = [] }: MysqlTable = table;
  return isSourceView || columns.some(({ source }) => zonedColumns.includes(source.name));
}

function scansInstants({ columns }: Scan): boolean {
  return columns.some(({ source }) => holdsInstants(source));
}

function writingByZone(table: MysqlTable): Table | undefined {
  return table.writesByZone ? table : undefined;
}

/** Turns a time in UTC into the local time that a TIMESTAMP column must be given. */
function storeIn({ offset }: SessionZone): Store {
  return (sql, _, column) => {
    if (!holdsInstants(column) || offset === 0) return sql;
    const utc = `CAST(${sql} AS DATETIME(6))`;
    return offset === undefined
      ? `CONVERT_TZ(${utc}, '+00:00', @@time_zone)`
      : `(${utc} + INTERVAL ${offset} SECOND)`;
  };
}

/** What a change reads, and the instants that it stores. */
function partsOf(change: WholeChange): { plans: Plan[]; instants: ZoneNeeds['instants'] } {
  if (change.kind === 'insert')
    return { plans: [change.rows], instants: change.columns.some(holdsInstants) ? 'unknown' : [] };
  const values = change.settings.flatMap(({ expression }) => expression ?? []);
  const stored = change.settings.flatMap(
    ({ column, expression }) => (holdsInstants(column) && expression) || [],
  );
  const constants = stored.flatMap((each) => (each.kind === 'constant' ? [each.value] : []));
  return {
    plans: [change.scan, ...[change.condition, ...values].flatMap(subqueriesIn)],
    instants:
      constants.length < stored.length ? 'unknown' : constants.filter((each) => typeof each === 'bigint'),
  };
}

export class ZonedSession {
  constructor(
    private readonly driver: SessionDriver,
    private readonly connection: MysqlConnection,
  ) {}

  async *read(statement: SqlStatement, context: ReadContext): Batches {
    const scans = statement.plan && scansOf([statement.plan]);
    const runsSourceCode = scans?.some(({ table }) => (table as MysqlTable).isSourceView) ?? true;
    const zoned = await this.forQuery(statement, context);
    // The zoned dialect reads a TIMESTAMP by its seconds since 1970, which no zone changes.
    const needsZone = runsSourceCode && scans?.some(scansInstants) && !readsInstants(zoned.text);
    yield* this.connection.read(
      { ...zoned, runsSourceCode, needsZoneFrom: needsZone ? 0 : undefined },
      context,
    );
  }

  /** `inUtc` is the change as it was written for UTC. */
  async forChange(
    change: WholeChange,
    inUtc: RemoteStatement,
    context: ZoneContext,
  ): Promise<ZonedStatement> {
    if (isUtc(context)) return { ...inUtc, timeZone: UTC_OFFSET };
    const { plans, instants } = partsOf(change);
    const dialect = zonedDialect(this.driver.dialect());
    const computing = scansOf(plans).find(isZoned)?.table ?? writingByZone(change.table);
    const isBlurred = computing && this.blursInstants(writeChange(change, dialect, STORAGE.store));
    const zone = await this.choose({ computing, instants: isBlurred ? 'unknown' : instants }, context);
    return {
      ...(zone.offset === 0 ? inUtc : writeChange(change, dialect, storeIn(zone))),
      timeZone: zone.name,
    };
  }

  /** How to write the statements for these rows of a change. */
  async forRows(
    { table, key, columns }: Pick<RowChange, 'table' | 'key' | 'columns'>,
    rows: readonly (readonly Value[])[],
    context: ZoneContext,
  ): Promise<Wording> {
    const places = [...key, ...columns].flatMap((column, place) => (holdsInstants(column) ? [place] : []));
    const instants = places
      .flatMap((place) => rows.map((row) => row[place]))
      .filter((each) => typeof each === 'bigint');
    const zone = await this.choose({ computing: writingByZone(table), instants }, context);
    const dialect = this.driver.dialect();
    return {
      dialect: zone.offset === 0 ? dialect : zonedDialect(dialect),
      store: storeIn(zone),
      timeZone: zone.name,
    };
  }

  private async forQuery(statement: SqlStatement, context: ZoneContext): Promise<ZonedStatement> {
    const { plan } = statement;
    if (!plan) return { ...statement, timeZone: UTC_OFFSET };
    const scans = scansOf([plan]);
    const computing = scans.find(isZoned)?.table;
    if (!computing || isUtc(context)) {
      const needsUtc = computing ?? scans.some(scansInstants);
      return { ...statement, timeZone: needsUtc ? UTC_OFFSET : undefined };
    }
    const zoned = writeStatement(plan, zonedDialect(this.driver.dialect()));
    const zone = await this.choose(
      { computing, instants: this.blursInstants(zoned) ? 'unknown' : [] },
      context,
    );
    return { ...(zone.offset === 0 ? statement : zoned), timeZone: zone.name };
  }

  /** MySQL passes a TIMESTAMP through local time on its way out of a view. MariaDB keeps the instant. */
  private blursInstants({ text }: RemoteStatement): boolean {
    return !this.driver.isMariadb && readsInstants(text);
  }

  private choose(needs: ZoneNeeds, context: ZoneContext): Promise<SessionZone> {
    return chooseZone(this.connection, this.driver.source.name, needs, context);
  }
}
