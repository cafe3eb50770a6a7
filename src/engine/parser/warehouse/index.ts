/**
 * Trino's and Snowflake's dialects are near enough to PostgreSQL's to be lowered to it: their words first,
 * and then the tree that PostgreSQL's parser makes of those.
 */
import { NirvError, SqlState } from '../../../sql/errors.js';
import { parsePostgres } from '../postgres/index.js';
import type { ClientDialect, Statement } from '../statement.js';
import { groupStatements, tokensIn } from '../tokens.js';
import type { Lowering } from './functions.js';
import { lowerTokens } from './lower-tokens.js';
import { lowerTree } from './lower-tree.js';
import { withColumnNames } from './name-columns.js';

export function loweredDialect(
  rules: Pick<ClientDialect, 'hasStrictTransactions'>,
  lowering: Lowering,
): ClientDialect {
  const dialect: ClientDialect = {
    ...rules,
    lexicon: lowering.lexicon,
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
      // Its position counts in text that the client did not write.
      throw error instanceof NirvError
        ? new NirvError(error.code, error.message, { hint: error.hint })
        : error;
    }
  });
}
