/** SQLite's own syntax. What its functions and operators mean is in the function table. */
import type { Node } from 'libpg-query';
import { unsupported } from '../../../sql/errors.js';
import { dialectCall, strictExtreme } from '../grammar/calls.js';
import { isNull, not } from '../grammar/conditions.js';
import type { Grammar, Reader } from '../grammar/reader.js';
import { looseDialect } from '../grammar/statements.js';
import { call, cast, text } from '../syntax.js';
import { COMMON_TOKENS, unquote, type Lexicon } from '../tokens.js';

const asText = (node: Node): Node => call('nirv_sqlite_as_text', [node]);
const asValue = (node: Node): Node => call('nirv_as_value', [node]);

/** SQLite reads any words as a type, and looks only for these parts of them. */
function parseCast(reader: Reader, operand: Node): Node {
  let type = '';
  while (reader.seesName()) type += reader.name().toUpperCase();
  if (reader.sees('(')) reader.parenthesized(() => reader.list(() => reader.take('number')));
  if (type.includes('INT')) return dialectCall(GRAMMAR, 'as_integer', [operand]);
  if (/CHAR|CLOB|TEXT/.test(type)) return asText(operand);
  if (type.includes('BLOB')) throw unsupported('a cast to BLOB');
  const number = call('nirv_as_number', [operand]);
  return /REAL|FLOA|DOUB/.test(type) ? cast(number, 'float8') : number;
}

function ofMoment(template: string): (args: readonly Node[]) => Node {
  return (args) => strftime([text(template), ...args]);
}

function strftime([template = text(''), moment = text('now'), ...modifiers]: readonly Node[]): Node {
  return call('nirv_strftime', [call('now', []), asText(template), asText(moment), ...modifiers.map(asText)]);
}

const GRAMMAR: Grammar = {
  name: 'sqlite',
  setLevels: [['UNION', 'INTERSECT', 'EXCEPT']],
  types: [
    [/^(DATETIME|TIMESTAMP)$/, 'timestamp'],
    [/^(DECIMAL|NUMERIC)$/, 'numeric'],
    [/INT(?!ERVAL)/, 'int8'],
    [/CHAR|CLOB|TEXT/, 'text'],
    [/BLOB/, 'bytea'],
    [/REAL|FLOA|DOUB/, 'float8'],
  ],
  upsertClause: 'ON CONFLICT',
  integerKeyCountsUp: true,
  comparesWithIs: true,
  decimalsAreFloats: true,
  commaIsJoin: true,
  groupsInOrder: true,
  isAlwaysRecursive: true,
  // A negative number is no limit.
  limit: (value) => call('nirv_sqlite_limit', [value]),
  postfix(reader, left) {
    if (reader.accept('ISNULL')) return isNull(left);
    return reader.accept('NOTNULL') || reader.accept('NOT', 'NULL') ? not(isNull(left)) : undefined;
  },
  levels: [
    ['OR'],
    ['AND'],
    ['NOT'],
    ['=', '==', '!=', '<>', 'IS'],
    ['<', '<=', '>', '>='],
    ['&', '|', '<<', '>>'],
    ['+', '-'],
    ['*', '/', '%'],
    ['||', '->', '->>'],
  ],
  reserved: ['FULL', 'GLOB', 'ISNULL', 'NOTNULL', 'ESCAPE', 'INDEXED'],
  term: () => undefined,
  infix: () => undefined,
  cast: parseCast,
  rewrites: {
    max: (args) => (args.length > 1 ? strictExtreme('IS_GREATEST', args) : undefined),
    min: (args) => (args.length > 1 ? strictExtreme('IS_LEAST', args) : undefined),
    concat: (args) => call('concat', args.map(asText)),
    concat_ws: (args) => call('concat_ws', args.map(asText)),
    char: (args) =>
      call(
        'concat',
        args.map((arg) => call('chr', [call('nirv_as_int', [arg])])),
      ),
    printf: (args) => call('nirv_printf', args),
    format: (args) => call('nirv_printf', args),
    json_object: (args) => call('nirv_compact_json', [call('json_build_object', args.map(asValue))]),
    json_array: (args) => call('nirv_compact_json', [call('json_build_array', args.map(asValue))]),
    strftime,
    date: ofMoment('%F'),
    time: ofMoment('%T'),
    datetime: ofMoment('%F %T'),
    current_date: ofMoment('%F'),
    current_time: ofMoment('%T'),
    current_timestamp: ofMoment('%F %T'),
    julianday: (args) => cast(ofMoment('%J')(args), 'float8'),
    unixepoch: (args) => cast(ofMoment('%s')(args), 'int8'),
  },
};

const LEXICON: Lexicon = {
  rules: [
    ['skip', /\s+|--[^\n]*|\/\*.*?(?:\*\/|$)/sy],
    ['string', /'[^']*(?:''[^']*)*'/y, unquote],
    ['quoted', /"[^"]*(?:""[^"]*)*"/y, unquote],
    ['quoted', /\[[^\]]*\]/y, (text) => text.slice(1, -1)],
    ['number', /0x[\da-f]+\b/iy],
    ['parameter', /\?\d*|[:@$][\w\u0080-\uffff]+/y],
    ...COMMON_TOKENS,
  ],
};

export const SQLITE = looseDialect(GRAMMAR, LEXICON, {
  prefersText: true,
  branchesBecomeJson: true,
  keepsUsingInPlace: true,
  spellsAsTable: true,
  allowsBareColumns: true,
  reportedKey: 'last',
});
