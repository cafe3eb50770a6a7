import type { Batches, Connector } from '../../connectors/contract.js';
import { duckdbDialect } from '../../sql/dialects/duckdb/index.js';
import { NirvError, present, SqlState } from '../../sql/errors.js';
import type { ExpressionOf, Plan, PlanOf } from '../../sql/plan/nodes.js';
import { outputColumns } from '../../sql/plan/plan.js';
import { nodesOf, transformDown } from '../../sql/plan/traverse.js';
import { Unrenderable, type Supplied } from '../../sql/writer/dialect.js';
import { quoteIdentifier } from '../../sql/writer/quote.js';
import { writeStatement } from '../../sql/writer/statement.js';
import type { LocalDatabase } from './local-database.js';

let lastTable = 0;

/** One query's tables in DuckDB, and the plans that it runs over them. */
export class LocalExecutor {
  private readonly tables = new Map<number, string>();
  private readonly created: string[] = [];
  private readonly pinned = new Map<Plan, Plan>();

  constructor(
    private readonly database: () => Promise<LocalDatabase>,
    private readonly connector: (name: string) => Connector,
    private readonly lookupFor: (call: ExpressionOf<'call'>) => number,
  ) {}

  /** Loads a fragment's rows, in place of any that it had. Gives their number. */
  async stage(fragment: PlanOf<'fragment'>, batches: Batches): Promise<number> {
    const database = await this.database();
    const table = `staged_${++lastTable}`;
    this.created.push(table);
    this.tables.set(fragment.id, table);
    return database.stage(table, outputColumns(fragment), batches);
  }

  /**
   * Computes a node once and stores its rows for later plans. `whole` is the node together with the CTEs that it
   * reads.
   */
  async pin(node: Plan, signal: AbortSignal, whole = node): Promise<void> {
    if (node.kind !== 'fragment' && !this.pinned.has(node)) await this.replace(node, this.run(whole, signal));
  }

  /** Every plan run later reads these rows in the node's place. */
  async replace(node: Plan, batches: Batches): Promise<void> {
    const fragment: PlanOf<'fragment'> = {
      kind: 'fragment',
      id: -++lastTable,
      connector: 'pinned',
      plan: node,
    };
    await this.stage(fragment, batches);
    const sort = node.kind === 'limit' ? node.input : node;
    this.pinned.set(node, sort.kind === 'sort' ? { ...sort, input: fragment } : fragment);
  }

  /** Runs a plan for the effect of computing its rows. */
  async execute(plan: Plan, signal: AbortSignal): Promise<void> {
    const rows = this.run(plan, signal)[Symbol.asyncIterator]();
    await rows.next();
    await rows.return?.();
  }

  /** The plan as DuckDB's SQL. Throws if it cannot be written, so calling it early spares the sources needless work. */
  write(plan: Plan): string {
    try {
      return writeStatement(
        this.pinned.size === 0 ? plan : transformDown(plan, (node) => this.pinned.get(node) ?? node),
        duckdbDialect((leaf) => this.supply(leaf), this.lookupFor),
      ).text;
    } catch (error) {
      if (error instanceof Unrenderable)
        throw new NirvError(SqlState.featureNotSupported, `this query is not supported: ${error.reason}`);
      throw error;
    }
  }

  async *run(plan: Plan, signal: AbortSignal): Batches {
    const scans = nodesOf(plan).filter((node) => node.kind === 'scan');
    // By its first row, or its end, the statement has read all its files. So that is when to check that none changed
    // meanwhile.
    let unconfirmed = scans;
    const confirm = (): void => {
      for (const { connector, table } of unconfirmed) this.connector(connector).confirmUnchanged?.(table);
      unconfirmed = [];
    };
    try {
      for await (const batch of (await this.database()).query(
        this.write(plan),
        outputColumns(plan),
        signal,
      )) {
        confirm();
        yield batch;
      }
      confirm();
    } catch (error) {
      if (!(error instanceof NirvError && error.cause instanceof Error)) throw error;
      const { message } = error.cause;
      throw (
        scans
          .map(({ connector, table }) => this.connector(connector).explainFailure?.(table, message))
          .find(Boolean) ?? error
      );
    }
  }

  async close(): Promise<void> {
    if (this.created.length === 0) return;
    await (await this.database()).drop(this.created.splice(0));
  }

  private supply(leaf: Plan): Supplied | undefined {
    if (leaf.kind === 'fragment')
      return {
        sql: this.tables.get(leaf.id) ?? 'unstaged',
        names: outputColumns(leaf).map((_, index) => `c${index}`),
      };
    if (leaf.kind !== 'scan') return undefined;
    const sources = leaf.columns.map(({ source }) => source);
    const sql = present(
      this.connector(leaf.connector).inPlace?.(leaf.table, sources),
      'a table to read in place',
    );
    return { sql, names: sources.map(({ name }) => quoteIdentifier(name)) };
  }
}
