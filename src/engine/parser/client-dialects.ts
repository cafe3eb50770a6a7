/** The dialects that clients may speak. Each is parsed into PostgreSQL's syntax tree. */
import { present } from '../../sql/errors.js';
import { MYSQL } from './mysql/index.js';
import { loadParser, POSTGRES } from './postgres/index.js';
import { SNOWFLAKE } from './snowflake/index.js';
import { SQLITE } from './sqlite/index.js';
import type { ClientDialect, Statement } from './statement.js';
import { tokensIn, type Token } from './tokens.js';
import { TRINO } from './trino/index.js';

export const CLIENT_DIALECTS = {
  postgres: POSTGRES,
  mysql: MYSQL,
  sqlite: SQLITE,
  trino: TRINO,
  snowflake: SNOWFLAKE,
};

export type DialectName = keyof typeof CLIENT_DIALECTS;

export async function parse(sql: string, dialect: ClientDialect): Promise<Statement[]> {
  await loadParser();
  return dialect.parse(sql);
}

export function tokenize(sql: string, dialect: DialectName): Token[] {
  return [...tokensIn(sql, present(CLIENT_DIALECTS[dialect].lexicon))];
}

/** The text of each statement that is not empty, without its semicolon. */
export function splitStatements(sql: string, dialect: DialectName): string[] {
  const tokens = tokenize(sql, dialect);
  const ends = [
    ...tokens.filter(({ kind, value }) => kind === 'symbol' && value === ';').map(({ start }) => start),
    sql.length,
  ];
  const texts = ends.map((end, index) => sql.slice((ends[index - 1] ?? -1) + 1, end).trim());
  return texts.filter((text) => tokenize(text, dialect).length > 0);
}
