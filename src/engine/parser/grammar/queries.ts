/** SELECT and its clauses. */
import type { Alias, JoinType, Node, SelectStmt, WithClause } from 'libpg-query';
import { unsupported } from '../../../sql/errors.js';
import { bodyOf, constantText, namesOf } from '../statement.js';
import { call, integer, names, NULL, STAR } from '../syntax.js';
import { parseOrderBy, parseWindow, sortBy } from './calls.js';
import { truth } from './conditions.js';
import type { Reader } from './reader.js';

/** Advice to MySQL's optimiser, which changes no result. */
const SELECT_HINTS = [
  'ALL',
  'HIGH_PRIORITY',
  'STRAIGHT_JOIN',
  'SQL_SMALL_RESULT',
  'SQL_BIG_RESULT',
  'SQL_BUFFER_RESULT',
  'SQL_CACHE',
  'SQL_NO_CACHE',
];

function nameList(reader: Reader): Node[] {
  return names(...reader.parenthesized(() => reader.list(() => reader.name())));
}

function parseAlias(reader: Reader): string | undefined {
  const explicit = reader.accept('AS');
  if (reader.peek()?.kind === 'string') return reader.next().value;
  // These words are not reserved, and still end a table or a value in a statement that writes.
  const ends = reader.sees('RETURNING')
    ? reader.peek(1) !== undefined && !reader.sees('RETURNING', ',') && !reader.sees('RETURNING', 'FROM')
    : reader.sees('SET');
  return explicit || (reader.seesName() && !ends) ? reader.name() : undefined;
}

/** An expression with no alias is named by its own text. */
export function parseTarget(reader: Reader): Node {
  const { location } = reader;
  if (reader.accept('*'))
    return { ResTarget: { val: { ColumnRef: { fields: [STAR], location } }, location } };
  const val = reader.expression();
  const literal = reader.grammar.namesStringsByValue ? bodyOf(val, 'A_Const')?.sval?.sval : undefined;
  const own =
    'ColumnRef' in val && !reader.textFrom(location).startsWith('+')
      ? undefined
      : (literal ?? reader.textFrom(location));
  return { ResTarget: { val, name: parseAlias(reader) ?? own, location } };
}

function tableAlias(reader: Reader): Alias | undefined {
  const aliasname = parseAlias(reader);
  return aliasname === undefined
    ? undefined
    : { aliasname, colnames: reader.sees('(') ? nameList(reader) : undefined };
}

/** An index hint changes no result. */
function skipIndexHints(reader: Reader): void {
  if (reader.accept('INDEXED', 'BY')) reader.name();
  reader.accept('NOT', 'INDEXED');
  while (['INDEX', 'KEY'].includes(reader.key(1)) && reader.acceptAny('USE', 'FORCE', 'IGNORE')) {
    while (reader.next().value !== ')');
  }
}

function parseTable(reader: Reader): Node {
  const { location } = reader;
  const lateral = reader.accept('LATERAL');
  if (reader.seesSubquery()) {
    const subquery: Node = { SelectStmt: reader.parenthesized(() => parseQuery(reader)) };
    return { RangeSubselect: { lateral, subquery, alias: tableAlias(reader) } };
  }
  if (reader.sees('('))
    return reader.parenthesized(() =>
      reader.list(() => parseJoins(reader)).reduce((larg, rarg) => ({ JoinExpr: { larg, rarg } })),
    );
  const parts = [reader.name()];
  if (reader.sees('(')) {
    const name = parts.join().toLowerCase();
    if (name !== 'source' && !name.startsWith('pragma_')) throw unsupported(`the table function ${name}`);
    const argument = (): Node => {
      if (!['=>', ':='].includes(reader.key(1))) return reader.expression();
      const option = reader.anyName().toLowerCase();
      reader.next();
      return { NamedArgExpr: { name: option, arg: reader.expression() } };
    };
    const source = call(
      name,
      reader.parenthesized(() => reader.list(argument)),
      location,
    );
    return { RangeFunction: { functions: [{ List: { items: [source] } }], alias: tableAlias(reader) } };
  }
  while (parts.length < 3 && reader.accept('.')) parts.push(reader.anyName());
  const [relname, schemaname, catalogname] = parts.reverse();
  const alias = tableAlias(reader);
  skipIndexHints(reader);
  return { RangeVar: { catalogname, schemaname, relname, alias, inh: true, location } };
}

export function parseJoins(reader: Reader): Node {
  for (let larg = parseTable(reader); ;) {
    const isNatural = reader.accept('NATURAL');
    const side = reader.acceptAny('LEFT', 'RIGHT', 'FULL', 'INNER', 'CROSS');
    reader.accept('OUTER');
    const joins = reader.acceptAny('JOIN', 'STRAIGHT_JOIN', ...(reader.grammar.commaIsJoin ? [','] : []));
    if (!joins) return isNatural || side ? reader.fail() : larg;
    const jointype: JoinType =
      side === 'LEFT' || side === 'RIGHT' || side === 'FULL' ? `JOIN_${side}` : 'JOIN_INNER';
    const rarg = parseTable(reader);
    const quals = reader.accept('ON') ? truth(reader.expression()) : undefined;
    larg = {
      JoinExpr: {
        jointype,
        isNatural,
        larg,
        rarg,
        quals,
        usingClause: !quals && reader.accept('USING') ? nameList(reader) : undefined,
      },
    };
  }
}

/** What a GROUP BY item stands for, when it gives an output column's number or alias. */
function groupedExpression(key: Node, targets: readonly Node[]): Node {
  const name = namesOf(bodyOf(key, 'ColumnRef')?.fields).join('.').toLowerCase();
  const outputs = targets.flatMap((target) => bodyOf(target, 'ResTarget') ?? []);
  return (
    (outputs[Number(constantText(key)) - 1] ?? outputs.find((output) => output.name?.toLowerCase() === name))
      ?.val ?? key
  );
}

/** Programs rely on groups coming in order in SQLite, and on a rollup's totals following their rows in MySQL. */
const impliedOrders = new WeakMap<SelectStmt, Node[]>();

function parseSelect(reader: Reader): SelectStmt {
  reader.expect('SELECT');
  const select: SelectStmt = {};
  for (
    let word;
    (word = reader.acceptAny('DISTINCT', 'DISTINCTROW', 'SQL_CALC_FOUND_ROWS', ...SELECT_HINTS));
  ) {
    if (word === 'SQL_CALC_FOUND_ROWS') throw unsupported(word);
    if (word.startsWith('DISTINCT')) select.distinctClause = [];
  }
  const targets = (select.targetList = reader.list(() => parseTarget(reader)));
  if (reader.sees('INTO')) throw unsupported('SELECT INTO');
  if (!reader.accept('FROM', 'DUAL') && reader.accept('FROM'))
    select.fromClause = reader.list(() => parseJoins(reader));
  if (reader.accept('WHERE')) select.whereClause = truth(reader.expression());
  if (reader.accept('GROUP', 'BY')) {
    const keys = reader.list(() => reader.expression());
    const rollup = reader.accept('WITH', 'ROLLUP');
    select.groupClause = rollup ? [{ GroupingSet: { kind: 'GROUPING_SET_ROLLUP', content: keys } }] : keys;
    const order = keys.flatMap((key) => [
      ...(rollup ? [sortBy({ GroupingFunc: { args: [groupedExpression(key, targets)] } })] : []),
      sortBy(key),
    ]);
    if (!select.distinctClause && (rollup || reader.grammar.groupsInOrder)) impliedOrders.set(select, order);
  }
  if (reader.accept('HAVING')) select.havingClause = truth(reader.expression());
  if (reader.accept('WINDOW')) {
    select.windowClause = reader.list(() => {
      const name = reader.name().toLowerCase();
      reader.expect('AS');
      return { WindowDef: { ...parseWindow(reader), name } };
    });
  }
  return select;
}

function parseOperand(reader: Reader): SelectStmt {
  if (reader.sees('(')) {
    // Its own ORDER BY and LIMIT must stay apart from any that follow.
    const subquery: Node = { SelectStmt: reader.parenthesized(() => parseQuery(reader)) };
    return {
      targetList: [{ ResTarget: { val: { ColumnRef: { fields: [STAR] } } } }],
      fromClause: [{ RangeSubselect: { subquery } }],
    };
  }
  if (!reader.accept('VALUES')) return parseSelect(reader);
  const row = (): Node => (
    reader.accept('ROW'),
    { List: { items: reader.parenthesized(() => reader.list(() => reader.expression())) } }
  );
  return { valuesLists: reader.list(row) };
}

function parseCompound(reader: Reader, level = 0): SelectStmt {
  const operators = reader.grammar.setLevels[level];
  if (!operators) return parseOperand(reader);
  const operand = (): SelectStmt => parseCompound(reader, level + 1);
  for (let larg = operand(); ;) {
    const op = operators.find((each) => reader.accept(each));
    if (!op) return larg;
    larg = { op: `SETOP_${op}`, all: reader.acceptAny('ALL', 'DISTINCT') === 'ALL', larg, rarg: operand() };
  }
}

export function parseWith(reader: Reader): WithClause {
  const recursive = reader.accept('RECURSIVE') || reader.grammar.isAlwaysRecursive === true;
  const ctes = reader.list((): Node => {
    const { location } = reader;
    const [ctename, aliascolnames] = [reader.name(), reader.sees('(') ? nameList(reader) : undefined];
    reader.expect('AS');
    if (!reader.accept('NOT', 'MATERIALIZED')) reader.accept('MATERIALIZED');
    return {
      CommonTableExpr: {
        ctename,
        aliascolnames,
        location,
        ctequery: { SelectStmt: reader.parenthesized(() => parseQuery(reader)) },
      },
    };
  });
  return { recursive, ctes };
}

function parseLimit(reader: Reader): Pick<SelectStmt, 'limitCount' | 'limitOffset'> {
  if (!reader.accept('LIMIT')) return {};
  // MySQL writes "no limit" as 2^64 - 1.
  const count = (node: Node): Node =>
    Math.abs(Number(constantText(node))) >= 2 ** 63 ? NULL : (reader.grammar.limit?.(node) ?? node);
  const first = count(reader.expression());
  if (reader.accept(',')) return { limitOffset: first, limitCount: count(reader.expression()) };
  return {
    limitCount: first,
    limitOffset: reader.accept('OFFSET') ? count(reader.expression()) : integer(0),
  };
}

export function parseQuery(
  reader: Reader,
  withClause = reader.accept('WITH') ? parseWith(reader) : undefined,
): SelectStmt {
  const body = parseCompound(reader);
  const query = {
    ...body,
    withClause,
    sortClause: parseOrderBy(reader) ?? impliedOrders.get(body),
    ...parseLimit(reader),
  };
  if (reader.sees('FOR') || reader.sees('LOCK', 'IN')) throw unsupported('FOR UPDATE or FOR SHARE');
  return query;
}
