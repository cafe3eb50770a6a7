/** Which of DuckDB's optimizers run. */
import duckdb from '@duckdb/node-bindings';
import pLimit from 'p-limit';
import { SqlState } from '../../sql/errors.js';
import { fromDuckdbError } from './duckdb-error.js';

const ALWAYS_OFF = [
  // These treat the constants 0 and -0 as the same.
  'common_subexpressions',
  'common_aggregate',
  // It fails on some subqueries.
  'top_n_window_elimination',
  // It computes a volatile input twice.
  'window_self_join',
];

/** These are too useful to turn off, but fail to plan some statements. */
const FRAGILE = [
  // It makes correlated subqueries up to three times faster, and fails when one outer column is in two equalities.
  'deliminator',
];

const disabling = (names: readonly string[]): string => `disabled_optimizers = '${names.join()}'`;

/** Run at start-up. Only the first, the list of disabled optimizers, can be changed once DuckDB is locked. */
export const OPTIMIZER_SETTINGS = [disabling(ALWAYS_OFF), `allowed_configs = ['disabled_optimizers']`];

export class Optimizers {
  /** The setting is the whole database's, so the fragile optimizers stay off while any second try runs. */
  private secondTries = 0;
  private readonly changes = pLimit(1);

  /** Runs a statement. If DuckDB fails with a fault of its own, runs it again without the fragile optimizers. */
  async withSecondTry<T>(connection: duckdb.Connection, run: () => Promise<T>): Promise<T> {
    try {
      return await run();
    } catch (error) {
      if (fromDuckdbError(error).code !== SqlState.internalError) throw error;
    }
    this.secondTries++;
    try {
      await this.apply(connection);
      return await run();
    } finally {
      this.secondTries--;
      await this.apply(connection);
    }
  }

  /** Sets the optimizers from `secondTries`. The calls run one at a time, so the last one sees the latest count. */
  private apply(connection: duckdb.Connection): Promise<unknown> {
    return this.changes(() =>
      duckdb.query(
        connection,
        `SET GLOBAL ${disabling([...ALWAYS_OFF, ...(this.secondTries > 0 ? FRAGILE : [])])}`,
      ),
    );
  }
}
