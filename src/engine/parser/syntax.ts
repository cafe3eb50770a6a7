/** Building nodes of PostgreSQL's syntax tree, for statements and dialects that are lowered to it. */
import type { A_Expr_Kind, BoolExprType, Node } from 'libpg-query';

export function names(...parts: readonly string[]): Node[] {
  return parts.map((sval) => ({ String: { sval } }));
}

export function text(sval: string, location?: number): Node {
  return { A_Const: { sval: { sval }, location } };
}

export function integer(ival: number): Node {
  return { A_Const: { ival: { ival } } };
}

export const NULL: Node = { A_Const: { isnull: true } };
export const STAR: Node = { A_Star: {} };

export function column(...parts: readonly string[]): Node {
  return { ColumnRef: { fields: names(...parts) } };
}

export function call(name: string, args: readonly Node[], location?: number): Node {
  return { FuncCall: { funcname: names(name), args: [...args], location } };
}

export function operator(
  name: string,
  lexpr: Node | undefined,
  rexpr: Node,
  location?: number,
  kind: A_Expr_Kind = 'AEXPR_OP',
): Node {
  return { A_Expr: { kind, name: names(name), lexpr, rexpr, location } };
}

export function logic(boolop: BoolExprType, ...args: Node[]): Node {
  return { BoolExpr: { boolop, args } };
}

export function cast(arg: Node, type: string, modifiers: readonly number[] = [], isArray = false): Node {
  return {
    TypeCast: {
      arg,
      typeName: { names: names(type), typmods: modifiers.map(integer), ...(isArray && { arrayBounds: [] }) },
    },
  };
}

export function select(values: readonly Node[], fromClause?: Node[]): Node {
  return { SelectStmt: { targetList: values.map((val) => ({ ResTarget: { val } })), fromClause } };
}
