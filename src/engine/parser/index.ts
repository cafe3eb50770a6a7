import type { ClientDialect, Flavour } from '../interface.js';
import { parseStatements } from './grammar/statements.js';
import { MYSQL } from './mysql/index.js';
import { loadParser, parsePostgres } from './postgres.js';
import { SQLITE } from './sqlite/index.js';
import type { Statement } from './statement.js';

/** Each client dialect becomes PostgreSQL's syntax tree. */
export async function parse(sql: string, dialect: ClientDialect | Flavour): Promise<Statement[]> {
  await loadParser();
  if (dialect === 'trino' || dialect === 'snowflake')
    return (await import('./warehouse/index.js')).parseWarehouse(sql, dialect);
  return dialect === 'postgres'
    ? parsePostgres(sql)
    : parseStatements(sql, dialect === 'mysql' ? MYSQL : SQLITE);
}
