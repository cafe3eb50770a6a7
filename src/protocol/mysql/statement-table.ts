import type { Description } from '../../engine/session.js';
import { NirvError, SqlState } from '../../sql/errors.js';
import type { Field } from '../../sql/types.js';
import { Er, MysqlError } from './errors.js';
import { MAX_MESSAGE_BYTES, MAX_PARAMETERS, MAX_PREPARED_STATEMENTS } from './limits.js';
import { PreparedStatement } from './prepared-statement.js';
import type { Runnable } from './statements/runnable.js';

/** Faults that may pass once the parameters are known. `source(?)` gives the last: the text has been parsed by then. */
const UNTYPED_FAULTS: readonly string[] = [
  SqlState.ambiguousFunction,
  SqlState.indeterminateDatatype,
  SqlState.syntaxError,
];

/** A session's prepared statements, by the ids that its client knows them by. */
export class StatementTable {
  private readonly statements = new Map<number, PreparedStatement>();
  private lastId = 0;

  get openCursors(): number {
    return [...this.statements.values()].filter(({ cursor }) => cursor).length;
  }

  async add(
    text: string,
    runnable: Runnable,
    signal: AbortSignal,
  ): Promise<{ id: number; parameterCount: number; columns: readonly Field[] }> {
    const { parameterCount } = runnable;
    if (parameterCount > MAX_PARAMETERS)
      throw new MysqlError(Er.tooManyParameters, `a statement may have ${MAX_PARAMETERS} parameters`);
    if (this.statements.size >= MAX_PREPARED_STATEMENTS) {
      throw new MysqlError(
        Er.tooManyStatements,
        `a connection may have ${MAX_PREPARED_STATEMENTS} prepared statements`,
        { hint: 'Close those that are done with.' },
      );
    }
    // Every run describes its columns again, so they need not be known yet.
    const { parameters, columns = [] } = await runnable
      .describe(signal)
      .catch((error: unknown): Description => {
        if (parameterCount > 0 && error instanceof NirvError && UNTYPED_FAULTS.includes(error.code))
          return { parameters: [] };
        throw error;
      });
    const expected = Array.from({ length: parameterCount }, (_, index) => parameters[index]);
    this.statements.set(++this.lastId, new PreparedStatement(text, runnable, expected));
    return { id: this.lastId, parameterCount, columns };
  }

  get(id: number): PreparedStatement {
    const statement = this.statements.get(id);
    if (statement) return statement;
    throw new MysqlError(Er.unknownStatement, `there is no prepared statement ${id}`);
  }

  /** The protocol gives no way to refuse an unknown id, here or in `close`. */
  addLongData(id: number, index: number, bytes: Buffer): void {
    const held = [...this.statements.values()].reduce((sum, { longDataBytes }) => sum + longDataBytes, 0);
    this.statements.get(id)?.addLongData(index, bytes, MAX_MESSAGE_BYTES - held);
  }

  async reset(id: number): Promise<void> {
    const statement = this.get(id);
    statement.dropLongData();
    await statement.closeCursor();
  }

  async close(id: number): Promise<void> {
    const statement = this.statements.get(id);
    this.statements.delete(id);
    await statement?.closeCursor();
  }

  async closeAll(): Promise<void> {
    await Promise.all([...this.statements.keys()].map((id) => this.close(id)));
  }
}
