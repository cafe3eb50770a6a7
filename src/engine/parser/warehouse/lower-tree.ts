import type { FuncCall, Node, TypeName } from 'libpg-query';
import { present, unsupported } from '../../../sql/errors.js';
import { repeatsParameter } from '../../../sql/functions/definition.js';
import { strictExtreme } from '../grammar/calls.js';
import { parsePostgres } from '../postgres/index.js';
import { sharing } from '../shared-syntax.js';
import { bodyOf, constantText, namesOf } from '../statement.js';
import { call, cast, integer, names, operator, text } from '../syntax.js';
import { unitNamed, type Lowering } from './functions.js';

const AGGREGATES = ['count', 'any_value', 'string_agg'];
/** With this prefix, a template calls another function of its own dialect instead of PostgreSQL's. */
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

/**
 * Rewrites a string argument. PostgreSQL spells a regular expression's `\b` as `\y`, and would read an untyped
 * date-time as a `timestamptz`.
 */
function lowerArgument(arg: Node, index: number, name: string): Node {
  const given = bodyOf(arg, 'A_Const')?.sval?.sval;
  if (given === undefined) return arg;
  if (name.startsWith('regexp_') && index === 1)
    return text(given.replace(/\\./gs, (escape) => ({ '\\b': '\\y', '\\B': '\\Y' })[escape] ?? escape));
  return /^date(add|diff)$/.test(name) && index > Number(name === 'dateadd') ? cast(arg, 'timestamp') : arg;
}

function lowerCall(node: FuncCall, lowering: Lowering): Node {
  const { agg_distinct, agg_order, agg_filter, over } = node;
  const name =
    namesOf(node.funcname)
      .at(-1)
      ?.replace(OWN, '')
      .replace(/^substring$/, 'substr') ?? '';
  const args = (node.args ?? []).map((arg, index) => lowerArgument(arg, index, name));
  const [first, start, length] = args;
  const own = lowering.call?.(name, args);
  if (own) return own;
  if (name === 'concat' && first) return args.reduce((left, right) => operator('||', left, right));
  const isPlainSlice =
    name === 'substr' && [start, length ?? start].every((arg) => Number(constantText(arg)) >= 1);
  const template = isPlainSlice ? undefined : lowering.functions[`${name}/${args.length}`];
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
      if (inner && called.startsWith(OWN)) return lowerCall(inner, lowering);
      return inner && AGGREGATES.includes(called)
        ? { FuncCall: { ...inner, ...options, agg_distinct: inner.agg_distinct ?? agg_distinct } }
        : part;
    }) as Node;
  return sharing(args, filled, (position) => repeatsParameter(sql, position));
}

function lowerType(type: TypeName, lowering: Lowering): TypeName {
  const given = namesOf(type.names).at(-1) ?? '';
  const name = (Object.hasOwn(lowering.types, given) && lowering.types[given]) || given;
  const typmods =
    name === 'numeric'
      ? (type.typmods ?? [integer(38)])
      : name.startsWith('time') && Number(constantText(type.typmods?.[0])) >= 6
        ? undefined
        : type.typmods;
  return { ...type, names: name === given ? type.names : names(name), typmods };
}

export function lowerTree(syntax: Node, lowering: Lowering): Node {
  return rebuilt(syntax, (node, key) => {
    if (key === 'typeName') return lowerType(node as TypeName, lowering);
    if ('FuncCall' in node) return lowerCall(node.FuncCall, lowering);
    if ('MinMaxExpr' in node) return strictExtreme(present(node.MinMaxExpr.op), node.MinMaxExpr.args ?? []);
    if ('SQLValueFunction' in node && node.SQLValueFunction.op === 'SVFOP_CURRENT_SCHEMA')
      return lowerCall({ funcname: names('current_schema') }, lowering);
    const own = lowering.node(node);
    if (own) return own;
    if (!('A_Expr' in node)) return node;
    const { kind, rexpr } = node.A_Expr;
    // In Trino and Snowflake, LIKE has no escape character unless it is given one.
    const hasEscape = namesOf(bodyOf(rexpr, 'FuncCall')?.funcname).includes('like_escape');
    const isLike =
      (kind === 'AEXPR_LIKE' || kind === 'AEXPR_ILIKE') &&
      rexpr &&
      !hasEscape &&
      constantText(rexpr)?.includes('\\') !== false;
    return isLike ? { A_Expr: { ...node.A_Expr, rexpr: call('like_escape', [rexpr, text('')]) } } : node;
  }) as Node;
}
