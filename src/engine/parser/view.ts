import { NirvError, SqlState } from '../../sql/errors.js';
import { loadParser, parsePostgres } from './postgres/index.js';
import { bodyOf, findAll, type Statement } from './statement.js';

/** A view is one query in PostgreSQL's dialect, whatever its reader speaks. */
export async function parseView(sql: string): Promise<Statement> {
  await loadParser();
  const [statement, another] = parsePostgres(sql);
  const select = bodyOf(statement?.syntax, 'SelectStmt');
  if (!statement || !select || select.intoClause || another || findAll(select, 'ParamRef').length > 0)
    throw new NirvError(SqlState.syntaxError, 'a view must be one SELECT, with no parameters');
  // Errors get no position, because the view's reader does not have the view's text.
  return { ...statement, positionOf: () => undefined };
}

/** A row filter or a mask: one expression, as the only item of a SELECT. */
export async function parsePolicy(sql: string): Promise<Statement> {
  const statement = await parseView(`SELECT ${sql}`);
  const { targetList = [], op, limitOption, ...others } = bodyOf(statement.syntax, 'SelectStmt') ?? {};
  const [only, another] = targetList.map((each) => bodyOf(each, 'ResTarget'));
  if (only && !another && only.name === undefined && Object.keys(others).length === 0) return statement;
  throw new NirvError(SqlState.syntaxError, 'it must be one expression');
}
