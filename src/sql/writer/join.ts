/** Joins as SQL. */
import { present } from '../errors.js';
import { conjuncts, TRUE } from '../plan/expression.js';
import type { Expression, Plan, PlanOf } from '../plan/nodes.js';
import { filter } from '../plan/plan.js';
import { columnsIn, hasSubquery, isLateral, nodesOf, outerColumns, readsAny } from '../plan/traverse.js';
import { allOf, nest, Stage, unmergeable, type Block, type PlanWriter } from './block.js';
import { compared, prefilter, writeCondition } from './comparisons.js';
import { type ExpressionWriter, mergeScopes, type Scope } from './context.js';
import { Unrenderable } from './dialect.js';

/** Up to this many pairs of rows, a source may compare them all. */
const CHEAP_PAIRS = 1e6;

const KEYWORDS = {
  inner: 'JOIN',
  left: 'LEFT JOIN',
  full: 'FULL JOIN',
  semi: 'SEMI JOIN',
  anti: 'ANTI JOIN',
};

export function writeJoin(writer: PlanWriter, plan: PlanOf<'join'>, outer: Scope): Block {
  const { context } = writer;
  const { type } = plan;
  const onlyTests = type === 'semi' || type === 'anti';
  const entangled = isLateral(plan) || hasSubquery(plan.condition);
  if (onlyTests && (entangled || !context.has('semi join syntax') || outerColumns(plan).size > 0)) {
    const exists: Expression = {
      kind: 'exists',
      type: TRUE.type,
      plan: filter(plan.right, [plan.condition]),
    };
    return writer.write(
      filter(plan.left, [type === 'semi' ? exists : { kind: 'not', type: TRUE.type, operand: exists }]),
      outer,
    );
  }
  if (type === 'full') context.needs('full join');
  const lateral = isLateral(plan);
  if (lateral) context.needs('lateral');

  const side = (block: Block, nullable: boolean, alone: boolean): Block => {
    const slots = [...block.slots.values()];
    const computes = slots.some(
      (slot) => slot.pinned || (slot.computed && (nullable || entangled || !context.has('inlining'))),
    );
    const simple =
      block.stage === Stage.from &&
      block.from !== undefined &&
      block.with.length === 0 &&
      !computes &&
      !alone;
    return simple && !(type === 'full' && block.where.length > 0) ? block : nest(block, context);
  };
  const left = side(writer.write(plan.left, outer), type === 'full', false);
  const written = writer.write(plan.right, lateral ? mergeScopes(outer, left.slots) : outer);
  const isAtRisk = type === 'left' && context.dialect.mispadsMergedColumns && mayCompute(plan.right, written);
  const rightBlock = isAtRisk ? unmergeable(written, context) : written;
  const apart =
    context.dialect.nestsRightSides === true && (rightBlock.where.length > 0 || rightBlock.joined === true);
  const right = side(rightBlock, type !== 'inner', lateral || apart);

  const expressions = writer.expressions(right, mergeScopes(outer, left.slots));
  const conditions = conjuncts(plan.condition);
  const equalities = conditions.filter((each) => isEquijoin(each, left, right));
  if (type === 'full' && equalities.length === 0 && context.dialect.fullJoinNeedsEquality)
    throw new Unrenderable(`${context.dialect.name} runs a full join only on an equality`);
  if (!context.has('hash join') && left.size * right.size > CHEAP_PAIRS) {
    if (
      !equalities.some((each) => findsRowsFast(each, type === 'inner' ? [left, right] : [right], expressions))
    ) {
      throw new Unrenderable(
        `with no index on the join key, ${context.dialect.name} would compare every pair of rows`,
      );
    }
  }

  const on = [
    ...conditions.map((each) => writeCondition(expressions, each)),
    ...(type === 'inner' ? [] : right.where),
  ];
  const rightFrom = right.joined
    ? `(${present(right.from)})`
    : `${lateral ? 'LATERAL ' : ''}${present(right.from)}`;
  const padded = (block: Block): Scope =>
    new Map([...block.slots].map(([id, slot]) => [id, { ...slot, notNull: false }]));
  return {
    ...left,
    columns: onlyTests ? left.columns : [...left.columns, ...right.columns],
    slots: onlyTests
      ? left.slots
      : mergeScopes(
          type === 'full' ? padded(left) : left.slots,
          type === 'inner' ? right.slots : padded(right),
        ),
    from: `${present(left.from)} ${KEYWORDS[type]} ${rightFrom} ON ${allOf(on)}`,
    joined: true,
    where: type === 'inner' ? [...left.where, ...right.where] : left.where,
    order: [],
    size: Math.max(left.size, right.size),
  };
}

/** Whether any of its columns could be an expression. A table with no index may be a view. */
function mayCompute(plan: Plan, block: Block): boolean {
  return (
    [...block.slots.values()].some((slot) => !slot.stored) ||
    nodesOf(plan).some((node) => node.kind === 'scan' && !node.table.columns.some(({ indexed }) => indexed))
  );
}

function isEquijoin(condition: Expression, left: Block, right: Block): boolean {
  if (condition.kind !== 'compare' || condition.operator !== '=') return false;
  const [a, b] = [columnsIn(condition.left), columnsIn(condition.right)];
  const apart = (x: Block, y: Block): boolean =>
    readsAny(a, x.columns) && readsAny(b, y.columns) && !readsAny(a, y.columns) && !readsAny(b, x.columns);
  return apart(left, right) || apart(right, left);
}

/** Whether the database can answer this equality from an index on a column of one of the `inner` sides. */
function findsRowsFast(
  equality: Expression,
  inner: readonly Block[],
  expressions: ExpressionWriter,
): boolean {
  if (equality.kind !== 'compare') return false;
  const visible = prefilter(expressions, equality) !== undefined;
  return [equality.left, equality.right].some((side) => {
    const slot = expressions.slot(compared(expressions, side, equality));
    if (!slot?.stored || !inner.some((block) => readsAny(columnsIn(side), block.columns))) return false;
    const usable = visible || slot.sql === slot.stored.sql;
    return usable && (slot.stored.source.indexed === true || expressions.context.has('automatic index'));
  });
}
