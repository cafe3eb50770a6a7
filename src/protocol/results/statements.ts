/** Running a statement as the protocols with polled results all do. */
import { finished, type Parameter, type Result, type Session, type Statement } from '../../engine/index.js';
import { NirvError, SqlState, unsupported } from '../../sql/errors.js';

export type ParameterRows = readonly (readonly Parameter[])[];

export async function parseOne(session: Session, sql: string): Promise<Statement> {
  const [statement, other] = await session.parse(sql);
  if (statement && !other) return statement;
  throw new NirvError(
    SqlState.syntaxError,
    statement ? 'a request takes one statement' : 'the request holds no statement',
  );
}

/** Once for each row of parameters, and all or none. */
export async function execute(
  session: Session,
  statement: Statement,
  rows: ParameterRows,
  signal: AbortSignal,
): Promise<Result> {
  if (rows.length > 1) return executeEach(session, statement, rows, signal);
  const wasFailed = session.transactionStatus === 'failed';
  const result = await session.execute(statement, { parameters: rows[0], signal });
  // PostgreSQL says so only in a tag, which these protocols lack.
  if (
    wasFailed &&
    'TransactionStmt' in statement.syntax &&
    statement.syntax.TransactionStmt.kind === 'TRANS_STMT_COMMIT'
  )
    throw new NirvError(SqlState.transactionRollback, 'the transaction had failed, so it was rolled back');
  return result;
}

async function executeEach(
  session: Session,
  statement: Statement,
  rows: ParameterRows,
  signal: AbortSignal,
): Promise<Result> {
  if (
    (
      await session.describe(
        statement,
        rows[0]?.map(({ type }) => type),
        signal,
      )
    ).columns
  )
    throw unsupported('several rows of parameters for a statement that returns rows');
  const isOwn = session.transactionStatus === 'idle';
  let [command, rowCount] = ['', 0];
  await session.perform(isOwn ? 'BEGIN' : 'SAVEPOINT nirv_rows');
  try {
    for (const parameters of rows) {
      const result = await session.execute(statement, { parameters, signal });
      [command, rowCount] = [result.command, rowCount + (result.rowCount ?? 0)];
      await result.close();
    }
  } catch (error) {
    await session.perform(isOwn ? 'ROLLBACK' : 'ROLLBACK TO nirv_rows').catch(() => undefined);
    throw error;
  }
  await session.perform(isOwn ? 'COMMIT' : 'RELEASE nirv_rows');
  return { ...finished(command), rowCount };
}

export function withHint({ message, hint }: { readonly message: string; readonly hint?: string }): string {
  return hint === undefined ? message : `${message}\nHint: ${hint}`;
}
