/** The name that PostgreSQL gives a result column that has no alias. */
import type { Node, SelectStmt } from 'libpg-query';
import { sharedIn } from '../../parser/shared-syntax.js';
import { bodyOf, namesOf } from '../../parser/statement.js';

interface Guess {
  readonly name: string;
  /** Whether the name survives a cast or CASE around it. A column's name does, and a type's name does not. */
  readonly strong: boolean;
}

const strong = (name: string | undefined): Guess | undefined =>
  name === undefined ? undefined : { name, strong: true };

function firstOutput(select: SelectStmt | undefined): string | undefined {
  if (select?.larg) return firstOutput(select.larg);
  const target = bodyOf(select?.targetList?.[0], 'ResTarget');
  return select?.valuesLists ? 'column1' : (target?.name ?? outputName(target?.val));
}

function lastName(nodes: readonly Node[] | undefined): string | undefined {
  return namesOf(nodes?.filter((node) => 'String' in node)).at(-1);
}

function guess(node: Node | undefined): Guess | undefined {
  if (!node) return undefined;
  const orWeak = (inner: Guess | undefined, name: string): Guess =>
    inner?.strong ? inner : { name, strong: false };
  if ('ColumnRef' in node) return strong(lastName(node.ColumnRef.fields));
  if ('A_Indirection' in node)
    return strong(lastName(node.A_Indirection.indirection)) ?? guess(node.A_Indirection.arg);
  if ('FuncCall' in node) return strong(lastName(node.FuncCall.funcname));
  if ('TypeCast' in node)
    return orWeak(guess(node.TypeCast.arg), lastName(node.TypeCast.typeName?.names) ?? '');
  if ('FuncExpr' in node) return guess(sharedIn(node)?.body);
  if ('CollateClause' in node) return guess(node.CollateClause.arg);
  if ('CaseExpr' in node) return orWeak(guess(node.CaseExpr.defresult), 'case');
  if ('A_Expr' in node) return strong(node.A_Expr.kind === 'AEXPR_NULLIF' ? 'nullif' : undefined);
  if ('A_ArrayExpr' in node) return strong('array');
  if ('CoalesceExpr' in node) return strong('coalesce');
  if ('GroupingFunc' in node) return strong('grouping');
  if ('MinMaxExpr' in node) return strong(node.MinMaxExpr.op === 'IS_LEAST' ? 'least' : 'greatest');
  if ('SQLValueFunction' in node)
    return strong(node.SQLValueFunction.op?.replace(/^SVFOP_|_N$/g, '').toLowerCase());
  const { subLinkType: type, subselect } = bodyOf(node, 'SubLink') ?? {};
  if (type === 'EXPR_SUBLINK') return strong(firstOutput(bodyOf(subselect, 'SelectStmt')));
  return strong(type === 'EXISTS_SUBLINK' ? 'exists' : type === 'ARRAY_SUBLINK' ? 'array' : undefined);
}

export function outputName(node: Node | undefined): string {
  return guess(node)?.name ?? '?column?';
}
