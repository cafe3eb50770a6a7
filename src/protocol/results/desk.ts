/** What a listener with polled results keeps between requests: its sessions, and its share of the store. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Client, Engine, Session, SessionOptions } from '../../engine/index.js';
import { NirvError, SqlState } from '../../sql/errors.js';
import type { ListenerConfig } from '../contract.js';
import { HeldSession } from './held-session.js';
import type { Job } from './job.js';
import { ResultStore } from './result-store.js';

export const IDLE_SESSION_SECONDS = 4 * 3600;
/** These clients often leave without a word, so there may be more sessions than connections. */
const SESSIONS_FOR_EACH_CONNECTION = 10;
const SWEEP_MS = 60_000;

type Settings = Readonly<Record<string, string>>;

export class Desk {
  readonly store: ResultStore;
  private readonly sessions = new Map<string, HeldSession>();
  private readonly unread = new Set<Job>();
  private readonly timer = setInterval(() => this.sweep(), SWEEP_MS).unref();
  private isClosing = false;

  constructor(
    readonly engine: Engine,
    private readonly config: ListenerConfig,
    /** The session does not exist yet when this is called. */
    private readonly optionsFor: (client: Client, session: () => Session) => SessionOptions,
  ) {
    this.store = ResultStore.of(engine);
  }

  /** One that the caller closes. */
  open(client: Client, settings: Settings = {}): HeldSession {
    this.checkOpen();
    return new HeldSession(
      client,
      (given, onNotice) => {
        const session: Session = this.engine.session({
          ...this.optionsFor(client, () => session),
          client,
          settings: given,
          onNotice,
        });
        return session;
      },
      settings,
    );
  }

  /** Until `end`, or until it has long been idle. When there are too many, its user's longest idle one makes room. */
  hold(held: HeldSession): HeldSession {
    if (this.sessions.size >= this.config.max_connections * SESSIONS_FOR_EACH_CONNECTION) {
      const own = [...this.sessions.values()].filter(
        ({ client, isBusy }) => !isBusy && client.identity.user === held.client.identity.user,
      );
      const [oldest] = own.toSorted((a, b) => a.usedAt - b.usedAt);
      void this.end(oldest ?? held);
      if (!oldest)
        throw new NirvError(SqlState.tooManyConnections, 'sorry, too many sessions already', {
          hint: 'Raise max_connections in [[protocol_adapters]].',
        });
    }
    this.sessions.set(held.id, held);
    return held;
  }

  held(id: string, owner?: Client): HeldSession | undefined {
    const held = this.sessions.get(id);
    if (!held || (owner && owner.identity.user !== held.client.identity.user)) return undefined;
    this.engine.gate.accessOf(held.client.identity);
    return Object.assign(held, { usedAt: Date.now() });
  }

  end(held: HeldSession): Promise<void> {
    this.sessions.delete(held.id);
    return held.close();
  }

  start({ identity }: Client, sql: string, work: (job: Job) => Promise<void>): Job {
    const job = this.store.start(identity.user, sql, work);
    this.unread.add(job);
    return job;
  }

  /** Runs `work` in this session, or in one that ends with it. */
  async within<T>(
    held: HeldSession | undefined,
    open: () => HeldSession,
    work: (held: HeldSession) => Promise<T>,
  ): Promise<T> {
    if (held) return work(held);
    const own = open();
    try {
      return await work(own);
    } finally {
      if (!this.sessions.has(own.id)) await own.close();
    }
  }

  /** Takes no new session. Waits for the results that clients are reading, and for transactions. */
  async drain(seconds: number): Promise<void> {
    this.isClosing = true;
    const isAtWork = (): boolean =>
      [...this.unread].some(
        (job) => !job.hasEnded || (!job.isDelivered && Date.now() - job.touchedAt < 2000),
      ) || [...this.sessions.values()].some(({ session }) => session.transactionStatus !== 'idle');
    for (const end = Date.now() + seconds * 1000; Date.now() < end && isAtWork();) await sleep(50);
  }

  async close(): Promise<void> {
    this.isClosing = true;
    clearInterval(this.timer);
    for (const job of this.unread) job.cancel(shuttingDown());
    await Promise.all([
      ...[...this.unread].map((job) => job.until()),
      ...[...this.sessions.values()].map((held) => this.end(held)),
    ]);
    await this.store.release();
  }

  private checkOpen(): void {
    if (this.isClosing) throw shuttingDown();
  }

  private sweep(): void {
    for (const job of this.unread)
      if (job.hasEnded && (job.isDelivered || Date.now() - job.touchedAt > SWEEP_MS)) this.unread.delete(job);
    for (const held of this.sessions.values())
      if (!held.isBusy && Date.now() - held.usedAt > IDLE_SESSION_SECONDS * 1000) void this.end(held);
  }
}

function shuttingDown(): NirvError {
  return new NirvError(SqlState.adminShutdown, 'nirv is shutting down');
}
