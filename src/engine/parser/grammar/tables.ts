/** CREATE TABLE, TRUNCATE and DROP TABLE. */
import type { Constraint, Node, TypeName } from 'libpg-query';
import { unsupported } from '../../../sql/errors.js';
import { integer, names } from '../syntax.js';
import { parseUnary } from './expressions.js';
import { parseQuery } from './queries.js';
import type { Reader } from './reader.js';
import { parseTableName } from './writes.js';

const ATTRIBUTES = [
  'NOT',
  'NULL',
  'DEFAULT',
  'PRIMARY',
  'UNIQUE',
  'KEY',
  'AUTO_INCREMENT',
  'AUTOINCREMENT',
  'CHECK',
  'REFERENCES',
  'CONSTRAINT',
  'COLLATE',
  'CHARACTER',
  'CHARSET',
  'COMMENT',
  'GENERATED',
  'AS',
  'ON',
];

function parseType(reader: Reader): TypeName {
  const { types, defaultPrecision } = reader.grammar;
  const words: string[] = [];
  let sizes: number[] = [];
  while (reader.sees('(') || (reader.peek()?.kind === 'word' && !ATTRIBUTES.includes(reader.key()))) {
    if (words.length > 0 && reader.sees('('))
      sizes = reader.parenthesized(() => reader.list(() => Number(reader.take('number'))));
    else words.push(reader.take('word').toUpperCase());
    if (words[0] === 'ENUM' || words[0] === 'SET') throw unsupported(`the type ${words[0]}`);
  }
  if (words.length === 0) throw unsupported('a column with no type');
  const name = types.find(([pattern]) => pattern.test(words.join(' ')))?.[1] ?? words.join(' ').toLowerCase();
  if (name === 'numeric' && defaultPrecision && sizes.length === 0) sizes = [defaultPrecision];
  return { names: names(name), typmods: name === 'numeric' || name === 'varchar' ? sizes.map(integer) : [] };
}

function parseAttribute(reader: Reader): Constraint | undefined {
  if (reader.accept('NOT', 'NULL')) return { contype: 'CONSTR_NOTNULL' };
  if (reader.accept('NULL')) return { contype: 'CONSTR_NULL' };
  if (reader.accept('DEFAULT')) return { contype: 'CONSTR_DEFAULT', raw_expr: parseUnary(reader) };
  if (reader.accept('PRIMARY', 'KEY')) return { contype: 'CONSTR_PRIMARY' };
  if (reader.accept('UNIQUE')) return (reader.accept('KEY'), { contype: 'CONSTR_UNIQUE' });
  if (reader.acceptAny('AUTO_INCREMENT', 'AUTOINCREMENT'))
    return { contype: 'CONSTR_IDENTITY', generated_when: 'd' };
  if (ATTRIBUTES.includes(reader.key()))
    throw unsupported(`${reader.key()} in CREATE TABLE`, { hint: 'Create the table at the source itself.' });
  return undefined;
}

function parseElement(reader: Reader): Node {
  if (reader.accept('CONSTRAINT')) reader.name();
  const contype = reader.accept('PRIMARY', 'KEY')
    ? 'CONSTR_PRIMARY'
    : reader.accept('UNIQUE') && 'CONSTR_UNIQUE';
  if (contype) {
    while (!reader.sees('(')) reader.next();
    return {
      Constraint: { contype, keys: names(...reader.parenthesized(() => reader.list(() => reader.name()))) },
    };
  }
  if (['FOREIGN', 'CHECK', 'FULLTEXT', ...(reader.grammar.indexWords ?? [])].includes(reader.key()))
    throw unsupported(`${reader.key()} in CREATE TABLE`, { hint: 'Create the table at the source itself.' });
  const { location } = reader;
  const colname = reader.name();
  const isInteger = reader.sees('INTEGER');
  const typeName = parseType(reader);
  const constraints: Constraint[] = [];
  for (let each; (each = parseAttribute(reader));) constraints.push(each);
  if (
    reader.grammar.integerKeyCountsUp &&
    isInteger &&
    constraints.some((each) => each.contype === 'CONSTR_PRIMARY')
  )
    constraints.push({ contype: 'CONSTR_IDENTITY', generated_when: 'd' });
  return {
    ColumnDef: {
      colname,
      typeName,
      location,
      constraints: constraints.map((Constraint) => ({ Constraint })),
    },
  };
}

function parseCreate(reader: Reader): Node {
  const relpersistence = reader.acceptAny('TEMPORARY', 'TEMP') ? 't' : 'p';
  if (!reader.accept('TABLE')) throw unsupported(`CREATE ${reader.key()}`);
  const if_not_exists = reader.accept('IF', 'NOT', 'EXISTS');
  const relation = { ...parseTableName(reader), relpersistence };
  if (reader.sees('LIKE')) throw unsupported('LIKE in CREATE TABLE');
  const tableElts =
    reader.sees('(') && !reader.seesSubquery()
      ? reader.parenthesized(() => reader.list(() => parseElement(reader)))
      : undefined;
  // ENGINE and CHARSET are read and ignored: nirv's tables are always transactional, and hold UTF-8.
  while (
    reader.acceptAny('ENGINE', 'CHARSET') ??
    (reader.accept('DEFAULT', 'CHARSET') || reader.accept('CHARACTER', 'SET'))
  ) {
    reader.accept('=');
    reader.next();
  }
  if (tableElts && !reader.atEnd) throw unsupported(`${reader.key()} after the columns of CREATE TABLE`);
  if (tableElts) return { CreateStmt: { relation, tableElts, if_not_exists } };
  reader.accept('AS');
  return {
    CreateTableAsStmt: { into: { rel: relation }, query: { SelectStmt: parseQuery(reader) }, if_not_exists },
  };
}

function parseDrop(reader: Reader): Node {
  const isTemporary = reader.accept('TEMPORARY');
  if (!reader.accept('TABLE')) throw unsupported(`DROP ${reader.key()}`);
  const missing_ok = reader.accept('IF', 'EXISTS');
  const objects = reader.list((): Node => {
    const { catalogname, schemaname, relname } = parseTableName(reader);
    const parts = isTemporary ? ['pg_temp', relname] : [catalogname, schemaname, relname];
    return { List: { items: names(...parts.filter((part) => part !== undefined)) } };
  });
  // MySQL reads these and ignores them.
  reader.acceptAny('RESTRICT', 'CASCADE');
  return { DropStmt: { objects, removeType: 'OBJECT_TABLE', missing_ok } };
}

/** Reads CREATE, DROP or TRUNCATE. Undefined when none of them starts here. */
export function parseTableStatement(reader: Reader): Node | undefined {
  if (reader.accept('CREATE')) return parseCreate(reader);
  if (reader.accept('DROP')) return parseDrop(reader);
  if (!reader.accept('TRUNCATE')) return undefined;
  reader.accept('TABLE');
  return { TruncateStmt: { relations: [{ RangeVar: parseTableName(reader) }] } };
}
