/** Expressions, by precedence climbing. */
import type { Node, SubLinkType } from 'libpg-query';
import { NirvError, SqlState } from '../../../sql/errors.js';
import { bodyOf } from '../statement.js';
import { cast, column, integer, logic, names, NULL, operator, STAR, text } from '../syntax.js';
import { dialectCall, parseCall } from './calls.js';
import { isNull, not, truth, underCollation } from './conditions.js';
import { parseQuery } from './queries.js';
import type { Reader } from './reader.js';

const COMPARISONS: Readonly<Record<string, string>> = {
  '=': '=',
  '==': '=',
  '<>': '<>',
  '!=': '<>',
  '<': '<',
  '<=': '<=',
  '>': '>',
  '>=': '>=',
};
const PREDICATES = ['IN', 'BETWEEN', 'LIKE', 'REGEXP', 'RLIKE', 'GLOB'];
const MOST_PARAMETERS = 65535;

function subquery(reader: Reader, subLinkType: SubLinkType, testexpr?: Node, name = '='): Node {
  const { location } = reader;
  return {
    SubLink: {
      subLinkType,
      testexpr,
      operName: names(name),
      subselect: { SelectStmt: reader.parenthesized(() => parseQuery(reader)) },
      location,
    },
  };
}

export function parseExpression(reader: Reader, level = 0): Node {
  const operators = reader.grammar.levels[level];
  if (!operators) return parseUnary(reader);
  const tighter = (): Node => parseExpression(reader, level + 1);
  if (operators[0] === 'NOT') return reader.accept('NOT') ? not(parseExpression(reader, level)) : tighter();
  for (let left = tighter(); ;) {
    const { location } = reader;
    const name = reader.acceptAny(...operators.filter((each) => each !== 'IS'));
    const next = name
      ? infix(reader, name, left, tighter, location)
      : operators.includes('IS')
        ? predicate(reader, left, tighter)
        : undefined;
    if (!next) return left;
    left = next;
  }
}

function infix(reader: Reader, name: string, left: Node, operand: () => Node, location: number): Node {
  const comparison = COMPARISONS[name];
  const quantifier = comparison && reader.key(1) === '(' ? reader.acceptAny('ANY', 'SOME', 'ALL') : undefined;
  if (quantifier)
    return subquery(reader, quantifier === 'ALL' ? 'ALL_SUBLINK' : 'ANY_SUBLINK', left, comparison);
  const right = operand();
  if (comparison) {
    const [a = left, b = right] = underCollation([left, right]);
    return operator(comparison, a, b, location);
  }
  if (name === 'AND' || name === 'OR') {
    const chain = bodyOf(left, 'BoolExpr');
    return logic(
      `${name}_EXPR`,
      ...(chain?.boolop === `${name}_EXPR` ? (chain.args ?? []) : [truth(left)]),
      truth(right),
    );
  }
  return (
    reader.grammar.infix(name, left, right) ??
    dialectCall(reader.grammar, name.toLowerCase(), [left, right], location)
  );
}

function predicate(reader: Reader, left: Node, operand: () => Node): Node | undefined {
  const { location, grammar } = reader;
  if (reader.accept('IS')) return isTest(reader, left, operand);
  const own = grammar.postfix?.(reader, left);
  if (own) return own;
  const negated = reader.key() === 'NOT' && PREDICATES.includes(reader.key(1)) && reader.accept('NOT');
  const name = reader.acceptAny(...PREDICATES);
  let test: Node;
  if (name === undefined) return undefined;
  if (name === 'BETWEEN') {
    const low = operand();
    reader.expect('AND');
    test = operator('BETWEEN', left, { List: { items: [low, operand()] } }, location, 'AEXPR_BETWEEN');
  } else if (name !== 'IN') {
    test = dialectCall(
      grammar,
      name.toLowerCase(),
      [left, operand(), ...(reader.accept('ESCAPE') ? [operand()] : [])],
      location,
    );
  } else if (reader.seesSubquery()) {
    test = subquery(reader, 'ANY_SUBLINK', left);
  } else {
    const items = reader.parenthesized(() =>
      reader.sees(')') ? [] : reader.list(() => parseExpression(reader)),
    );
    test = operator('=', left, { List: { items } }, location, 'AEXPR_IN');
  }
  return negated ? not(test) : test;
}

function isTest(reader: Reader, left: Node, operand: () => Node): Node {
  const negated = reader.accept('NOT') !== reader.accept('DISTINCT', 'FROM');
  const word = reader.acceptAny('NULL', 'UNKNOWN', 'TRUE', 'FALSE');
  if (!word && !reader.grammar.comparesWithIs) reader.fail();
  let test = word ? isNull(left) : operator('=', left, operand(), undefined, 'AEXPR_NOT_DISTINCT');
  if (word === 'TRUE' || word === 'FALSE')
    test = { BooleanTest: { arg: truth(left), booltesttype: `IS_${word}` } };
  return negated ? not(test) : test;
}

export function parseUnary(reader: Reader): Node {
  const { location, grammar } = reader;
  if (reader.accept('+')) return parseUnary(reader);
  if (reader.sees('-') && reader.peek(1)?.kind === 'number') return parseNumber(reader, reader.next().value);
  const sign = reader.acceptAny('-', '~');
  if (sign) return dialectCall(grammar, sign, [parseUnary(reader)], location);
  const term = grammar.term(reader) ?? parseTerm(reader);
  if (!reader.accept('COLLATE')) return term;
  const collation = reader.next().value;
  if (/^binary$|_bin$/i.test(collation)) return term;
  return { CollateClause: { arg: term, collname: names(collation.toLowerCase()), location } };
}

function parseNumber(reader: Reader, sign = ''): Node {
  const digits = reader.take('number');
  const isWhole = /^(\d+|0x.*)$/i.test(digits);
  if (isWhole && digits.length < 10) return integer(Number(digits) * (sign ? -1 : 1) + 0);
  const number: Node = { A_Const: { fval: { fval: sign + digits } } };
  return !isWhole && (/e/i.test(digits) || reader.grammar.decimalsAreFloats)
    ? cast(number, 'float8')
    : number;
}

function parseParameter(reader: Reader): Node {
  const { parameterNames, location } = reader;
  const name = reader.take('parameter');
  const known =
    name === '?' ? 0 : /^\?/.test(name) ? Number(name.slice(1)) : parameterNames.indexOf(name) + 1;
  const number = known || parameterNames.length + 1;
  if (number > MOST_PARAMETERS)
    throw new NirvError(
      SqlState.programLimitExceeded,
      `a statement may have at most ${MOST_PARAMETERS} parameters`,
    );
  while (parameterNames.length < number) parameterNames.push(undefined);
  if (name !== '?') parameterNames[number - 1] ??= name;
  return { ParamRef: { number, location } };
}

function parseCase(reader: Reader): Node {
  const arg = reader.sees('WHEN') ? undefined : parseExpression(reader);
  const args: Node[] = [];
  do {
    reader.expect('WHEN');
    const test = parseExpression(reader);
    reader.expect('THEN');
    args.push({ CaseWhen: { expr: arg ? test : truth(test), result: parseExpression(reader) } });
  } while (reader.sees('WHEN'));
  const defresult = reader.accept('ELSE') ? parseExpression(reader) : undefined;
  reader.expect('END');
  return { CaseExpr: { arg, args, defresult } };
}

function parseColumn(reader: Reader): Node {
  const { location } = reader;
  const parts = [reader.name()];
  while (reader.accept('.')) {
    if (reader.accept('*')) return { ColumnRef: { fields: [...names(...parts), STAR], location } };
    parts.push(reader.anyName());
  }
  return { ColumnRef: { ...bodyOf(column(...parts), 'ColumnRef'), location } };
}

function parseTerm(reader: Reader): Node {
  const { location, grammar } = reader;
  const kind = reader.peek()?.kind;
  if (kind === 'number') return parseNumber(reader);
  if (kind === 'parameter') return parseParameter(reader);
  if (kind === 'string') return text(reader.next().value, location);
  if (kind === 'hex') return cast(text(`\\x${reader.next().value}`), 'bytea');
  if (reader.accept('NULL')) return NULL;
  const flag = reader.acceptAny('TRUE', 'FALSE');
  if (flag) return { A_Const: { boolval: { boolval: flag === 'TRUE' } } };
  if (reader.accept('CASE')) return parseCase(reader);
  if (reader.accept('EXISTS')) return subquery(reader, 'EXISTS_SUBLINK');
  if (reader.seesSubquery()) return subquery(reader, 'EXPR_SUBLINK');
  if (reader.sees('(') || (reader.sees('ROW', '(') && reader.accept('ROW'))) {
    const [first = NULL, ...others] = reader.parenthesized(() => reader.list(() => parseExpression(reader)));
    return others.length === 0 ? first : { RowExpr: { args: [first, ...others], location } };
  }
  if (reader.accept('CAST', '(')) {
    const operand = parseExpression(reader);
    reader.expect('AS');
    const result = grammar.cast(reader, operand);
    reader.expect(')');
    return result;
  }
  if (
    kind === 'word' &&
    reader.key(1) === '(' &&
    (reader.seesName() || ['LEFT', 'RIGHT', 'MOD', 'LIKE', 'GLOB'].includes(reader.key()))
  )
    return parseCall(reader);
  const niladic = reader.acceptAny(
    'CURRENT_DATE',
    'CURRENT_TIME',
    'CURRENT_TIMESTAMP',
    'CURRENT_USER',
    'LOCALTIME',
    'LOCALTIMESTAMP',
    'UTC_DATE',
    'UTC_TIMESTAMP',
  );
  return niladic ? dialectCall(grammar, niladic.toLowerCase(), [], location) : parseColumn(reader);
}
