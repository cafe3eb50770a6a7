/** Tracks the running statements, and tells listeners such as the history and the audit log when each one ends. */
import { randomUUID } from 'node:crypto';
import { asNirvError, SqlState, type NirvError } from '../../sql/errors.js';
import { UTC, type TimeZone } from '../../sql/values/time-zone.js';
import type { Client, Result } from '../interface.js';
import type { ClientDialect } from '../parser/statement.js';

/** What one statement has touched. */
export class Trace {
  readonly sources = new Set<string>();
  readonly tables = new Set<string>();
  /** The sources at which the statement reads a table with a row filter or a mask. */
  readonly restricted = new Set<string>();
  /**
   * The restricted sources, and those that the filters and masks themselves read. They run in UTC, so that a user's
   * time zone cannot change what a policy allows.
   */
  readonly inUtc = new Set<string>();

  readonly reads: { readonly source: string; readonly counts: { rows: number; bytes: number } }[] = [];
  /** Cancels the statement. Present only when it can be cancelled from outside its session. */
  stop?: AbortController;

  restrict(sources: readonly string[]): void {
    for (const source of sources) for (const set of [this.restricted, this.inUtc]) set.add(source);
  }

  /** The time zone in which the source must run this statement. */
  zoneAt<Zone>(source: string, clientZone: Zone): Zone | TimeZone {
    return this.inUtc.has(source) ? UTC : clientZone;
  }

  add(source: string, table: string): void {
    this.sources.add(source);
    this.tables.add(`${source}.${table}`);
  }
}

export interface StatementRecord {
  readonly id: string;
  readonly startedAt: number;
  readonly session: number;
  readonly client?: Client;
  readonly sql: string;
  readonly dialect: ClientDialect;
  readonly trace: Trace;
  /** The rows returned so far, or the rows changed. */
  rows: number;
  /** Present once it has ended. */
  milliseconds?: number;
  error?: NirvError;
}

/** A statement as the history, `nirv.queries` and the admin API show it. */
export interface Entry {
  readonly id: string;
  readonly user_name: string;
  readonly protocol: string;
  readonly sql: string;
  readonly state: 'running' | 'finished' | 'failed' | 'cancelled';
  readonly started_at: number;
  readonly milliseconds: number;
  readonly row_count: number;
  readonly sources: string;
  readonly error_code: string | null;
  readonly error_message: string | null;
}

export interface Past {
  add(entry: Entry): void;
  list(user: string | undefined, limit: number): Entry[];
}

export function stateOf({ milliseconds, error }: StatementRecord): Entry['state'] {
  return milliseconds === undefined
    ? 'running'
    : !error
      ? 'finished'
      : error.code === SqlState.queryCanceled
        ? 'cancelled'
        : 'failed';
}

function entryOf(record: StatementRecord): Entry {
  const { id, client, sql, startedAt, milliseconds = Date.now() - startedAt, rows, trace, error } = record;
  return {
    id,
    user_name: client?.identity.user ?? 'nirv',
    protocol: client?.peer.protocol ?? 'local',
    sql: sql.trim(),
    state: stateOf(record),
    started_at: startedAt,
    milliseconds,
    row_count: rows,
    sources: [...trace.sources].join(', '),
    error_code: error?.code ?? null,
    error_message: error?.message ?? null,
  };
}

type Start = Pick<StatementRecord, 'session' | 'client' | 'sql' | 'dialect' | 'trace'>;

export class Activity {
  readonly running = new Map<string, StatementRecord>();
  past?: Past;
  private readonly watchers: ((record: StatementRecord) => void)[] = [];

  constructor(private readonly audit: (record: StatementRecord) => void) {}

  /** Whether anything listens. A statement that is neither watched nor audited is not tracked at all. */
  get isWatched(): boolean {
    return this.watchers.length > 0;
  }

  watch(onEnd: (record: StatementRecord) => void): void {
    this.watchers.push(onEnd);
  }

  keepIn(past: Past): void {
    this.past = past;
    this.watch((record) => past.add(entryOf(record)));
  }

  /** The running statements, and then up to `limit` past ones. With a `user`, only that user's. */
  list(user: string | undefined, limit: number): Entry[] {
    const running = [...this.running.values()]
      .map(entryOf)
      .filter(({ user_name }) => user_name === (user ?? user_name));
    return [...running.reverse(), ...((limit > 0 && this.past?.list(user, limit)) || [])];
  }

  /** Cancels a running statement, and says whether there was one. With a `user`, it must be that user's. */
  cancel(id: string, user: string | undefined): boolean {
    const record = this.running.get(id);
    if (!record || (user !== undefined && record.client?.identity.user !== user)) return false;
    record.trace.stop?.abort();
    return true;
  }

  /** Records a statement that failed before it could run. */
  refused(start: Start, error: unknown): void {
    this.onEnd({
      ...start,
      id: randomUUID(),
      startedAt: Date.now(),
      rows: 0,
      milliseconds: 0,
      error: asNirvError(error),
    });
  }

  /** Runs a statement and tracks it until its rows have been read or its result is closed. */
  async follow<Chunk extends { readonly numRows: number }>(
    start: Start,
    run: () => Promise<Result<Chunk>>,
  ): Promise<Result<Chunk>> {
    const record: StatementRecord = { ...start, id: randomUUID(), startedAt: Date.now(), rows: 0 };
    if (this.isWatched) start.trace.stop = new AbortController();
    this.running.set(record.id, record);
    const started = performance.now();
    const end = (error?: unknown): void => {
      if (record.milliseconds !== undefined) return;
      Object.assign(record, {
        milliseconds: performance.now() - started,
        error: error === undefined ? undefined : asNirvError(error),
      });
      this.onEnd(record);
    };
    const result = await run().catch((error: unknown) => (end(error), Promise.reject(error as Error)));
    const { command, columns, rowCount, generatedKey, copy, binary } = result;
    record.rows = rowCount ?? 0;
    if (!columns || rowCount !== undefined) {
      end();
      return result;
    }
    async function* batches(): AsyncIterable<Chunk> {
      try {
        for await (const chunk of result.batches) {
          record.rows += chunk.numRows;
          yield chunk;
        }
      } catch (error) {
        end(error);
        throw error;
      } finally {
        end();
      }
    }
    return {
      command,
      columns,
      generatedKey,
      copy,
      binary,
      batches: batches(),
      close: () => result.close().finally(() => end()),
    };
  }

  private onEnd(record: StatementRecord): void {
    this.running.delete(record.id);
    this.audit(record);
    for (const watcher of this.watchers) watcher(record);
  }
}
