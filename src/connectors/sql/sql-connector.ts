import pLimit from 'p-limit';
import { present } from '../../sql/errors.js';
import { newColumn } from '../../sql/plan/expression.js';
import type { Column, Plan } from '../../sql/plan/nodes.js';
import type { Table, TableColumn, TableName } from '../../sql/plan/table.js';
import { isString } from '../../sql/types/sql-type.js';
import { TooLarge, Unrenderable } from '../../sql/writer/dialect.js';
import { writeStatement } from '../../sql/writer/statement.js';
import type {
  Batches,
  CallContext,
  Connector,
  Keeping,
  Offer,
  PoolFigures,
  ReadContext,
  Reading,
  Reservation,
  TableRequest,
  Template,
} from '../contract.js';
import type { Writer } from '../writing.js';
import type { SqlConnection, SqlDriver, SqlStatement } from './driver.js';

type Use<T> = (connection: SqlConnection) => AsyncIterable<T>;

/** A query's reads take turns on one connection: they share its snapshot, and never wait for a second. */
class ReservedConnection implements Reservation {
  private readonly turns = pLimit(1);

  constructor(private readonly connection: SqlConnection) {}

  async *stream<T>(use: Use<T>, context: ReadContext): AsyncIterable<T> {
    const endTurn = await new Promise<() => void>((start) => void this.turns(() => new Promise<void>(start)));
    try {
      context.signal.throwIfAborted();
      yield* use(this.connection);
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
  readonly reserve?: Connector['reserve'];
  readonly reach?: Connector<T>['reach'];

  constructor(
    private readonly name: string,
    private readonly driver: SqlDriver<T>,
  ) {
    if (!driver.lacksSnapshots) this.reserve = (options, context) => this.hold(options, context);
    this.reach = driver.reach?.bind(driver);
  }

  get keysPerRead(): number {
    return this.driver.keysPerRead;
  }

  get writer(): Writer | undefined {
    return this.driver.writer;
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
    return this.reading({ ...writeStatement(plan, this.driver.dialect()), plan }).read(context);
  }

  offer(plan: Plan): Offer {
    try {
      const statement = writeStatement(plan, this.driver.dialect());
      return {
        answer: 'exact',
        description: statement.text,
        ...this.reading({ ...statement, plan }),
      };
    } catch (error) {
      if (error instanceof TooLarge) return { answer: 'no', reason: error.reason, tooLarge: true };
      if (error instanceof Unrenderable) return { answer: 'no', reason: error.reason };
      throw error;
    }
  }

  template(plan: Plan, placeholders: readonly Column[], keeping: Keeping): Template | undefined {
    if (!this.driver.keepsStatements) return undefined;
    const dialect = this.driver.dialect();
    try {
      // A server that cannot hold every text must see each one before it takes the plan.
      for (const { type } of placeholders) if (isString(type)) dialect.literal('\u{10ffff}', type);
      const { text, columns } = writeStatement(plan, dialect, placeholders);
      return (values) => {
        const parameters = placeholders.map(({ type }, index) => ({ type, value: values[index] ?? null }));
        return this.reading({ text, columns, parameters, keeping });
      };
    } catch (error) {
      if (error instanceof Unrenderable) return undefined;
      throw error;
    }
  }

  private async hold(
    { snapshot }: { readonly snapshot: boolean },
    context: CallContext,
  ): Promise<Reservation> {
    const connection = await this.driver.connect(context);
    try {
      if (snapshot) await connection.beginSnapshot(context);
      return new ReservedConnection(connection);
    } catch (error) {
      await connection.release();
      throw error;
    }
  }

  poolFigures(): PoolFigures | undefined {
    return this.driver.pool?.figures;
  }

  check(context: CallContext): Promise<string> {
    return this.driver.check(context);
  }

  close(): Promise<void> {
    return this.driver.close();
  }

  private reading(statement: SqlStatement): Reading {
    const read: Reading['read'] = (context) =>
      this.stream((connection) => connection.read(statement, context), context);
    const relay: Reading['relay'] = (context) =>
      this.stream((connection) => present(connection.relay?.(statement, context)), context);
    return { read, relay: this.driver.relays ? relay : undefined };
  }

  private async *stream<R>(use: Use<R>, context: ReadContext): AsyncIterable<R> {
    if (context.reservation instanceof ReservedConnection) {
      yield* context.reservation.stream(use, context);
      return;
    }
    const connection = await this.driver.connect(context);
    try {
      yield* use(connection);
    } finally {
      await connection.release();
    }
  }
}
