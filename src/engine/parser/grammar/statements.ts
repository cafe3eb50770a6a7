import type { Node, TransactionStmt } from 'libpg-query';
import { NirvError, SqlState, unsupported } from '../../../sql/errors.js';
import type { Statement } from '../statement.js';
import { groupStatements, tokenize } from '../tokens.js';
import { parseQuery } from './queries.js';
import { Reader, type Grammar } from './reader.js';

const WRITES = [
  'INSERT',
  'UPDATE',
  'DELETE',
  'REPLACE',
  'CREATE',
  'ALTER',
  'DROP',
  'TRUNCATE',
  'RENAME',
  'LOAD',
  'VACUUM',
  'REINDEX',
];
const OTHERS = [
  'CALL',
  'DO',
  'LOCK',
  'UNLOCK',
  'GRANT',
  'REVOKE',
  'FLUSH',
  'ATTACH',
  'DETACH',
  'ANALYZE',
  'PREPARE',
  'EXECUTE',
  'HANDLER',
  'XA',
];

function parseTransaction(reader: Reader): TransactionStmt | undefined {
  const word = reader.acceptAny('BEGIN', 'START', 'COMMIT', 'END', 'ROLLBACK', 'SAVEPOINT', 'RELEASE');
  if (!word) return undefined;
  const savepoint = (): string => (reader.accept('SAVEPOINT'), reader.name().toLowerCase());
  if (word === 'SAVEPOINT' || word === 'RELEASE')
    return { kind: `TRANS_STMT_${word}`, savepoint_name: savepoint() };
  // Nothing is written and no lock is taken, so these modes have nothing to govern.
  while (
    reader.acceptAny(
      'DEFERRED',
      'IMMEDIATE',
      'EXCLUSIVE',
      'TRANSACTION',
      'WORK',
      'READ',
      'ONLY',
      'WRITE',
      ',',
    )
  );
  if (reader.sees('WITH', 'CONSISTENT')) throw unsupported('a snapshot that lasts for a transaction');
  if (word === 'ROLLBACK')
    return reader.accept('TO')
      ? { kind: 'TRANS_STMT_ROLLBACK_TO', savepoint_name: savepoint() }
      : { kind: 'TRANS_STMT_ROLLBACK' };
  return { kind: word === 'BEGIN' || word === 'START' ? 'TRANS_STMT_BEGIN' : 'TRANS_STMT_COMMIT' };
}

function parseStatement(reader: Reader): Node {
  const first = reader.key();
  if (WRITES.includes(first))
    throw unsupported(first, { hint: 'nirv runs queries, and does not change its sources.' });
  if (OTHERS.includes(first)) throw unsupported(first);
  const transaction = parseTransaction(reader);
  if (transaction) return { TransactionStmt: transaction };
  if (!reader.acceptAny('EXPLAIN', 'DESCRIBE', 'DESC')) return { SelectStmt: parseQuery(reader) };
  reader.accept('QUERY', 'PLAN');
  const options: Node[] = reader.accept('ANALYZE') ? [{ DefElem: { defname: 'analyze' } }] : [];
  return { ExplainStmt: { options, query: { SelectStmt: parseQuery(reader) } } };
}

export function parseStatements(sql: string, grammar: Grammar): Statement[] {
  const positionOf = (location: number | undefined): number | undefined =>
    location === undefined ? undefined : [...sql.slice(0, location)].length + 1;
  return groupStatements(tokenize(sql, grammar.dialect)).map((tokens) => {
    const reader = new Reader(grammar, sql, tokens);
    const start = reader.location;
    try {
      const syntax = parseStatement(reader);
      if (!reader.atEnd) reader.fail();
      return {
        syntax,
        dialect: grammar.dialect,
        text: reader.textFrom(start),
        start,
        positionOf,
        parameterNames: reader.parameterNames,
      };
    } catch (error) {
      throw error instanceof RangeError
        ? new NirvError(SqlState.statementTooComplex, 'the statement nests too deeply')
        : error;
    }
  });
}
