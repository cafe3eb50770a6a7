/** Tells the statements that this protocol answers from those that go to the engine. */
import { bodyOf, tokenize, type Statement } from '../../../engine/index.js';
import { formatValue } from '../../../sql/values/text.js';
import type { ClientSession } from '../client-session.js';
import { Er, MysqlError } from '../errors.js';
import { effect, evaluate, parseOne, type Action, type Runnable } from './runnable.js';
import { compileSet } from './set.js';
import { compileDescribe, compileShow } from './show.js';
import { countParameters, TokenCursor } from './token-cursor.js';

const MOST_ROWS = 2n ** 63n - 1n;
/** After DESCRIBE or EXPLAIN, these start a query or an option, and anything else a table's name. */
const EXPLAINED = [
  'SELECT',
  'WITH',
  'TABLE',
  'VALUES',
  '(',
  'ANALYZE',
  'VERBOSE',
  'EXTENDED',
  'FORMAT =',
  'INSERT',
  'UPDATE',
  'DELETE',
  'REPLACE',
];

export async function compile(text: string, session: ClientSession): Promise<Runnable> {
  const tokens = tokenize(text, 'mysql');
  const action =
    ownAction(new TokenCursor(text, tokens), session) ?? engineAction(await parseOne(text, session), session);
  return { ...action, parameterCount: countParameters(tokens) };
}

function ownAction(cursor: TokenCursor, session: ClientSession): Action | undefined {
  if (!cursor.next) return effect(() => undefined);
  switch (cursor.accept('SET', 'SHOW', 'USE', 'KILL', 'DESCRIBE', 'DESC', 'EXPLAIN')) {
    case undefined:
      return undefined;
    case 'SET':
      return compileSet(cursor, session);
    case 'SHOW':
      return compileShow(cursor, session);
    case 'USE': {
      const name = cursor.path().join('.');
      cursor.finish();
      return effect((_, signal) => session.use(name, signal));
    }
    case 'KILL':
      return compileKill(cursor, session);
    default:
      return cursor.accept(...EXPLAINED) ? undefined : compileDescribe(cursor, session);
  }
}

function compileKill(cursor: TokenCursor, session: ClientSession): Action {
  const what = cursor.accept('QUERY', 'CONNECTION') === 'QUERY' ? 'query' : 'connection';
  const tokens = cursor.expression();
  cursor.finish();
  const expression = cursor.textOf(tokens);
  return effect(async (parameters, signal) => {
    // A plain number must not wait behind the very queries that it is to stop.
    const isNumber = tokens.length === 1 && tokens[0]?.kind === 'number';
    const { type, value } = isNumber
      ? { type: undefined, value: expression }
      : await evaluate(expression, session, parameters, signal);
    session.server.kill(
      Number(type && value !== null ? formatValue(value, type) : value),
      what,
      session.login.user,
    );
  });
}

function engineAction(statement: Statement, { engine, variables, transactions }: ClientSession): Action {
  return {
    describe: (signal) => engine.describe(statement, [], signal),
    run(parameters, signal) {
      const change = bodyOf(statement.syntax, 'UpdateStmt') ?? bodyOf(statement.syntax, 'DeleteStmt');
      if (change && !change.whereClause && variables.get('sql_safe_updates'))
        throw new MysqlError(Er.unsafeUpdate, 'sql_safe_updates is on, and the statement has no WHERE');
      const capped = limited(statement, variables.get('sql_select_limit') as bigint);
      return transactions.run(statement, () => engine.execute(capped, { parameters, signal }));
    },
  };
}

/** sql_select_limit is the LIMIT of a query that has none. In the syntax tree, it reaches the sources too. */
function limited(statement: Statement, limit: bigint): Statement {
  const select = bodyOf(statement.syntax, 'SelectStmt');
  if (!select || select.limitCount || limit > MOST_ROWS) return statement;
  const limitCount = { A_Const: { fval: { fval: String(limit) } } };
  return {
    ...statement,
    syntax: { SelectStmt: { ...select, limitCount, limitOption: 'LIMIT_OPTION_COUNT' } },
  };
}
