import type { PrepareStatementInfo } from 'mysql2';
import { NirvError, present, SqlState, unsupported } from '../../sql/errors.js';
import type { RemoteStatement } from '../../sql/writer/statement.js';
import type { Batches, ReadContext } from '../contract.js';
import { closedError, type Pooled } from '../sql/connection-pool.js';
import { settlesWithin, unlessAborted } from '../../sql/runtime/deadline.js';
import type { Written } from '../writing.js';
import type { MysqlSource } from './address.js';
import type { Outage } from '../sql/outage.js';
import { bindParameter } from './bind-parameter.js';
import { decodeRows } from './decode-rows.js';
import { connectionLost, isConnectionFailure, stateOf } from './errors.js';
import { Link, type TextResult } from './link.js';
import { packetBytes, packetTooLarge } from './packet-size.js';
import { RowQueue } from './row-queue.js';
import { isOverridden, pinning, sessionSettings, UTC_OFFSET } from './session-settings.js';

export interface Server {
  readonly mariadb: boolean;
  readonly version: string;
  /** Its `max_allowed_packet`. */
  readonly maxPacket: number;
}

export interface ZonedStatement extends RemoteStatement {
  /** The session's `time_zone` while it runs. Undefined when any will do. */
  readonly timeZone: string | undefined;
  /** Whether a statement that gives rows may run a view's functions or a trigger. */
  readonly runsSourceCode?: boolean;
  /** From this many rows on, its instants are wrong if a trigger or a function changes `time_zone` while it runs. */
  readonly needsZoneFrom?: number;
}

/** A firewall may drop a quiet connection without a word, so one that has rested this long is tested. */
const TRUSTED_MILLISECONDS = 10_000;
/** How long a healthy server takes, at most, over a statement that does nothing. */
const REPLY_SECONDS = 3;

/** Warnings that mean a value was cut, clamped or nulled for its size, or that rows are missing. */
const LOSSES = new Set([1260, 1264, 1265, 1301, 1406, 1690, 1916, 1931]);

/** The count of warnings that ends a result has 16 bits, and stops here. */
const MOST_WARNINGS = 65_535;

/** A place in the pool. It logs in when first used, and again when its link has died between statements. */
export class MysqlConnection implements Pooled {
  private link?: Link;
  private lastUsed = 0;
  private inSnapshot = false;
  private closed = false;
  private maxPacket = 0;
  /** The link's `time_zone`. Undefined while that is in doubt. */
  private timeZone?: string;
  private mariadb = false;
  /** Whether a reset gives the session that a login would. It does not run `init_connect` again. */
  private isResettable = false;
  /** Whether a trigger or a function may have run since the link was new or reset. */
  private ranSourceCode = false;
  /** Whether none can have run since the settings were last pinned. */
  private isPinned = true;

  constructor(
    private readonly source: MysqlSource,
    private readonly outage: Outage,
    private readonly onLogin: (server: Server) => void,
  ) {}

  async query(
    sql: string,
    values: readonly string[],
    signal: AbortSignal,
    timeZone?: string,
  ): Promise<TextResult> {
    signal.throwIfAborted();
    try {
      return await this.start(async (link) => {
        await this.enterZone(link, timeZone, signal);
        return link.query(sql, values);
      }, signal);
    } finally {
      await this.finish();
    }
  }

  /** Whether the server takes this name or offset as a `time_zone`. */
  async knowsZone(name: string, signal: AbortSignal): Promise<boolean> {
    if (this.timeZone === name) return true;
    const { rows } = await this.query("SELECT CONVERT_TZ('2001-01-01', '+00:00', ?)", [name], signal);
    return Boolean(rows[0]?.[0]);
  }

  async beginSnapshot(signal: AbortSignal): Promise<void> {
    try {
      await this.query('START TRANSACTION WITH CONSISTENT SNAPSHOT', [], signal);
      this.inSnapshot = true;
    } catch (error) {
      // After an abort, the transaction may have begun all the same.
      this.cut();
      throw error;
    }
  }

  /** Rolls back, and undoes what the source's triggers and functions have left in the session. Never throws. */
  async endSnapshot(): Promise<void> {
    const { link, inSnapshot, ranSourceCode } = this;
    this.inSnapshot = false;
    if (!(inSnapshot || ranSourceCode) || !link?.alive) return;
    const ending = ranSourceCode ? this.reset(link) : link.query('ROLLBACK');
    const ended = ending.catch(() => link.destroy());
    if (!(await settlesWithin(ended, REPLY_SECONDS))) link.destroy();
    link.rest();
  }

  async beginWriting(signal: AbortSignal): Promise<void> {
    try {
      await this.query('SET autocommit = 0', [], signal);
      this.inSnapshot = true;
    } catch (error) {
      this.cut();
      throw error;
    }
  }

  /** Rolls back what has not been committed. Never throws. */
  async endWriting(): Promise<void> {
    const isReset = this.ranSourceCode;
    await this.endSnapshot();
    if (!isReset && this.link?.alive)
      await this.query('SET autocommit = 1', [], AbortSignal.timeout(REPLY_SECONDS * 1000)).catch(() =>
        this.cut(),
      );
  }

  /** Notes that a trigger or a function may have changed the session. */
  distrustSession(): void {
    this.ranSourceCode = true;
    this.isPinned = false;
  }

  /** Gives up a link whose state is in doubt. The server rolls its transaction back. */
  cut(): void {
    this.link?.destroy();
  }

  async modify(statement: ZonedStatement, signal: AbortSignal): Promise<Written> {
    const parameters = statement.parameters.map(bindParameter);
    signal.throwIfAborted();
    try {
      const prepared = await this.prepare(statement, signal);
      const link = present(this.link);
      this.distrustSession();
      const { affectedRows, insertId, warningStatus } = await unlessAborted(
        link.modify(prepared, parameters),
        signal,
      );
      if (warningStatus > 0) await unlessAborted(this.checkWarnings(link), signal);
      await this.checkZone(link, statement, affectedRows, signal);
      return {
        count: affectedRows,
        generatedKey: insertId ? BigInt.asUintN(64, BigInt(insertId)) : undefined,
      };
    } finally {
      await this.finish();
    }
  }

  async *read(statement: ZonedStatement, context: ReadContext): Batches {
    const parameters = statement.parameters.map(bindParameter);
    const { signal } = context;
    signal.throwIfAborted();
    let queue: RowQueue | undefined;
    const stop = (): void => {
      queue?.discard();
      void this.link?.stop();
    };
    try {
      const prepared = await this.prepare(statement, signal);
      const link = present(this.link);
      const rows = (queue = new RowQueue(link));
      let [counted, count] = [link.bytesRead, 0];
      if (statement.runsSourceCode) this.distrustSession();
      const ended = rows.fill(link.execute(prepared, parameters, rows));
      if (signal.aborted) stop();
      // The reader may be resting between batches when the abort comes.
      signal.addEventListener('abort', stop);
      for (;;) {
        const block = await unlessAborted(rows.take(), signal);
        context.countBytes(link.bytesRead - counted);
        counted = link.bytesRead;
        // An abort empties the queue.
        signal.throwIfAborted();
        // Warnings are checked before the last rows, after which the reader may not ask again.
        const isLast = rows.isDrained;
        const warnings = isLast ? await ended : 0;
        if (warnings > 0) {
          const shown = await unlessAborted(this.checkWarnings(link), signal);
          if (shown < warnings || warnings === MOST_WARNINGS) this.noticeUnseenWarnings(context);
        }
        const batch = block && decodeRows(block, statement.columns);
        count += batch?.numRows ?? 0;
        if (isLast) await this.checkZone(link, statement, count, signal);
        if (batch) yield batch;
        signal.throwIfAborted();
        if (isLast) break;
      }
    } finally {
      signal.removeEventListener('abort', stop);
      queue?.discard();
      await this.finish();
    }
  }

  async close(): Promise<void> {
    this.closed = true;
    await this.link?.close();
  }

  private async pin(link: Link): Promise<void> {
    for (const setting of sessionSettings(this.mariadb, this.source.config.writable))
      await link.query(setting);
    [this.timeZone, this.isPinned, this.ranSourceCode] = [UTC_OFFSET, true, false];
  }

  private async reset(link: Link): Promise<void> {
    if (!this.isResettable) {
      await link.query('ROLLBACK');
      await link.close();
      return;
    }
    await link.reset();
    await this.pin(link);
  }

  private async checkZone(
    link: Link,
    { timeZone, needsZoneFrom = Infinity }: ZonedStatement,
    rows: number,
    signal: AbortSignal,
  ): Promise<void> {
    if (timeZone === undefined || rows < needsZoneFrom) return;
    const found = (await unlessAborted(link.query('SELECT @@time_zone'), signal)).rows[0]?.[0];
    if (found?.toLowerCase() === timeZone.toLowerCase()) return;
    throw unsupported(`a TIMESTAMP in a statement whose trigger or function changes time_zone`, {
      detail: `Source "${this.source.name}" went from ${timeZone} to ${found ?? ''} while it ran, which shifts the instants.`,
      hint: 'Have the trigger or function put time_zone back before it returns.',
    });
  }

  /** Gives the session the statement's zone, and its pinned settings again if they are in doubt. */
  private async enterZone(link: Link, wanted: string | undefined, signal: AbortSignal): Promise<void> {
    if (this.isPinned && (wanted === undefined || wanted === this.timeZone)) return;
    const timeZone = wanted ?? this.timeZone ?? UTC_OFFSET;
    const start = this.isPinned ? 'SET' : `${pinning(this.mariadb, this.source.config.writable)},`;
    this.timeZone = undefined;
    await link.query(`${start} time_zone = ?`, [timeZone]);
    [this.timeZone, this.isPinned] = [timeZone, true];
    // After an abort, the link may already be meant for another statement.
    signal.throwIfAborted();
  }

  private prepare(
    { text, parameters, timeZone }: ZonedStatement,
    signal: AbortSignal,
  ): Promise<PrepareStatementInfo> {
    const bytes = packetBytes(text, parameters);
    return this.start(async (link) => {
      if (bytes > this.maxPacket) throw packetTooLarge(this.source.name, bytes, this.maxPacket);
      await this.enterZone(link, timeZone, signal);
      const prepared = await link.prepare(text);
      if (signal.aborted) prepared.close();
      return prepared;
    }, signal);
  }

  /** Sends a statement's first command. Nothing has been delivered yet, so a stale link costs only a retry. */
  private async start<T>(command: (link: Link) => Promise<T>, signal: AbortSignal): Promise<T> {
    if (this.closed) throw closedError(this.source.name);
    const old = this.link;
    if (old?.alive) {
      try {
        if (Date.now() - this.lastUsed > TRUSTED_MILLISECONDS) await this.test(old, signal);
        return await unlessAborted(command(old), signal);
      } catch (error) {
        if (this.inSnapshot || !isConnectionFailure(error)) throw error;
      }
    }
    if (this.inSnapshot) throw connectionLost(this.source);
    return unlessAborted(command(await this.logIn(signal)), signal);
  }

  private async test(link: Link, signal: AbortSignal): Promise<void> {
    if (this.inSnapshot) return;
    if (!(await unlessAborted(settlesWithin(link.query('DO 0'), REPLY_SECONDS), signal))) link.destroy();
  }

  private async logIn(signal: AbortSignal): Promise<Link> {
    const prepare = async (link: Link): Promise<void> => {
      const [name, packet, initConnect] =
        (await link.query('SELECT VERSION(), @@max_allowed_packet, @@init_connect')).rows[0] ?? [];
      const mariadb = /mariadb/i.test(name ?? '');
      const server = { mariadb, version: /^[\d.]*/.exec(name ?? '')?.[0] ?? '', maxPacket: Number(packet) };
      refuseOldServer(server);
      [this.mariadb, this.maxPacket, this.isResettable] = [
        mariadb,
        server.maxPacket,
        isOverridden(initConnect ?? ''),
      ];
      await this.pin(link);
      await link.identify();
      this.onLogin(server);
    };
    this.link = await this.outage.connect((given) => Link.open(this.source, given, prepare), signal);
    if (!this.closed) return this.link;
    await this.link.close();
    throw closedError(this.source.name);
  }

  /** Throws if a warning tells of a loss. Gives the number of warnings that the server kept. */
  private async checkWarnings(link: Link): Promise<number> {
    const { rows } = await link.query('SHOW WARNINGS');
    if (rows.length === 0)
      throw new NirvError(
        SqlState.sourceError,
        `source "${this.source.name}" gave a warning that it does not show, so the result may not be whole`,
        { hint: "Set the server's max_error_count above 0." },
      );
    for (const [, code, message] of rows) {
      if (!LOSSES.has(Number(code))) continue;
      const problem = `source "${this.source.name}" could not give the whole result: ${message ?? ''}`;
      throw new NirvError(stateOf(Number(code)), problem, {
        hint: 'With SET nirv.pushdown = off, nirv computes it instead.',
      });
    }
    return rows.length;
  }

  /** Not an error: a view that compares text with a number warns harmlessly for each row. */
  private noticeUnseenWarnings({ notice }: ReadContext): void {
    notice(
      `source "${this.source.name}" gave more warnings than it keeps, so a value that it cut or made NULL could go unnoticed`,
      'Run the statement that EXPLAIN shows at the server, then SHOW WARNINGS, and remove their cause.',
    );
  }

  private async finish(): Promise<void> {
    await this.link?.stop();
    this.link?.rest();
    this.lastUsed = Date.now();
  }
}

/** Older servers lack the collations, CTEs or window functions that the dialect writes. */
function refuseOldServer({ mariadb, version }: Server): void {
  const [product, oldest] = mariadb ? ['MariaDB', '10.5'] : ['MySQL', '8.0.17'];
  if (version.localeCompare(oldest, 'en', { numeric: true }) >= 0) return;
  throw new NirvError(
    SqlState.featureNotSupported,
    `it is ${product} ${version}, and nirv needs ${oldest} or later`,
  );
}
