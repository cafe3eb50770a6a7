/** COPY … TO STDOUT, which is a query whose rows are sent in another format. */
import type { CopyStmt } from 'libpg-query';
import { unsupported } from '../../sql/errors.js';
import { quoteIdentifier } from '../../sql/writer/quote.js';
import type { Result } from '../interface.js';
import { innerStatement } from '../parser/postgres/index.js';
import { namesOf, type Statement } from '../parser/statement.js';
import { column, select, STAR } from '../parser/syntax.js';
import { copyOptions } from './copy-options.js';
import { statementType, type Running } from './statement-type.js';

function copiedQuery({ relation, query, attlist }: CopyStmt, statement: Statement): Statement {
  if (query || !relation) return innerStatement(statement, query ?? select([]), '(');
  const columns = namesOf(attlist);
  const table = [relation.schemaname, relation.relname]
    .flatMap((part) => (part === undefined ? [] : quoteIdentifier(part)))
    .join('.');
  const syntax = select(attlist ? columns.map((name) => column(name)) : [{ ColumnRef: { fields: [STAR] } }], [
    { RangeVar: relation },
  ]);
  return {
    ...statement,
    syntax,
    text: `SELECT ${columns.map(quoteIdentifier).join(', ') || '*'} FROM ${table}`,
  };
}

async function runCopy(node: CopyStmt, { statement, runner, options }: Running): Promise<Result> {
  if (node.filename !== undefined)
    throw unsupported('COPY to a file or a program', { hint: "Use COPY … TO STDOUT, or psql's \\copy." });
  const result = await runner.execute(copiedQuery(node, statement), options);
  try {
    const { columns = [], batches } = result;
    const copy = copyOptions(node.options ?? [], columns);
    return { command: 'COPY', columns, batches, copy, close: () => result.close() };
  } catch (error) {
    await result.close();
    throw error;
  }
}

export const COPY_TO = statementType('CopyStmt', { kind: 'utility', run: runCopy });
