import type { FuncCall, Node, TypeName } from 'libpg-query';
import { present, unsupported } from '../../../sql/errors.js';
import { repeatsParameter } from '../../../sql/functions/definition.js';
import { strictExtreme } from '../grammar/calls.js';
import { parsePostgres } from '../postgres.js';
import { sharing } from '../shared-syntax.js';
import { bodyOf, constantText, namesOf, type Flavour } from '../statement.js';
import { call, cast, integer, names, operator } from '../syntax.js';
import { FUNCTIONS, TYPES, unitNamed } from './functions.js';

const AGGREGATES = ['count', 'any_value', 'string_agg'];
/** A template calls another of its dialect by this prefix. */
const OWN = 'nirv_own_';

/** Rebuilds a tree from its leaves up. */
function rebuilt(tree: unknown, change: (node: Node, key: string) => unknown, key = ''): unknown {
  if (typeof tree !== 'object' || tree === null) return tree;
  if (Array.isArray(tree)) return tree.map((item) => rebuilt(item, change));
  return change(
    Object.fromEntries(
      Object.entries(tree).map(([name, child]) => [name, rebuilt(child, change, name)]),
    ) as Node,
    key,
  );
}

const text = (sval: string): Node => ({ A_Const: { sval: { sval } } });

/** PostgreSQL writes a word's edge as `\y`, and would take a bare moment for an instant. */
function lowerArgument(arg: Node, index: number, name: string): Node {
  const given = bodyOf(arg, 'A_Const')?.sval?.sval;
  if (given === undefined) return arg;
  if (name.startsWith('regexp_') && index === 1)
    return text(given.replace(/\\./gs, (escape) => ({ '\\b': '\\y', '\\B': '\\Y' })[escape] ?? escape));
  return /^date(add|diff)$/.test(name) && index > Number(name === 'dateadd') ? cast(arg, 'timestamp') : arg;
}

function lowerCall(node: FuncCall, flavour: Flavour): Node {
  const { agg_distinct, agg_order, agg_filter, over } = node;
  const name =
    namesOf(node.funcname)
      .at(-1)
      ?.replace(OWN, '')
      .replace(/^substring$/, 'substr') ?? '';
  const args = (node.args ?? []).map((arg, index) => lowerArgument(arg, index, name));
  const [first, start, length] = args;
  // Empty text first makes text of numbers, and leaves bytes as they are.
  if (name === 'concat' && first)
    return [...(flavour === 'snowflake' ? [text('')] : []), ...args].reduce((left, right) =>
      operator('||', left, right),
    );
  // By way of text, a float4 keeps the digits that its column shows.
  if (flavour === 'snowflake' && name === 'to_varchar' && first && constantText(start) === 'TME')
    return call('nirv_scientific', [cast(cast(first, 'text'), 'float8')]);
  const isPlainSlice =
    name === 'substr' && [start, length ?? start].every((arg) => Number(constantText(arg)) >= 1);
  const template = isPlainSlice ? undefined : FUNCTIONS[flavour].get(`${name}/${args.length}`);
  if (template === undefined && /^regexp_(like|replace)$/.test(name))
    throw unsupported(`${name} with ${args.length} arguments`);
  if (template === undefined) return isPlainSlice ? call('substr', args) : { FuncCall: node };
  const unit = (): string => constantText(first) ?? namesOf(bodyOf(first, 'ColumnRef')?.fields).join('.');
  const sql = typeof template === 'string' ? template : template(unitNamed(unit()));
  const [target] = bodyOf(parsePostgres(`SELECT ${sql}`)[0]?.syntax, 'SelectStmt')?.targetList ?? [];
  const options = { agg_order, agg_filter, over };
  if (
    !AGGREGATES.some((each) => sql.includes(`${each}(`)) &&
    (agg_distinct ?? agg_order ?? agg_filter ?? over)
  )
    throw unsupported(`${name} as an aggregate`);
  const filled = (values: readonly Node[]): Node =>
    rebuilt(present(bodyOf(target, 'ResTarget')).val, (part) => {
      if ('ParamRef' in part) return values[(part.ParamRef.number ?? 0) - 1];
      const inner = bodyOf(part, 'FuncCall');
      const called = namesOf(inner?.funcname).join();
      if (inner && called.startsWith(OWN)) return lowerCall(inner, flavour);
      return inner && AGGREGATES.includes(called)
        ? { FuncCall: { ...inner, ...options, agg_distinct: inner.agg_distinct ?? agg_distinct } }
        : part;
    }) as Node;
  return sharing(args, filled, (position) => repeatsParameter(sql, position));
}

function lowerType(type: TypeName, flavour: Flavour): TypeName {
  const given = namesOf(type.names).at(-1) ?? '';
  const name = TYPES[flavour].get(given) ?? given;
  const typmods =
    name === 'numeric'
      ? (type.typmods ?? [integer(38)])
      : name.startsWith('time') && Number(constantText(type.typmods?.[0])) >= 6
        ? undefined
        : type.typmods;
  return { ...type, names: name === given ? type.names : names(name), typmods };
}

export function lowerTree(syntax: Node, flavour: Flavour): Node {
  return rebuilt(syntax, (node, key) => {
    if (key === 'typeName') return lowerType(node as TypeName, flavour);
    if ('FuncCall' in node) return lowerCall(node.FuncCall, flavour);
    if ('MinMaxExpr' in node) return strictExtreme(present(node.MinMaxExpr.op), node.MinMaxExpr.args ?? []);
    if ('SQLValueFunction' in node && node.SQLValueFunction.op === 'SVFOP_CURRENT_SCHEMA')
      return lowerCall({ funcname: names('current_schema') }, flavour);
    // Trino puts NULLs last in either direction.
    if ('SortBy' in node && flavour === 'trino' && node.SortBy.sortby_nulls === 'SORTBY_NULLS_DEFAULT')
      return { SortBy: { ...node.SortBy, sortby_nulls: 'SORTBY_NULLS_LAST' } };
    if (!('A_Expr' in node)) return node;
    const { kind, name, lexpr, rexpr } = node.A_Expr;
    if (flavour === 'snowflake' && namesOf(name).join() === '/' && lexpr)
      return { A_Expr: { ...node.A_Expr, lexpr: call('nirv_as_decimal', [lexpr]) } };
    // Neither has an escape character in LIKE, unless it is given one.
    const hasEscape = namesOf(bodyOf(rexpr, 'FuncCall')?.funcname).includes('like_escape');
    const isLike =
      (kind === 'AEXPR_LIKE' || kind === 'AEXPR_ILIKE') &&
      rexpr &&
      !hasEscape &&
      constantText(rexpr)?.includes('\\') !== false;
    return isLike
      ? {
          A_Expr: {
            ...node.A_Expr,
            rexpr: call('like_escape', [rexpr, text('')]),
          },
        }
      : node;
  }) as Node;
}
