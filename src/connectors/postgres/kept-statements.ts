/**
 * Statements that run again and again on one session, with no look at the catalog in between.
 *
 * Each table that one reads has a guard: a prepared `SELECT *`, which is only ever described. The server
 * refuses to describe it once the table's columns have changed, and otherwise keeps the table locked
 * until the statement that follows has run.
 */
import { serialize } from 'pg-protocol';
import type { RemoteStatement } from '../../sql/writer/statement.js';
import { quoteIdentifier } from '../../sql/writer/quote.js';
import type { Keeping } from '../contract.js';
import { bindMessage, EXECUTE, parseMessage } from './wire-query.js';

const MOST_KEPT = 100;

export class KeptStatement {
  /** Set once its guards have been prepared, and its tables found to be as they were described. */
  isReady = false;
  private readonly guards: readonly { readonly name: string; readonly text: string }[];
  private readonly opening: Buffer;
  private readonly name: string;

  constructor(statement: RemoteStatement, { tables, reusesPlan }: Keeping, number: number) {
    this.guards = tables.map(({ schema = '', name }, index) => ({
      name: `nirv_guard_${number}_${index}`,
      text: `SELECT * FROM ${quoteIdentifier(schema)}.${quoteIdentifier(name)}`,
    }));
    this.name = reusesPlan ? `nirv_kept_${number}` : '';
    this.opening = Buffer.concat([
      ...this.guards.map(({ name }) => serialize.describe({ type: 'S', name })),
      ...(reusesPlan ? [] : [parseMessage(statement)]),
    ]);
  }

  closing(): Buffer[] {
    return [{ name: this.name }, ...this.guards].map(({ name }) => serialize.close({ type: 'S', name }));
  }

  /** An earlier try may have prepared some of them. */
  preparing(statement: RemoteStatement): Buffer[] {
    const guards = this.guards.map((guard) => serialize.parse(guard));
    return [...this.closing(), ...guards, parseMessage(statement, this.name), serialize.sync()];
  }

  running(statement: RemoteStatement, binary: boolean): Buffer[] {
    return [this.opening, bindMessage(statement, binary, this.name), EXECUTE];
  }
}

export class KeptStatements {
  /** The oldest first. */
  private readonly kept = new Map<Keeping, KeptStatement>();
  private made = 0;

  get(statement: RemoteStatement, keeping: Keeping): KeptStatement {
    let kept = this.kept.get(keeping);
    if (!kept) this.kept.set(keeping, (kept = new KeptStatement(statement, keeping, ++this.made)));
    return kept;
  }

  /** Forgets the oldest when there are too many, and gives the messages that free it at the server. */
  makeRoom(): Buffer[] {
    const [oldest] = this.kept;
    if (!oldest || this.kept.size <= MOST_KEPT) return [];
    this.kept.delete(oldest[0]);
    return oldest[1].closing();
  }
}
