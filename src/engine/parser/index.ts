import type { ClientDialect } from '../interface.js';
import { parsePostgres } from './postgres.js';
import type { Statement } from './statement.js';

/** Each client dialect becomes PostgreSQL's syntax tree. */
export function parse(sql: string, dialect: ClientDialect): Promise<Statement[]> {
  void dialect;
  return parsePostgres(sql);
}
