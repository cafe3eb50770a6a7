import { NirvError, SqlState } from '../../sql/errors.js';
import { loadParser, parsePostgres } from './postgres.js';
import { bodyOf, findAll, type Statement } from './statement.js';

/** A view is one query in PostgreSQL's dialect, whatever its reader speaks. */
export async function parseView(sql: string): Promise<Statement> {
  await loadParser();
  const [statement, another] = parsePostgres(sql);
  const select = bodyOf(statement?.syntax, 'SelectStmt');
  if (!statement || !select || select.intoClause || another || findAll(select, 'ParamRef').length > 0)
    throw new NirvError(SqlState.syntaxError, 'a view must be one SELECT, with no parameters');
  // Its reader does not have its text, for a position to count in.
  return { ...statement, positionOf: () => undefined };
}
