/**
 * Parses the dialects that are close to PostgreSQL's, such as Trino's and Snowflake's, by lowering them to it. First
 * their tokens are rewritten, then PostgreSQL's parser runs, and then its tree is rewritten.
 */
import { NirvError, SqlState } from '../../../sql/errors.js';
import { parsePostgres } from '../postgres/index.js';
import type { ClientDialect, Statement } from '../statement.js';
import { groupStatements, tokensIn } from '../tokens.js';
import type { Lowering } from './functions.js';
import { lowerTokens } from './lower-tokens.js';
import { lowerTree } from './lower-tree.js';
import { withColumnNames } from './name-columns.js';

export function loweredDialect(lowering: Lowering): ClientDialect {
  const { lexicon, hasStrictTransactions } = lowering;
  const dialect: ClientDialect = {
    lexicon,
    hasStrictTransactions,
    parse: (sql) => parse(sql, lowering, dialect),
  };
  return dialect;
}

function parse(sql: string, lowering: Lowering, dialect: ClientDialect): Statement[] {
  return groupStatements([...tokensIn(sql, lowering.lexicon)]).flatMap((tokens) => {
    const words = lowerTokens(tokens, lowering);
    const text = sql.slice(tokens[0]?.start, tokens.at(-1)?.end);
    try {
      return parsePostgres(words.join(' ')).map((statement) => {
        const syntax = lowerTree(
          withColumnNames(statement.syntax, { words, tokens, sql }, lowering),
          lowering,
        );
        return { ...statement, dialect, syntax, text, positionOf: () => undefined };
      });
    } catch (error) {
      if (error instanceof RangeError)
        throw new NirvError(SqlState.statementTooComplex, 'the statement nests too deeply');
      // The error loses its position, which would point into the rewritten text and not the client's.
      throw error instanceof NirvError
        ? new NirvError(error.code, error.message, { hint: error.hint })
        : error;
    }
  });
}
