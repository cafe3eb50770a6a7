import type {
  Batches,
  CallContext,
  Connector,
  Offer,
  PoolFigures,
  ReadContext,
  Reservation,
  TableRequest,
} from '../../connectors/contract.js';
import type { Writer } from '../../connectors/writing.js';
import { asNirvError, NirvError, present, SqlState } from '../../sql/errors.js';
import type { Plan } from '../../sql/plan/plan.js';
import type { Table, TableColumn, TableName } from '../../sql/plan/table.js';
import { isOutage, reach, ReplicaLost, type Replica, type Replicas } from './replicas.js';

/** All of a query's reads go to one server. */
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
export class ReplicaSet implements Connector {
  readonly keysPerRead?: number;
  readonly writer?: Writer;
  /** One that has been reached, and so knows its server's dialect. */
  private guide: Replica;
  private readonly reached = new Set<Replica>();

  constructor(readonly replicas: Replicas) {
    const primary = (this.guide = present(replicas.all[0]));
    const { keysPerRead, writer } = primary.connector;
    this.keysPerRead = keysPerRead;
    this.writer = writer && {
      ...writer,
      accepts: (change) => this.reached.has(primary) && writer.accepts(change),
    };
  }

  listTables(context: CallContext): Promise<readonly TableName[]> {
    return this.askAny(context, (connector) => connector.listTables(context));
  }

  async describe(request: TableRequest, context: CallContext, previous?: Table): Promise<Table | undefined> {
    return this.askAny(context, (connector) => connector.describe(request, context, previous));
  }

  reach(path: readonly string[], context: CallContext): Promise<Table | undefined> {
    return this.askAny(context, async (connector) => connector.reach?.(path, context));
  }

  scan(table: Table, columns: readonly TableColumn[], context: ReadContext): Batches {
    return this.stream(context, (connector, own) => connector.scan(table, columns, own));
  }

  offer(plan: Plan): Offer {
    const offer = this.guide.connector.offer?.(plan) ?? { answer: 'no', reason: 'it only scans' };
    if (offer.answer === 'no') return offer;
    const read = (connector: Connector, own: ReadContext): Batches => {
      const local = connector.offer?.(plan);
      if (local && local.answer === offer.answer) return local.read(own);
      throw new NirvError(SqlState.sourceError, 'the servers of one source differ in what they can run', {
        hint: 'Give them the same version, encoding and collation.',
      });
    };
    return {
      answer: offer.answer,
      description: offer.description,
      read: (context) => this.stream(context, read),
    };
  }

  async reserve(options: { readonly snapshot: boolean } | undefined, context: CallContext): Promise<Held> {
    const replica = await this.replicas.take(context.signal);
    try {
      if (!this.reached.has(replica)) await reach(replica, context.signal);
      this.reached.add(replica);
      return new Held(replica, options && (await replica.connector.reserve?.(options, context)), () =>
        this.replicas.giveBack(replica),
      );
    } catch (error) {
      const failure = this.failure(error, replica, context);
      this.replicas.giveBack(replica);
      throw failure;
    }
  }

  async check({ signal }: CallContext): Promise<string> {
    const outcomes = await Promise.allSettled(this.replicas.all.map((replica) => reach(replica, signal)));
    const lines = outcomes.map(
      (each, index) =>
        `${this.replicas.all[index]?.label ?? ''}: ${each.status === 'fulfilled' ? each.value : asNirvError(each.reason).message}`,
    );
    if (outcomes.some(({ status }) => status === 'fulfilled')) return lines.join('; ');
    throw new NirvError(SqlState.unableToConnect, lines.join('; '));
  }

  poolFigures(): PoolFigures {
    const sum = (key: keyof PoolFigures): number =>
      this.replicas.all.reduce((total, { connector }) => total + (connector.poolFigures?.()?.[key] ?? 0), 0);
    return { busy: sum('busy'), idle: sum('idle'), waiting: sum('waiting') + this.replicas.queueLength };
  }

  async close(): Promise<void> {
    this.replicas.close();
    await Promise.allSettled(this.replicas.all.map(async ({ connector }) => connector.close?.()));
  }

  /** The primary is asked first, as it knows a new table first. */
  private async askAny<T>(context: CallContext, ask: (connector: Connector) => Promise<T>): Promise<T> {
    const order = this.replicas.all.toSorted((a, b) => Number(a.isUp === false) - Number(b.isUp === false));
    for (;;) {
      const replica = present(order.shift());
      try {
        const answer = await ask(replica.connector);
        this.reached.add((this.guide = replica));
        this.replicas.mark(replica, true);
        return answer;
      } catch (error) {
        if (!(this.failure(error, replica, context) instanceof ReplicaLost) || order.length === 0)
          throw error;
      }
    }
  }

  private async *stream(
    context: ReadContext,
    read: (connector: Connector, context: ReadContext) => Batches,
  ): Batches {
    const held =
      context.reservation instanceof Held ? context.reservation : await this.reserve(undefined, context);
    try {
      yield* read(held.replica.connector, { ...context, reservation: held.inner });
    } catch (error) {
      throw this.failure(error, held.replica, context);
    } finally {
      if (held !== context.reservation) await held.release();
    }
  }

  private failure(error: unknown, replica: Replica, { signal }: CallContext): unknown {
    if (signal.aborted || !isOutage(error)) return error;
    this.replicas.mark(replica, false);
    return this.replicas.all.some(({ isUp }) => isUp !== false)
      ? new ReplicaLost(error.code, error.message, error)
      : error;
  }
}
