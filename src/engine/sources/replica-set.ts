import type {
  CallContext,
  Connector,
  PoolFigures,
  ReadContext,
  Reservation,
} from '../../connectors/contract.js';
import { asNirvError, NirvError, present, SqlState } from '../../sql/errors.js';
import { isOutage, reach, ReplicaLost, type Replica, type Replicas } from './replicas.js';
import { wrapConnector, type Read } from './wrap-connector.js';

/** A reservation at one replica, so that all of a query's reads go to the same server. */
class Held implements Reservation {
  constructor(
    readonly replica: Replica,
    readonly inner: Reservation | undefined,
    private readonly giveBack: () => void,
  ) {}

  async release(): Promise<void> {
    try {
      await this.inner?.release();
    } finally {
      this.giveBack();
    }
  }
}

/** Several servers with the same data, as one connector. The first is the primary. */
export function replicaSet(replicas: Replicas): Connector {
  const primary = present(replicas.all[0]);
  const { writer } = primary.connector;
  /**
   * The replica that answered last. It is the one asked for offers, since only a connector that has reached its
   * server knows the dialect.
   */
  let guide = primary;
  const reached = new Set<Replica>();

  function failure(error: unknown, replica: Replica, { signal }: CallContext): unknown {
    if (signal.aborted || !isOutage(error)) return error;
    replicas.mark(replica, false);
    return replicas.all.some(({ isUp }) => isUp !== false)
      ? new ReplicaLost(error.code, error.message, error)
      : error;
  }

  /** The primary is asked first, as it is the first to know of a new table. */
  async function call<T>(ask: (connector: Connector) => Promise<T>, context: CallContext): Promise<T> {
    const order = replicas.all.toSorted((a, b) => Number(a.isUp === false) - Number(b.isUp === false));
    for (;;) {
      const replica = present(order.shift());
      try {
        const answer = await ask(replica.connector);
        reached.add((guide = replica));
        replicas.mark(replica, true);
        return answer;
      } catch (error) {
        if (!(failure(error, replica, context) instanceof ReplicaLost) || order.length === 0) throw error;
      }
    }
  }

  async function reserve(
    options: { readonly snapshot: boolean } | undefined,
    context: CallContext,
  ): Promise<Held> {
    const replica = await replicas.take(context.signal);
    try {
      if (!reached.has(replica)) await reach(replica, context.signal);
      reached.add(replica);
      return new Held(replica, options && (await replica.connector.reserve?.(options, context)), () =>
        replicas.giveBack(replica),
      );
    } catch (error) {
      const thrown = failure(error, replica, context);
      replicas.giveBack(replica);
      throw thrown;
    }
  }

  async function* stream<T>(read: Read<AsyncIterable<T>>, context: ReadContext): AsyncIterable<T> {
    const held =
      context.reservation instanceof Held ? context.reservation : await reserve(undefined, context);
    try {
      yield* read(held.replica.connector, { ...context, reservation: held.inner });
    } catch (error) {
      throw failure(error, held.replica, context);
    } finally {
      if (held !== context.reservation) await held.release();
    }
  }

  return {
    ...wrapConnector({ planner: () => guide.connector, call, read: stream, relay: stream }),
    writer: writer && { ...writer, accepts: (change) => reached.has(primary) && writer.accepts(change) },
    reserve,

    async check({ signal }) {
      const outcomes = await Promise.allSettled(replicas.all.map((replica) => reach(replica, signal)));
      const lines = outcomes.map(
        (each, index) =>
          `${replicas.all[index]?.label ?? ''}: ${each.status === 'fulfilled' ? each.value : asNirvError(each.reason).message}`,
      );
      if (outcomes.some(({ status }) => status === 'fulfilled')) return lines.join('; ');
      throw new NirvError(SqlState.unableToConnect, lines.join('; '));
    },

    poolFigures() {
      const sum = (key: keyof PoolFigures): number =>
        replicas.all.reduce((total, { connector }) => total + (connector.poolFigures?.()?.[key] ?? 0), 0);
      return { busy: sum('busy'), idle: sum('idle'), waiting: sum('waiting') + replicas.queueLength };
    },

    async close() {
      replicas.close();
      await Promise.allSettled(replicas.all.map(async ({ connector }) => connector.close?.()));
    },
  };
}
