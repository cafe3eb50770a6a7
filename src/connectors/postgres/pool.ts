import { closedError, poolTimeout } from './errors.js';
import { Link } from './link.js';
import type { Source } from './source.js';
import { waitFor } from './wait.js';

/** How long a link beyond `min_connections` is kept unused. */
const IDLE_MS = 60_000;

/**
 * Lends at most `max_connections` links, first come first served. pg's own pool cannot withdraw a waiting
 * request, and has one timeout for both waiting and connecting.
 */
export class Pool {
  private readonly links = new Set<Link>();
  /** With the timer that retires each. The last one is the most recently used. */
  private readonly idle = new Map<Link, NodeJS.Timeout>();
  private readonly waiting = new Set<() => void>();
  private readonly opening = new Set<AbortController>();
  private lent = 0;
  private closed = false;

  constructor(private readonly source: Source) {}

  /** The link may have died unnoticed while it was idle. */
  async acquire(signal: AbortSignal): Promise<Link> {
    signal.throwIfAborted();
    if (this.lent < this.source.pool.max_connections) this.lent++;
    else await this.waitForPlace(signal);
    try {
      const link = [...this.idle.keys()].findLast(({ isOpen }) => isOpen);
      if (!link || this.closed) return await this.open(signal);
      this.leaveIdle(link);
      return link;
    } catch (error) {
      this.freePlace();
      throw error;
    }
  }

  /** A new link, for a borrower whose own has died. It takes the same place. */
  async open(signal: AbortSignal): Promise<Link> {
    signal.throwIfAborted();
    if (this.closed) throw closedError(this.source);
    const attempt = new AbortController();
    const abort = (): void => attempt.abort(signal.reason);
    signal.addEventListener('abort', abort);
    this.opening.add(attempt);
    try {
      const link = await Link.open(this.source, attempt.signal);
      if (attempt.signal.aborted) link.destroy();
      attempt.signal.throwIfAborted();
      this.links.add(link);
      void link.closed.then(() => {
        this.links.delete(link);
        this.leaveIdle(link);
      });
      return link;
    } finally {
      signal.removeEventListener('abort', abort);
      this.opening.delete(attempt);
    }
  }

  release(link: Link): void {
    if (link.isOpen) this.idle.set(link, setTimeout(() => this.retire(link), IDLE_MS).unref());
    this.freePlace();
  }

  /** Stops whatever is still running. */
  async close(): Promise<void> {
    this.closed = true;
    for (const attempt of this.opening) attempt.abort(closedError(this.source));
    // The first waiter finds the pool closed and gives its place to the next.
    if (this.waiting.size > 0) this.freePlace();
    await Promise.all([...this.links].map((link) => link.close()));
  }

  private async waitForPlace(signal: AbortSignal): Promise<void> {
    if (this.closed) throw closedError(this.source);
    let admit = (): void => undefined;
    const place = new Promise<void>((resolve) => this.waiting.add((admit = resolve)));
    try {
      const timedOut = (): Error => poolTimeout(this.source);
      await waitFor(place, signal, { seconds: this.source.pool.connection_timeout, timedOut });
    } catch (error) {
      const admittedMeanwhile = !this.waiting.delete(admit);
      if (admittedMeanwhile) this.freePlace();
      throw error;
    }
  }

  private freePlace(): void {
    const [admit] = this.waiting;
    if (admit) {
      this.waiting.delete(admit);
      admit();
    } else {
      this.lent--;
    }
  }

  private leaveIdle(link: Link): void {
    clearTimeout(this.idle.get(link));
    this.idle.delete(link);
  }

  private retire(link: Link): void {
    if (this.links.size <= this.source.pool.min_connections) return;
    this.links.delete(link);
    this.leaveIdle(link);
    void link.close();
  }
}
