/** INSERT, UPDATE and DELETE. */
import type { Node, RangeVar, ReturningClause, WithClause } from 'libpg-query';
import { unsupported } from '../../../sql/errors.js';
import { bodyOf } from '../statement.js';
import { truth } from './conditions.js';
import { parseExpression } from './expressions.js';
import { parseJoins, parseQuery, parseTarget } from './queries.js';
import type { Reader } from './reader.js';

const REFUSED_MODES = ['IGNORE', 'OR', 'DELAYED'];

export function parseTableName(reader: Reader): RangeVar {
  const { location } = reader;
  const parts = [reader.name()];
  while (parts.length < 3 && reader.accept('.')) parts.push(reader.anyName());
  const [relname, schemaname, catalogname] = parts.reverse();
  return { catalogname, schemaname, relname, inh: true, location };
}

/**
 * Skips the modifiers that change no result. Refuses those, such as IGNORE, that would skip or replace rows that do
 * not fit.
 */
function skipModes(reader: Reader, verb: string): void {
  while (reader.acceptAny('LOW_PRIORITY', 'HIGH_PRIORITY', 'QUICK') ?? reader.accept('OR', 'ABORT'));
  if (REFUSED_MODES.includes(reader.key()))
    throw unsupported(`${verb} ${reader.sees('OR') ? `OR ${reader.key(1)}` : reader.key()}`);
}

function parseValue(reader: Reader): Node {
  return !reader.sees('DEFAULT', '(') && reader.accept('DEFAULT')
    ? { SetToDefault: {} }
    : parseExpression(reader);
}

function parseSettings(reader: Reader, table: RangeVar): { name: string; val: Node }[] {
  return reader.list(() => {
    const parts = [reader.name()];
    while (reader.accept('.')) parts.push(reader.anyName());
    const [name = '', owner] = parts.reverse();
    if (
      owner !== undefined &&
      owner.toLowerCase() !== (table.alias?.aliasname ?? table.relname)?.toLowerCase()
    )
      throw unsupported('changing any table but the first');
    reader.expect('=');
    return { name, val: parseValue(reader) };
  });
}

function parseReturning(reader: Reader): ReturningClause | undefined {
  const clause = reader.accept('RETURNING') ? { exprs: reader.list(() => parseTarget(reader)) } : undefined;
  if (reader.sees('ORDER') || reader.sees('LIMIT'))
    throw unsupported('ORDER BY or LIMIT in an UPDATE or a DELETE');
  return clause;
}

function parseWhere(reader: Reader): Node | undefined {
  return reader.accept('WHERE') ? truth(parseExpression(reader)) : undefined;
}

function parseInsert(reader: Reader, withClause: WithClause | undefined): Node {
  skipModes(reader, 'INSERT');
  reader.accept('INTO');
  const relation = parseTableName(reader);
  const listed = <T>(item: () => T): T[] =>
    reader.accept('(', ')') ? [] : reader.parenthesized(() => reader.list(item));
  let columns = reader.sees('(') && !reader.seesSubquery() ? listed(() => reader.name()) : [];
  let rows: Node[][] | undefined;
  if (reader.accept('DEFAULT', 'VALUES')) rows = [[]];
  else if (reader.acceptAny('VALUES', 'VALUE'))
    rows = reader.list(() => (reader.accept('ROW'), listed(() => parseValue(reader))));
  else if (reader.accept('SET')) {
    const settings = parseSettings(reader, relation);
    [columns, rows] = [settings.map(({ name }) => name), [settings.map(({ val }) => val)]];
  }
  const selectStmt: Node = {
    SelectStmt: rows ? { valuesLists: rows.map((items) => ({ List: { items } })) } : parseQuery(reader),
  };
  if (reader.sees('ON') || reader.sees('AS')) throw unsupported(reader.grammar.upsertClause);
  const cols = columns.length > 0 ? columns.map((name) => ({ ResTarget: { name } })) : undefined;
  return { InsertStmt: { relation, cols, selectStmt, withClause, returningClause: parseReturning(reader) } };
}

/**
 * MySQL's UPDATE lists its target among the joined tables. The target must come first, and not be on the NULL-padded
 * side of an outer join.
 */
function parseTables(reader: Reader): { relation: RangeVar; joined?: Node[] } {
  const joined = reader.list(() => parseJoins(reader));
  let [first] = joined;
  for (let join; (join = bodyOf(first, 'JoinExpr')); first = join.larg)
    if (join.jointype === 'JOIN_RIGHT' || join.jointype === 'JOIN_FULL')
      throw unsupported('a right or full join in an UPDATE or a DELETE');
  const relation = bodyOf(first, 'RangeVar');
  if (!relation) throw unsupported('changing anything but a table that is named');
  return { relation, joined: joined.length > 1 || joined[0] !== first ? joined : undefined };
}

function parseUpdate(reader: Reader, withClause: WithClause | undefined): Node {
  skipModes(reader, 'UPDATE');
  const { relation, joined } = parseTables(reader);
  reader.expect('SET');
  const targetList = parseSettings(reader, relation).map((ResTarget) => ({ ResTarget }));
  const fromClause = joined ?? (reader.accept('FROM') ? reader.list(() => parseJoins(reader)) : undefined);
  return {
    UpdateStmt: {
      relation,
      targetList,
      fromClause,
      withClause,
      whereClause: parseWhere(reader),
      returningClause: parseReturning(reader),
    },
  };
}

function parseDelete(reader: Reader, withClause: WithClause | undefined): Node {
  skipModes(reader, 'DELETE');
  const namesFirst = !reader.accept('FROM');
  let { relation, joined } = parseTables(reader);
  if (namesFirst ? (reader.expect('FROM'), true) : reader.accept('USING')) {
    const named = joined ? undefined : relation.relname?.toLowerCase();
    ({ relation, joined } = parseTables(reader));
    if (named !== (relation.alias?.aliasname ?? relation.relname)?.toLowerCase())
      throw unsupported('deleting from any table but the first');
  } else if (joined) reader.fail();
  return {
    DeleteStmt: {
      relation,
      usingClause: joined,
      withClause,
      whereClause: parseWhere(reader),
      returningClause: parseReturning(reader),
    },
  };
}

/** Reads INSERT, UPDATE or DELETE. Undefined when none of them starts here. */
export function parseWrite(reader: Reader, withClause?: WithClause): Node | undefined {
  if (reader.accept('INSERT')) return parseInsert(reader, withClause);
  if (reader.accept('UPDATE')) return parseUpdate(reader, withClause);
  return reader.accept('DELETE') ? parseDelete(reader, withClause) : undefined;
}
