import { NirvError, SqlState } from '../../sql/errors.js';
import type { ConnectorConfig, PoolFigures } from '../contract.js';
import { afterSeconds } from '../../sql/runtime/deadline.js';
import type { SqlConnection } from './driver.js';

export interface Pooled {
  /** Stops whatever is running. Never throws. */
  close(): Promise<void>;
}

/** How long a connection beyond `min_connections` may sit unused. */
const IDLE_MILLISECONDS = 60_000;

/**
 * Lends at most `max_connections`, first come first served. Its connections open themselves on first
 * use and again after a failure, so lending cannot fail and none needs checking here.
 */
export class ConnectionPool<C extends Pooled> {
  private readonly all = new Set<C>();
  private readonly idle: { readonly connection: C; readonly expiry: NodeJS.Timeout }[] = [];
  private readonly waiting = new Set<(outcome: C | Error) => void>();
  private closed = false;

  constructor(
    private readonly source: string,
    private readonly config: ConnectorConfig['pool_config'],
    private readonly create: () => C,
  ) {}

  get figures(): PoolFigures {
    return { busy: this.all.size - this.idle.length, idle: this.idle.length, waiting: this.waiting.size };
  }

  async acquire(signal: AbortSignal): Promise<C> {
    signal.throwIfAborted();
    if (this.closed) throw closedError(this.source);
    const latest = this.idle.pop();
    if (latest) {
      clearTimeout(latest.expiry);
      return latest.connection;
    }
    if (this.all.size >= this.config.max_connections) return this.wait(signal);
    const connection = this.create();
    this.all.add(connection);
    return connection;
  }

  release(connection: C): void {
    if (this.closed) return;
    const [next] = this.waiting;
    if (next) next(connection);
    else this.idle.push({ connection, expiry: this.expire(connection) });
  }

  async use<T>(signal: AbortSignal, work: (connection: C) => Promise<T>): Promise<T> {
    const connection = await this.acquire(signal);
    try {
      return await work(connection);
    } finally {
      this.release(connection);
    }
  }

  /** Closes lent connections too. */
  async close(): Promise<void> {
    this.closed = true;
    for (const settle of this.waiting) settle(closedError(this.source));
    for (const { expiry } of this.idle.splice(0)) clearTimeout(expiry);
    await Promise.all([...this.all].map((connection) => connection.close()));
    this.all.clear();
  }

  private wait(signal: AbortSignal): Promise<C> {
    return new Promise((resolve, reject) => {
      const settle = (outcome: C | Error): void => {
        leave();
        if (outcome instanceof Error) reject(outcome);
        else resolve(outcome);
      };
      const abort = (): void => {
        leave();
        reject(signal.reason as Error);
      };
      const leave = (): void => {
        this.waiting.delete(settle);
        signal.removeEventListener('abort', abort);
        clearTimeout(timer);
      };
      const timer = afterSeconds(this.config.connection_timeout, () => settle(this.exhausted()));
      signal.addEventListener('abort', abort);
      this.waiting.add(settle);
    });
  }

  private expire(connection: C): NodeJS.Timeout {
    const retire = (): void => {
      if (this.all.size <= this.config.min_connections) return;
      const position = this.idle.findIndex((each) => each.connection === connection);
      this.idle.splice(position, 1);
      this.all.delete(connection);
      void connection.close();
    };
    return setTimeout(retire, IDLE_MILLISECONDS).unref();
  }

  private exhausted(): NirvError {
    const { connection_timeout, max_connections } = this.config;
    return new NirvError(
      SqlState.tooManyConnections,
      `no connection to source "${this.source}" came free within ${connection_timeout} s`,
      {
        hint: `Raise connectors.${this.source}.pool_config.max_connections, which is ${max_connections}, or run fewer queries at once.`,
      },
    );
  }
}

/** A pooled connection as one query holds it. However often it is released, it goes back once. */
export function lend(
  connection: Pick<SqlConnection, 'read' | 'relay'> & { beginSnapshot(signal: AbortSignal): Promise<void> },
  giveBack: () => Promise<void>,
): SqlConnection {
  let released: Promise<void> | undefined;
  return {
    beginSnapshot: ({ signal }) => connection.beginSnapshot(signal),
    read: (statement, context) => connection.read(statement, context),
    relay: connection.relay?.bind(connection),
    release: () => (released ??= giveBack()),
  };
}

export function closedError(source: string): NirvError {
  return new NirvError(SqlState.adminShutdown, `source "${source}" has been closed`);
}
