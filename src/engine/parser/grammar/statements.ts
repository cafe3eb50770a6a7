import type { Node, TransactionStmt } from 'libpg-query';
import { NirvError, SqlState, unsupported } from '../../../sql/errors.js';
import type { ClientDialect, LooseRules, Statement } from '../statement.js';
import { text } from '../syntax.js';
import { groupStatements, tokensIn, type Lexicon, type Token } from '../tokens.js';
import { parseExpression } from './expressions.js';
import { parseQuery, parseWith } from './queries.js';
import { Reader, type Grammar } from './reader.js';
import { parseTableStatement } from './tables.js';
import { parseWrite } from './writes.js';

const OTHERS = [
  'REPLACE',
  'ALTER',
  'RENAME',
  'LOAD',
  'VACUUM',
  'REINDEX',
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
  const options: Node[] = [];
  // SQLite's locking modes are read and ignored: a source's lock is always taken by the first write.
  for (
    let mode;
    (mode = reader.acceptAny(
      'DEFERRED',
      'IMMEDIATE',
      'EXCLUSIVE',
      'TRANSACTION',
      'WORK',
      'READ',
      'ONLY',
      'WRITE',
      ',',
    ));
  ) {
    if (mode === 'ONLY' || mode === 'WRITE')
      options.push({ DefElem: { defname: 'transaction_read_only', arg: text(String(mode === 'ONLY')) } });
  }
  if (reader.sees('WITH', 'CONSISTENT')) throw unsupported('a snapshot that lasts for a transaction');
  if (word === 'ROLLBACK')
    return reader.accept('TO')
      ? { kind: 'TRANS_STMT_ROLLBACK_TO', savepoint_name: savepoint() }
      : { kind: 'TRANS_STMT_ROLLBACK' };
  return { kind: word === 'BEGIN' || word === 'START' ? 'TRANS_STMT_BEGIN' : 'TRANS_STMT_COMMIT', options };
}

function parseStatement(reader: Reader): Node {
  const first = reader.key();
  if (OTHERS.includes(first)) throw unsupported(first);
  const transaction = parseTransaction(reader);
  if (transaction) return { TransactionStmt: transaction };
  if (!reader.acceptAny('EXPLAIN', 'DESCRIBE', 'DESC')) {
    const withClause = reader.accept('WITH') ? parseWith(reader) : undefined;
    return (
      (withClause ? undefined : parseTableStatement(reader)) ??
      parseWrite(reader, withClause) ?? { SelectStmt: parseQuery(reader, withClause) }
    );
  }
  reader.accept('QUERY', 'PLAN');
  const options: Node[] = reader.accept('ANALYZE') ? [{ DefElem: { defname: 'analyze' } }] : [];
  return { ExplainStmt: { options, query: { SelectStmt: parseQuery(reader) } } };
}

/** A loosely typed dialect that this grammar reads. */
export function looseDialect(grammar: Grammar, lexicon: Lexicon, loose: LooseRules): ClientDialect {
  const parse = (sql: string): Statement[] =>
    groupStatements([...tokensIn(sql, lexicon)]).map((tokens) => ({
      ...statementOf(sql, tokens, grammar),
      dialect,
    }));
  const dialect: ClientDialect = { lexicon, loose, parse };
  return dialect;
}

function statementOf(sql: string, tokens: readonly Token[], grammar: Grammar): Omit<Statement, 'dialect'> {
  const positionOf = (location: number | undefined): number | undefined =>
    location === undefined ? undefined : [...sql.slice(0, location)].length + 1;
  const reader = new Reader(grammar, sql, tokens, parseExpression);
  const start = reader.location;
  try {
    const syntax = parseStatement(reader);
    if (!reader.atEnd) reader.fail();
    const { parameterNames } = reader;
    return { syntax, text: reader.textFrom(start), start, positionOf, parameterNames };
  } catch (error) {
    throw error instanceof RangeError
      ? new NirvError(SqlState.statementTooComplex, 'the statement nests too deeply')
      : error;
  }
}
