/** MySQL's own syntax. What its functions and operators mean is in the function table. */
import type { FuncCall, Node } from 'libpg-query';
import { unsupported } from '../../../sql/errors.js';
import { dialectCall, strictExtreme } from '../grammar/calls.js';
import { choice, isNull, not, truth } from '../grammar/conditions.js';
import { parseExpression, parseUnary } from '../grammar/expressions.js';
import type { Grammar, Reader } from '../grammar/reader.js';
import { sharing } from '../shared-syntax.js';
import { bodyOf } from '../statement.js';
import { call, cast, integer, logic, NULL, operator, text } from '../syntax.js';

const LEVELS = [
  ['OR', '||'],
  ['XOR'],
  ['AND', '&&'],
  ['NOT'],
  ['=', '<=>', '>=', '>', '<=', '<', '<>', '!=', 'IS'],
  ['|'],
  ['&'],
  ['<<', '>>'],
  ['+', '-'],
  ['*', '/', '%', 'DIV', 'MOD'],
  ['^'],
  ['->', '->>'],
];
const BELOW_COMPARISON = 5;
const DAY_UNITS = ['DAY', 'WEEK', 'MONTH', 'QUARTER', 'YEAR'];
const UNITS = ['MICROSECOND', 'SECOND', 'MINUTE', 'HOUR', ...DAY_UNITS];

/** The unit of each `INTERVAL n unit`, which decides whether a date stays a date. */
const intervalUnits = new WeakMap<Node, string>();

const own = (name: string, ...args: Node[]): Node => dialectCall(GRAMMAR, name, args);
const asText = (node: Node): Node => call('nirv_as_text', [node]);
const asJsonItem = (node: Node): Node => call('nirv_json_item', [node]);

function parseUnit(reader: Reader): string {
  const unit = reader
    .next()
    .value.toUpperCase()
    .replace(/^SQL_TSI_/, '');
  if (!UNITS.includes(unit)) throw unsupported(`the unit ${unit}`);
  return unit;
}

function interval(amount: Node, unit: string): Node {
  const one = cast(text(unit === 'QUARTER' ? '3 month' : `1 ${unit}`), 'interval');
  const node = operator('*', call(unit === 'SECOND' ? 'nirv_as_number' : 'nirv_as_int', [amount]), one);
  intervalUnits.set(node, unit);
  return node;
}

/** Adds an interval to a date or a time, or subtracts it. A bare number counts days, as in ADDDATE. */
function shifted(moment: Node | undefined, amount: Node | undefined, sign: '+' | '-'): Node | undefined {
  if (!moment || !amount) return undefined;
  const span = intervalUnits.has(amount) ? amount : interval(amount, 'DAY');
  const isDateText = /^[\d-]+$/.test(bodyOf(moment, 'A_Const')?.sval?.sval ?? '');
  const byDays = DAY_UNITS.includes(intervalUnits.get(span) ?? '');
  return call(byDays ? 'nirv_add_days' : 'nirv_add_time', [
    isDateText ? own('date', moment) : moment,
    sign === '-' ? operator('-', undefined, span) : span,
  ]);
}

function parseCast(reader: Reader, operand: Node): Node {
  const type = reader.next().value.toUpperCase();
  reader.acceptAny('INTEGER', 'INT', 'PRECISION');
  const modifiers = reader.sees('(')
    ? reader.parenthesized(() => reader.list(() => Number(reader.take('number'))))
    : [];
  const [size, scale = 0] = modifiers;
  if (reader.accept('CHARACTER', 'SET') || reader.accept('CHARSET'))
    return inCharacterSet(reader, cast(asText(operand), 'varchar', modifiers));
  if (type === 'CHAR' || type === 'NCHAR') return cast(asText(operand), 'varchar', modifiers);
  if (type === 'DECIMAL' || type === 'DEC')
    return cast(own('exact', operand), 'numeric', [size ?? 10, scale]);
  if (type === 'DATETIME') return own('to_precision', own('timestamp', operand), integer(size ?? 0));
  if (type === 'DOUBLE' || type === 'REAL' || type === 'FLOAT')
    return cast(call('nirv_as_number', [operand]), type === 'FLOAT' ? 'float4' : 'float8');
  if (type === 'JSON') return call('nirv_as_json', [operand]);
  if (type === 'BINARY' && size === undefined) return operand;
  if (['SIGNED', 'INTEGER', 'INT', 'UNSIGNED', 'DATE', 'TIME'].includes(type))
    return own(type.startsWith('INT') ? 'signed' : type.toLowerCase(), operand);
  throw unsupported(`a cast to ${type}`);
}

function inCharacterSet(reader: Reader, operand: Node): Node {
  const name = reader.next().value;
  if (/^utf8(mb[34])?$/i.test(name)) return operand;
  throw unsupported(`converting text to the character set ${name}`);
}

/** Readers for the functions that separate their arguments with keywords, such as `CONVERT(x USING utf8)`. */
const SPECIAL_CALLS: Readonly<Record<string, (reader: Reader) => Node>> = {
  CONVERT(reader) {
    const operand = parseExpression(reader);
    return reader.accept('USING')
      ? inCharacterSet(reader, asText(operand))
      : (reader.expect(','), parseCast(reader, operand));
  },
  EXTRACT(reader) {
    const unit = reader.next().value.toLowerCase();
    reader.expect('FROM');
    return own(unit, parseExpression(reader));
  },
  POSITION(reader) {
    const part = parseExpression(reader, BELOW_COMPARISON);
    reader.expect('IN');
    return own('locate', part, parseExpression(reader));
  },
  SUBSTRING(reader) {
    const args = [parseExpression(reader)];
    while (reader.acceptAny(',', 'FROM', 'FOR')) args.push(parseExpression(reader));
    return own('substring', ...args);
  },
  TRIM(reader) {
    const side = reader.acceptAny('BOTH', 'LEADING', 'TRAILING') ?? 'BOTH';
    const first = reader.sees('FROM') ? text(' ') : parseExpression(reader);
    return reader.accept('FROM')
      ? own('trim', parseExpression(reader), first, text(side))
      : own('trim', first, text(' '), text(side));
  },
  TIMESTAMPDIFF(reader) {
    const unit = parseUnit(reader);
    reader.expect(',');
    return own('timestampdiff', text(unit), ...reader.list(() => parseExpression(reader)));
  },
  TIMESTAMPADD(reader) {
    const unit = parseUnit(reader);
    reader.expect(',');
    const [amount = NULL, moment] = reader.list(() => parseExpression(reader));
    return shifted(moment, interval(amount, unit), '+') ?? reader.fail();
  },
};

function parseTerm(reader: Reader): Node | undefined {
  const [token, key, { location }] = [reader.peek(), reader.key(), reader];
  const beforeString = reader.peek(1)?.kind === 'string';
  const introduces =
    /^_(UTF8(MB[34])?|LATIN1|ASCII)$/.test(key) || (key === 'N' && reader.peek(1)?.start === token?.end);
  if (token?.kind === 'variable') {
    return call(
      'nirv_variable',
      [
        text(
          reader
            .next()
            .value.toLowerCase()
            .replace(/^@@(session|global|local)\./, '@@'),
        ),
      ],
      location,
    );
  }
  if (token?.kind === 'string' || (beforeString && introduces && reader.accept(key))) {
    let value = '';
    while (reader.peek()?.kind === 'string') value += reader.next().value;
    return text(value, location);
  }
  if (beforeString && reader.acceptAny('DATE', 'TIME', 'TIMESTAMP'))
    return cast(text(reader.next().value, location), key.toLowerCase());
  if (reader.accept('!')) return not(parseUnary(reader));
  if (reader.accept('BINARY') || reader.accept('_BINARY')) return parseUnary(reader);
  if (reader.accept('INTERVAL')) return interval(parseExpression(reader), parseUnit(reader));
  const name = key === 'SUBSTR' ? 'SUBSTRING' : key;
  const special =
    reader.key(1) === '(' && Object.hasOwn(SPECIAL_CALLS, name) ? SPECIAL_CALLS[name] : undefined;
  return special && reader.accept(key) ? reader.parenthesized(() => special(reader)) : undefined;
}

function infix(name: string, left: Node, right: Node): Node | undefined {
  if (name === '||' || name === '&&')
    return logic(name === '||' ? 'OR_EXPR' : 'AND_EXPR', truth(left), truth(right));
  if (name === 'XOR') return operator('<>', truth(left), truth(right));
  if (name === '<=>') return operator('=', left, right, undefined, 'AEXPR_NOT_DISTINCT');
  if ((name === '+' || name === '-') && intervalUnits.has(right)) return shifted(left, right, name);
  return name === '+' && intervalUnits.has(left) ? shifted(right, left, name) : undefined;
}

function numberedCase(arg: Node, pairs: readonly (readonly [Node, Node])[], defresult: Node): Node {
  return {
    CaseExpr: { arg, args: pairs.map(([expr, result]) => ({ CaseWhen: { expr, result } })), defresult },
  };
}

/** GROUP_CONCAT joins its arguments, takes a SEPARATOR, and may name an argument by its position in ORDER BY. */
function finishCall(reader: Reader, name: string, args: Node[], options: FuncCall): Node[] {
  if (name !== 'group_concat') return args;
  const [only] = args;
  options.agg_order = options.agg_order?.map((item) => {
    const key = bodyOf(item, 'SortBy');
    const node = args[(bodyOf(key?.node, 'A_Const')?.ival?.ival ?? 0) - 1];
    return node ? { SortBy: { ...key, node } } : item;
  });
  const separator = text(reader.accept('SEPARATOR') ? reader.take('string') : ',');
  return [only && args.length === 1 ? only : own('concat', ...args), separator];
}

export const GRAMMAR: Grammar = {
  name: 'mysql',
  setLevels: [['UNION', 'EXCEPT'], ['INTERSECT']],
  types: [
    [/^(TINYINT( UNSIGNED)?|SMALLINT|YEAR)$/, 'int2'],
    [/^(INT|INTEGER|MEDIUMINT|(SMALL|MEDIUM)INT UNSIGNED)$/, 'int4'],
    [/^(BIG)?INT(EGER)?( UNSIGNED)?$/, 'int8'],
    [/^(DEC|DECIMAL|NUMERIC|FIXED)$/, 'numeric'],
    [/^FLOAT$/, 'float4'],
    [/^(DOUBLE( PRECISION)?|REAL)$/, 'float8'],
    [/^N?(VAR)?CHAR$/, 'varchar'],
    [/TEXT$/, 'text'],
    [/(BLOB|VARBINARY)$/, 'bytea'],
    [/^DATETIME$/, 'timestamp'],
    [/^TIMESTAMP$/, 'timestamptz'],
  ],
  defaultPrecision: 10,
  indexWords: ['KEY', 'INDEX'],
  upsertClause: 'ON DUPLICATE KEY UPDATE',
  namesStringsByValue: true,
  finishCall,
  levels: LEVELS,
  reserved: 'DIV MOD XOR RLIKE FOR LOCK USE FORCE IGNORE STRAIGHT_JOIN SEPARATOR INTERVAL OVER'.split(' '),
  term: parseTerm,
  infix,
  cast: parseCast,
  rewrites: {
    concat: (args) =>
      args.length === 0 ? undefined : args.map(asText).reduce((left, right) => operator('||', left, right)),
    concat_ws: (args) => call('concat_ws', args.map(asText)),
    greatest: (args) => (args.length > 1 ? strictExtreme('IS_GREATEST', args) : undefined),
    least: (args) => (args.length > 1 ? strictExtreme('IS_LEAST', args) : undefined),
    isnull: ([arg]) => arg && isNull(arg),
    grouping: (args) => ({ GroupingFunc: { args: [...args] } }),
    field: ([arg, ...options]) =>
      arg &&
      numberedCase(
        arg,
        options.map((option, index) => [option, integer(index + 1)]),
        integer(0),
      ),
    elt: ([arg, ...options]) =>
      arg &&
      numberedCase(
        call('nirv_as_int', [arg]),
        options.map((option, index) => [integer(index + 1), asText(option)]),
        NULL,
      ),
    strcmp: (args) =>
      args.length < 2
        ? undefined
        : sharing(args.slice(0, 2), ([a = NULL, b = NULL]) =>
            choice(
              operator('<', asText(a), asText(b)),
              integer(-1),
              cast(operator('>', asText(a), asText(b)), 'int4'),
            ),
          ),
    json_object: (args) => call('jsonb_build_object', args.map(asJsonItem)),
    json_array: (args) => call('jsonb_build_array', args.map(asJsonItem)),
    date_add: ([moment, amount]) => shifted(moment, amount, '+'),
    adddate: ([moment, amount]) => shifted(moment, amount, '+'),
    date_sub: ([moment, amount]) => shifted(moment, amount, '-'),
    subdate: ([moment, amount]) => shifted(moment, amount, '-'),
  },
};
