/**
 * Trino's and Snowflake's dialects are near enough to PostgreSQL's to be lowered to it: their words first,
 * and then the tree that PostgreSQL's parser makes of those.
 */
import { NirvError, SqlState } from '../../../sql/errors.js';
import { parsePostgres } from '../postgres.js';
import type { Flavour, Statement } from '../statement.js';
import { groupStatements, tokenize } from '../tokens.js';
import { lowerTokens } from './lower-tokens.js';
import { lowerTree } from './lower-tree.js';
import { withColumnNames } from './name-columns.js';

export function parseWarehouse(sql: string, flavour: Flavour): Statement[] {
  return groupStatements(tokenize(sql, flavour)).flatMap((tokens) => {
    const words = lowerTokens(tokens, flavour);
    const text = sql.slice(tokens[0]?.start, tokens.at(-1)?.end);
    try {
      return parsePostgres(words.join(' ')).map((statement) => {
        const syntax = lowerTree(withColumnNames(statement.syntax, { words, tokens, sql }, flavour), flavour);
        return { ...statement, flavour, syntax, text, positionOf: () => undefined };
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
