import { overLimit, type Description, type Limits } from '../../engine/index.js';
import { NirvError, SqlState } from '../../sql/errors.js';
import type { Field } from '../../sql/types/sql-type.js';
import { Er, MysqlError, type ErrorCode } from './errors.js';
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

  constructor(private readonly limits: () => Limits) {}

  get openCursors(): number {
    return [...this.statements.values()].filter(({ cursor }) => cursor).length;
  }

  checkRoomForCursor(): void {
    if (this.openCursors >= this.limits().max_cursors)
      throw this.tooMany(Er.limitReached, 'cursors', 'max_cursors');
  }

  async add(
    text: string,
    runnable: Runnable,
    signal: AbortSignal,
  ): Promise<{ id: number; parameterCount: number; columns: readonly Field[] }> {
    const { parameterCount } = runnable;
    const { max_parameters, max_prepared_statements } = this.limits();
    if (parameterCount > max_parameters)
      throw this.tooMany(Er.tooManyParameters, 'parameters', 'max_parameters');
    if (this.statements.size >= max_prepared_statements)
      throw this.tooMany(Er.tooManyStatements, 'prepared statements', 'max_prepared_statements');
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
    this.statements.get(id)?.addLongData(index, bytes, this.limits().max_message_bytes - held);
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

  private tooMany(code: ErrorCode, what: string, key: keyof Limits): MysqlError {
    const { message, hint } = overLimit(`the number of ${what}`, key, this.limits());
    return new MysqlError(code, message, { hint });
  }
}
