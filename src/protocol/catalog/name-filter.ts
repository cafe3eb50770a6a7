/** What a query's conditions say about a column of names, before any row is made. */
import { fold } from '../../sql/plan/evaluate.js';
import { constant, disjuncts, isConstant } from '../../sql/plan/expression.js';
import type { Column, Expression } from '../../sql/plan/nodes.js';
import { columnsIn, hasSubquery, isVolatile, transformExpression } from '../../sql/plan/traverse.js';

export class NameFilter {
  private readonly conditions: readonly Expression[];

  /** Keeps the conditions that read this column alone. */
  constructor(column: Column | undefined, conditions: readonly Expression[]) {
    this.conditions = conditions.filter((condition) => {
      const read = columnsIn(condition);
      return (
        column !== undefined &&
        read.size === 1 &&
        read.has(column.id) &&
        !hasSubquery(condition) &&
        !isVolatile(condition)
      );
    });
  }

  /** The only names that can pass, where a condition lists them. */
  get names(): string[] | undefined {
    for (const condition of this.conditions) {
      const lists = disjuncts(condition).map(listedNames);
      if (lists.every((list) => list !== undefined)) return lists.flat();
    }
    return undefined;
  }

  /** False only when a condition is sure to reject the name. */
  mayPass(name: string): boolean {
    return this.conditions.every((condition) => {
      const outcome = transformExpression(condition, (node) =>
        node.kind === 'column' ? constant(name, node.type) : fold(node),
      );
      return !isConstant(outcome, false) && !isConstant(outcome, null);
    });
  }
}

function listedNames(condition: Expression): string[] | undefined {
  if (condition.kind === 'in' && condition.operand.kind === 'column') return condition.values as string[];
  if (condition.kind !== 'compare' || condition.operator !== '=') return undefined;
  const { left, right } = condition;
  const [column, other] = left.kind === 'column' ? [left, right] : [right, left];
  return column.kind === 'column' && other.kind === 'constant' && typeof other.value === 'string'
    ? [other.value]
    : undefined;
}
