/**
 * Lets a parser rewrite a call to syntax that reads an argument several times, without copying the argument. It
 * borrows two node types, `FuncExpr` and `Param`, that PostgreSQL's parser never produces, so no client's text can
 * clash with them.
 */
import type { Node } from 'libpg-query';
import { bodyOf } from './statement.js';

let lastId = 0;

/**
 * Builds syntax that computes each of `values` once. `use` is given a stand-in for each, or the value itself where it
 * is not `repeated`.
 */
export function sharing(
  values: readonly Node[],
  use: (values: readonly Node[]) => Node,
  repeated: (position: number) => boolean = () => true,
): Node {
  const isLeaf = (node: Node): boolean =>
    ['A_Const', 'ColumnRef', 'ParamRef', 'Param'].some((tag) => tag in node);
  const standIns = values.map((value, position): Node =>
    isLeaf(value) || !repeated(position) ? value : { Param: { paramid: ++lastId } },
  );
  return values.reduceRight((body, value, position): Node => {
    const standIn = standIns[position] ?? value;
    return standIn === value ? body : { FuncExpr: { args: [standIn, value, body] } };
  }, use(standIns));
}

/** The parts of a node that `sharing` made. In `body`, a `Param` node with this id stands for the value. */
export function sharedIn(node: Node): { id?: number; value?: Node; body?: Node } | undefined {
  const [standIn, value, body] = bodyOf(node, 'FuncExpr')?.args ?? [];
  return standIn && { id: bodyOf(standIn, 'Param')?.paramid, value, body };
}
