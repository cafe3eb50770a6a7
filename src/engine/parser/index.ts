import type { ClientDialect } from '../interface.js';
import { parseStatements } from './grammar/statements.js';
import { MYSQL } from './mysql/index.js';
import { loadParser, parsePostgres } from './postgres.js';
import { SQLITE } from './sqlite/index.js';
import type { Statement } from './statement.js';

/** Each client dialect becomes PostgreSQL's syntax tree. */
export async function parse(sql: string, dialect: ClientDialect): Promise<Statement[]> {
  await loadParser();
  return dialect === 'postgres'
    ? parsePostgres(sql)
    : parseStatements(sql, dialect === 'mysql' ? MYSQL : SQLITE);
}
