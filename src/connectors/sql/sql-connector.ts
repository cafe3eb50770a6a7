import pLimit from 'p-limit';
import { newColumn } from '../../sql/expression.js';
import type { Plan } from '../../sql/plan.js';
import type { Table, TableColumn, TableName } from '../../sql/table.js';
import { Unrenderable } from '../../sql/writer/dialect.js';
import { writeStatement, type RemoteStatement } from '../../sql/writer/statement.js';
import type {
  Batches,
  CallContext,
  Connector,
  Offer,
  ReadContext,
  Reservation,
  TableRequest,
} from '../contract.js';
import type { SqlConnection, SqlDriver } from './driver.js';

/** A query's reads take turns on one connection: they share its snapshot, and never wait for a second. */
class ReservedConnection implements Reservation {
  private readonly turns = pLimit(1);

  constructor(private readonly connection: SqlConnection) {}

  async *read(statement: RemoteStatement, context: ReadContext): Batches {
    const endTurn = await new Promise<() => void>((start) => void this.turns(() => new Promise<void>(start)));
    try {
      context.signal.throwIfAborted();
      yield* this.connection.read(statement, context);
    } finally {
      endTurn();
    }
  }

  release(): Promise<void> {
    return this.turns(() => this.connection.release());
  }
}

/** The connector of every SQL source: it accepts exactly the plans that its dialect can write. */
export class SqlConnector<T extends Table> implements Connector<T> {
  constructor(
    private readonly name: string,
    private readonly driver: SqlDriver<T>,
  ) {}

  get keysPerRead(): number {
    return this.driver.keysPerRead;
  }

  listTables(context: CallContext): Promise<readonly TableName[]> {
    return this.driver.listTables(context);
  }

  /** A dot may part a schema from its table, or belong to the table's name. */
  async describe({ path }: TableRequest, context: CallContext, previous?: T): Promise<T | undefined> {
    const [schema, ...rest] = path;
    const qualified =
      rest.length > 0 && (await this.driver.describe({ schema, name: rest.join('.') }, context, previous));
    return qualified || this.driver.describe({ name: path.join('.') }, context, previous);
  }

  scan(table: T, sources: readonly TableColumn[], context: ReadContext): Batches {
    const columns = sources.map((source) => ({ source, column: newColumn(source.name, source.type) }));
    const plan: Plan = { kind: 'scan', connector: this.name, table, alias: table.name, columns };
    return this.read(writeStatement(plan, this.driver.dialect()), context);
  }

  offer(plan: Plan): Offer {
    try {
      const statement = writeStatement(plan, this.driver.dialect());
      return {
        answer: 'exact',
        description: statement.text,
        read: (context) => this.read(statement, context),
      };
    } catch (error) {
      if (error instanceof Unrenderable) return { answer: 'no', reason: error.reason };
      throw error;
    }
  }

  async reserve({ snapshot }: { readonly snapshot: boolean }, context: CallContext): Promise<Reservation> {
    const connection = await this.driver.connect(context);
    try {
      if (snapshot) await connection.beginSnapshot(context);
      return new ReservedConnection(connection);
    } catch (error) {
      await connection.release();
      throw error;
    }
  }

  check(context: CallContext): Promise<string> {
    return this.driver.check(context);
  }

  close(): Promise<void> {
    return this.driver.close();
  }

  private async *read(statement: RemoteStatement, context: ReadContext): Batches {
    if (context.reservation instanceof ReservedConnection) {
      yield* context.reservation.read(statement, context);
      return;
    }
    const connection = await this.driver.connect(context);
    try {
      yield* connection.read(statement, context);
    } finally {
      await connection.release();
    }
  }
}
