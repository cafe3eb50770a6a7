/** Function calls, with what may follow an aggregate. */
import type { FuncCall, Node, WindowDef } from 'libpg-query';
import { definitionsNamed } from '../../../sql/functions/table.js';
import { sharing } from '../shared-syntax.js';
import { bodyOf, FRAME } from '../statement.js';
import { call, logic, NULL, text } from '../syntax.js';
import { choice, isNull, not, truth, underCollation } from './conditions.js';
import type { Grammar, Reader } from './reader.js';

/** These mean the same in every dialect. Any other name must be in the dialect's own part of the function table. */
const SHARED = [
  'count',
  'row_number',
  'rank',
  'dense_rank',
  'percent_rank',
  'cume_dist',
  'first_value',
  'last_value',
  'pi',
];

export function dialectCall(
  { name: dialect, rewrites }: Grammar,
  name: string,
  args: readonly Node[],
  location?: number,
): Node {
  const rewritten = Object.hasOwn(rewrites, name) ? rewrites[name]?.(args) : undefined;
  if (rewritten) return rewritten;
  const [first, second, third] = args;
  if (name === 'coalesce' && first) return { CoalesceExpr: { args: [...args], location } };
  if (name === 'ifnull' && second && !third) return { CoalesceExpr: { args: [...args], location } };
  if (name === 'nullif' && second && !third)
    return { A_Expr: { kind: 'AEXPR_NULLIF', lexpr: first, rexpr: second, location } };
  if ((name === 'if' || name === 'iif') && first && second && args.length <= 3)
    return choice(first, second, third);
  if (['ntile', 'lag', 'lead', 'nth_value'].includes(name)) {
    return call(
      name,
      args.map((arg, index) => (index === (name === 'ntile' ? 0 : 1) ? call('nirv_as_int', [arg]) : arg)),
      location,
    );
  }
  if (SHARED.includes(name)) return call(name, args, location);
  if (definitionsNamed(`nirv_${dialect}_${name}`).length > 0)
    return call(`nirv_${dialect}_${name}`, args, location);
  if (args.length === 0) return call('nirv_variable', [text(`${name}()`)], location);
  return call(`nirv_source_${name}`, args, location);
}

/** NULL if any argument is. */
function unlessNull(args: readonly Node[], result: (args: readonly Node[]) => Node): Node {
  return sharing(args, (each) =>
    choice(logic('AND_EXPR', ...each.map((arg) => not(isNull(arg)))), result(each)),
  );
}

export function strictExtreme(op: 'IS_GREATEST' | 'IS_LEAST', args: readonly Node[]): Node {
  return unlessNull(args, (each) => ({ MinMaxExpr: { op, args: [...each] } }));
}

/** Both dialects put NULL below every value. */
export function sortBy(node: Node, descending = false, nullsFirst = !descending): Node {
  return {
    SortBy: {
      node,
      sortby_dir: descending ? 'SORTBY_DESC' : 'SORTBY_ASC',
      sortby_nulls: nullsFirst ? 'SORTBY_NULLS_FIRST' : 'SORTBY_NULLS_LAST',
    },
  };
}

export function parseOrderBy(reader: Reader): Node[] | undefined {
  if (!reader.accept('ORDER', 'BY')) return undefined;
  const keys = reader.list(() => {
    const [node = NULL] = underCollation([reader.expression()]);
    const descending = reader.acceptAny('ASC', 'DESC') === 'DESC';
    return {
      node,
      descending,
      nullsFirst: reader.accept('NULLS')
        ? (reader.acceptAny('FIRST', 'LAST') ?? reader.fail()) === 'FIRST'
        : undefined,
    };
  });
  // ORDER BY NULL asks for no order.
  return keys
    .filter(({ node }) => !bodyOf(node, 'A_Const')?.isnull)
    .map(({ node, descending, nullsFirst }) => sortBy(node, descending, nullsFirst));
}

function parseBound(reader: Reader): [number, Node | undefined] {
  if (reader.accept('CURRENT', 'ROW')) return [FRAME.bounds['current row'], undefined];
  const offset = reader.accept('UNBOUNDED') ? undefined : reader.expression(reader.grammar.levels.length - 3);
  const side =
    (reader.acceptAny('PRECEDING', 'FOLLOWING') ?? reader.fail()) === 'PRECEDING' ? 'preceding' : 'following';
  return [FRAME.bounds[offset ? side : (`unbounded ${side}` as const)], offset];
}

export function parseWindow(reader: Reader): WindowDef {
  return reader.parenthesized(() => {
    const units = ['ROWS', 'RANGE', 'GROUPS'];
    const refname =
      reader.seesName() && ![...units, 'PARTITION'].includes(reader.key())
        ? reader.name().toLowerCase()
        : undefined;
    const partitionClause = reader.accept('PARTITION', 'BY')
      ? reader.list(() => reader.expression())
      : undefined;
    const window = { refname, partitionClause, orderClause: parseOrderBy(reader) };
    const unit = reader.acceptAny(...units);
    if (!unit) return window;
    const between = reader.accept('BETWEEN');
    const [start, startOffset] = parseBound(reader);
    if (between) reader.expect('AND');
    const [end, endOffset] = between ? parseBound(reader) : [FRAME.bounds['current row'], undefined];
    const [, excluded = 0] =
      Object.entries(FRAME.excludes).find(([name]) =>
        reader.accept('EXCLUDE', ...name.toUpperCase().split(' ')),
      ) ?? [];
    reader.accept('EXCLUDE', 'NO', 'OTHERS');
    const frameOptions =
      FRAME.given |
      (unit === 'ROWS' ? FRAME.rows : unit === 'GROUPS' ? FRAME.groups : 0) |
      start |
      (end << 1) |
      excluded;
    return { ...window, frameOptions, startOffset, endOffset };
  });
}

export function parseCall(reader: Reader): Node {
  const { location, grammar } = reader;
  const name = reader.next().value.toLowerCase();
  reader.expect('(');
  const options: FuncCall = {
    agg_star: reader.accept('*'),
    agg_distinct: reader.acceptAny('DISTINCT', 'ALL') === 'DISTINCT',
  };
  let args = reader.sees(')') ? [] : reader.list(() => reader.expression());
  options.agg_order = parseOrderBy(reader);
  args = grammar.finishCall?.(reader, name, args, options) ?? args;
  if (name === 'count' && args.length > 1)
    args = [unlessNull(args, (each) => call('jsonb_build_array', each))];
  reader.expect(')');
  if (reader.accept('FILTER', '(', 'WHERE')) {
    options.agg_filter = truth(reader.expression());
    reader.expect(')');
  }
  if (reader.accept('OVER'))
    options.over = reader.sees('(') ? parseWindow(reader) : { name: reader.name().toLowerCase() };

  const node = dialectCall(grammar, name, args, location);
  if (!Object.values(options).some(Boolean)) return node;
  if (!('FuncCall' in node)) reader.fail();
  return { FuncCall: { ...node.FuncCall, ...options } };
}
