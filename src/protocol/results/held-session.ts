/** A session that outlives the requests that use it. */
import { randomBytes } from 'node:crypto';
import pLimit from 'p-limit';
import type { Client, Notice, Session } from '../../engine/index.js';
import { unlessAborted } from '../../sql/runtime/deadline.js';

const CARRIED = ['TimeZone', 'search_path', 'statement_timeout', 'nirv.pushdown', 'nirv.cache', 'nirv.tags'];
const READS = /^(?:\s|--[^\n]*\n|\/\*[^*]*\*\/|\()*(?:select|with|show|explain|desc|describe|values)\b/i;
const MAY_CHANGE = /\b(insert|update|delete|merge|into|set_config)\b/i;

export type OpenSession = (
  settings: Readonly<Record<string, string>>,
  onNotice: (notice: Notice) => void,
) => Session;

export const newSecret = (): string => randomBytes(24).toString('base64url');

export class HeldSession {
  readonly id = newSecret();
  readonly session: Session;
  usedAt = Date.now();
  private notices: Notice[] = [];
  private readonly turns = pLimit(1);
  private readonly beside = new Set<Session>();

  constructor(
    readonly client: Client,
    private readonly open: OpenSession,
    settings: Readonly<Record<string, string>>,
  ) {
    this.session = open(settings, (notice) => this.notices.push(notice));
  }

  get isBusy(): boolean {
    return this.turns.activeCount + this.turns.pendingCount + this.beside.size > 0;
  }

  /** Those that another session needs to give the same answers. */
  get settings(): Record<string, string> {
    return Object.fromEntries(CARRIED.map((name) => [name, this.session.setting(name) ?? '']));
  }

  /** Statements take turns. A query need not wait where a second session would give it the same answer. */
  async use<T>(
    {
      sql,
      signal,
      notices = [],
    }: { readonly sql: string; readonly signal: AbortSignal; readonly notices?: Notice[] },
    work: (session: Session) => Promise<T>,
  ): Promise<T> {
    try {
      if (
        this.turns.activeCount > 0 &&
        this.turns.pendingCount === 0 &&
        this.session.isPlain &&
        READS.test(sql) &&
        !MAY_CHANGE.test(sql)
      )
        return await this.aside(notices, work);
      let hasBegun = false;
      const turn = this.turns(() => {
        signal.throwIfAborted();
        [hasBegun, this.notices] = [true, notices];
        return work(this.session);
      });
      // Once a write has begun, only its own outcome says whether it was applied.
      return await unlessAborted(turn, signal).catch((reason: unknown) =>
        hasBegun ? turn : Promise.reject(reason as Error),
      );
    } finally {
      this.usedAt = Date.now();
    }
  }

  async close(): Promise<void> {
    await Promise.all([this.session, ...this.beside].map((session) => session.close()));
  }

  private async aside<T>(notices: Notice[], work: (session: Session) => Promise<T>): Promise<T> {
    const session = this.open(this.settings, (notice) => notices.push(notice));
    this.beside.add(session);
    try {
      return await work(session);
    } finally {
      await session.close();
      this.beside.delete(session);
    }
  }
}
