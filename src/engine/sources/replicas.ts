/** Which of a connector's servers takes a query. */
import type { Logger } from 'pino';
import type { Connector, ReplicaRouting } from '../../connectors/contract.js';
import { unlessAborted } from '../../sql/runtime/deadline.js';
import { NirvError, SqlState } from '../../sql/errors.js';

export interface Replica {
  /** `primary`, or the replica's position in the config. Its address is not used, as that may hold a password. */
  readonly label: string;
  readonly connector: Connector;
  /** With 0 it takes queries only when no other is up. */
  readonly weight: number;
  running: number;
  /** Undefined until it has been reached. */
  isUp?: boolean;
  /** Its score in the weighted round robin. The highest goes next. */
  credit: number;
}

/** A replica went away. A statement that has returned no rows yet is run again, on another replica. */
export class ReplicaLost extends NirvError {}

export function isOutage(error: unknown): error is NirvError {
  return error instanceof NirvError && /^(08|57P0|53300)/.test(error.code);
}

export class Replicas {
  private readonly waiting = new Set<(replica: Replica) => void>();
  private readonly ended = new AbortController();
  private readonly checking = new Set<Replica>();
  private timer?: NodeJS.Timeout;

  constructor(
    private readonly source: string,
    readonly all: readonly Replica[],
    private readonly routing: ReplicaRouting,
    private readonly logger: Logger,
  ) {}

  get queueLength(): number {
    return this.waiting.size;
  }

  /** Takes a replica for one query. Waits while every replica that is up has `max_running` queries. */
  async take(signal: AbortSignal): Promise<Replica> {
    signal.throwIfAborted();
    this.timer ??= setInterval(() => this.checkAll(), this.routing.health_interval * 1000).unref();
    const free = this.waiting.size === 0 ? this.choose() : undefined;
    if (free) return free;
    if (this.waiting.size >= this.routing.max_queued) {
      const hint = `Raise max_running or max_queued in connectors.${this.source}.routing.`;
      throw new NirvError(
        SqlState.configurationLimitExceeded,
        `source "${this.source}" is busy: ${this.waiting.size} queries are waiting`,
        { hint },
      );
    }
    let give!: (replica: Replica) => void;
    const given = new Promise<Replica>((resolve) => this.waiting.add((give = resolve)));
    return unlessAborted(given, signal).catch((reason: unknown) => {
      if (!this.waiting.delete(give)) void given.then((replica) => this.giveBack(replica));
      throw reason;
    });
  }

  giveBack(replica: Replica): void {
    replica.running--;
    this.callNext();
  }

  mark(replica: Replica, isUp: boolean): void {
    if (isUp !== (replica.isUp ?? true))
      this.logger[isUp ? 'info' : 'warn'](
        `${replica.label} of source "${this.source}" is ${isUp ? 'up' : 'down'}`,
      );
    replica.isUp = isUp;
    this.callNext();
  }

  close(): void {
    clearInterval(this.timer);
    this.ended.abort();
  }

  private callNext(): void {
    for (const give of this.waiting) {
      const replica = this.choose();
      if (!replica) return;
      this.waiting.delete(give);
      give(replica);
    }
  }

  /** When all seem down, all are tried: one may have come back. */
  private choose(): Replica | undefined {
    const { strategy, max_running } = this.routing;
    const up = this.all.filter(({ isUp }) => isUp !== false);
    const wanted =
      [up.filter(({ weight }) => weight > 0), up, this.all].find(({ length }) => length > 0) ?? [];
    const usable = strategy === 'failover' && up.length > 0 ? wanted.slice(0, 1) : wanted;
    const free = usable.filter(({ running }) => running < max_running);
    const least = Math.min(...free.map(({ running }) => running));
    const rivals = strategy === 'least_loaded' ? free.filter(({ running }) => running === least) : free;
    // Smooth weighted round robin: each replica's credit grows by its weight, and the highest is chosen and loses the
    // sum of the weights.
    const weights = rivals.map((replica) => (strategy === 'weighted' ? replica.weight || 1 : 1));
    for (const [index, replica] of rivals.entries()) replica.credit += weights[index] ?? 1;
    const [chosen] = rivals.toSorted((a, b) => b.credit - a.credit);
    if (!chosen) return undefined;
    chosen.credit -= weights.reduce((sum, weight) => sum + weight);
    chosen.running++;
    return chosen;
  }

  /**
   * Checks the health of the idle replicas and those that are down. A busy one shows its health through its queries,
   * and may have no connection to spare.
   */
  private checkAll(): void {
    for (const replica of this.all.filter(
      (each) => !this.checking.has(each) && (each.running === 0 || each.isUp === false),
    )) {
      const signal = AbortSignal.any([
        this.ended.signal,
        AbortSignal.timeout(Math.max(this.routing.health_interval, 5) * 1000),
      ]);
      this.checking.add(replica);
      void reach(replica, signal)
        .then(
          () => true,
          () => false,
        )
        .then((isUp) => {
          this.checking.delete(replica);
          if (!this.ended.signal.aborted) this.mark(replica, isUp);
        });
    }
  }
}

export async function reach({ connector }: Replica, signal: AbortSignal): Promise<string> {
  const context = { signal, notice: (): void => undefined };
  return connector.check?.(context) ?? `${(await connector.listTables(context)).length} tables`;
}
