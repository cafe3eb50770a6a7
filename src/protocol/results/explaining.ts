/** EXPLAIN for a client that must not write. It is put around the parsed query, so no text can reach outside it. */
import type { Node } from 'libpg-query';
import { statementKind, type Statement } from '../../engine/index.js';
import { NirvError, SqlState } from '../../sql/errors.js';

interface ExplainOptions {
  readonly analyze: boolean;
  readonly format: 'text' | 'nirv_json';
}

/** Throws unless the statement is a query. Errors keep their positions in the client's text. */
export function explaining(statement: Statement, { analyze, format }: ExplainOptions): Statement {
  if (statementKind(statement) !== 'query') {
    throw new NirvError(SqlState.readOnlyTransaction, 'only a query can be explained, so nothing was run', {
      position: statement.positionOf(statement.start),
      hint: 'Leave out the statements that are neither a SELECT nor a SET.',
    });
  }
  const options = Object.entries({ analyze: String(analyze), format }).map(([defname, sval]): Node => ({
    DefElem: { defname, arg: { String: { sval } } },
  }));
  return {
    syntax: { ExplainStmt: { query: statement.syntax, options } },
    dialect: statement.dialect,
    // The history and the audit log show this text.
    text: `EXPLAIN ${analyze ? 'ANALYZE ' : ''}${statement.text}`,
    start: statement.start,
    positionOf: (location) => statement.positionOf(location),
  };
}
