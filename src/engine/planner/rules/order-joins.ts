import { present } from '../../../sql/errors.js';
import { conjuncts } from '../../../sql/plan/expression.js';
import type { Expression, Plan, PlanOf } from '../../../sql/plan/nodes.js';
import { filter, join, outputColumns, outputIds, select } from '../../../sql/plan/plan.js';
import { columnsIn, isLateral, isVolatile, mapChildren, mapSubqueries } from '../../../sql/plan/traverse.js';
import { connectorsOf, isAccepted, type PlannerContext } from '../context.js';
import { estimateRows, multipliesRows } from '../estimates.js';
import { canFail, equalitySides } from '../properties.js';

/** Something that only drops rows: a condition, or a semi or anti join. */
type Test = { readonly condition: Expression; readonly join?: PlanOf<'join'> };

function withTest(plan: Plan, test: Test): Plan {
  if (test.join) return { ...test.join, left: plan };
  if (plan.kind === 'join' && plan.type === 'inner')
    return join('inner', plan.left, plan.right, [plan.condition, test.condition]);
  return filter(plan, [test.condition]);
}

/** Tables joined by inner joins, in no order yet, and the tests still to be placed. */
class Region {
  private parts: Plan[] = [];
  private tests: Test[] = [];
  private readonly own = new Set<number>();

  constructor(
    root: Plan,
    private readonly context: PlannerContext,
  ) {
    this.collect(root);
    for (const part of this.parts) for (const id of outputIds(part)) this.own.add(id);
  }

  ordered(): Plan {
    // At first each table gets only the tests that its source can run. A local test would stop the source from running
    // the join above it.
    this.parts = this.parts.map((part) => this.tested(part, true));
    for (
      let pair;
      (pair = this.cheapest(
        this.parts,
        (plan) => isAccepted(plan, this.context) && !multipliesRows(plan),
        true,
      ));
    )
      this.merge(pair, true);
    this.parts = this.parts.map((part) => this.tested(part, false));

    let result = present(this.parts.toSorted((a, b) => estimateRows(a) - estimateRows(b))[0]);
    while (this.parts.length > 1) {
      const others = this.parts.filter((part) => part !== result);
      const related = others.find((part) => this.testsFor([result, part]).length > 0);
      result = this.merge(
        this.cheapest([result], () => true, false) ?? [result, related ?? present(others[0])],
        false,
      );
    }
    return result;
  }

  private collect(given: Plan): void {
    const node = isReorderable(given)
      ? mapSubqueries(given, (plan) => orderJoins(plan, this.context))
      : given;
    if (!isReorderable(node)) return void this.parts.push(orderJoins(node, this.context));
    if (node.kind === 'join' && node.type !== 'inner') {
      this.collect(node.left);
      return void this.tests.push({
        condition: node.condition,
        join: { ...node, right: orderJoins(node.right, this.context) },
      });
    }
    for (const input of node.kind === 'join' ? [node.left, node.right] : [node.input]) this.collect(input);
    this.tests.push(...conjuncts(node.condition).map((condition) => ({ condition })));
  }

  /** The tests that need no columns but those of these parts. */
  private testsFor(parts: readonly Plan[]): Test[] {
    const ids = new Set(parts.flatMap((part) => [...outputIds(part)]));
    return this.tests.filter(({ condition }) =>
      [...columnsIn(condition)].every((id) => ids.has(id) || !this.own.has(id)),
    );
  }

  /** Adds to a part the tests that it has the columns for. With `atSource`, only those that its source can run. */
  private tested(part: Plan, atSource: boolean): Plan {
    let [plan, heldBack] = [part, false];
    for (const test of this.testsFor([part])) {
      const { condition } = test;
      const next = withTest(plan, test);
      // A condition that can fail stays behind one that may be guarding it.
      if (atSource && ((heldBack && canFail(condition)) || !isAccepted(next, this.context))) {
        heldBack = true;
        continue;
      }
      plan = next;
      this.tests = this.tests.filter((each) => each !== test);
    }
    return plan;
  }

  private equalities([left, right]: readonly [Plan, Plan]): Test[] {
    const [leftIds, rightIds] = [outputIds(left), outputIds(right)];
    return this.tests.filter((test) => !test.join && equalitySides(test.condition, leftIds, rightIds));
  }

  /** Among the pairs that an equality links and that include one of `firsts`, the one whose join is smallest. */
  private cheapest(
    firsts: readonly Plan[],
    allowed: (joined: Plan) => boolean,
    sameSource: boolean,
  ): [Plan, Plan] | undefined {
    const candidates = firsts.flatMap((left) =>
      this.parts.flatMap((right) => {
        const pair: [Plan, Plan] = [left, right];
        if (
          left === right ||
          (sameSource &&
            (connectorsOf(left).join() !== connectorsOf(right).join() ||
              this.parts.indexOf(left) > this.parts.indexOf(right)))
        )
          return [];
        const on = this.equalities(pair).map(({ condition }) => condition);
        const guarded =
          sameSource && on.some(canFail) && this.testsFor([left]).length + this.testsFor([right]).length > 0;
        return on.length === 0 || guarded ? [] : [{ pair, joined: join('inner', left, right, on) }];
      }),
    );
    return candidates
      .sort((a, b) => estimateRows(a.joined) - estimateRows(b.joined))
      .find(({ joined }) => allowed(joined))?.pair;
  }

  private merge(pair: readonly [Plan, Plan], atSource: boolean): Plan {
    const on = this.equalities(pair);
    this.tests = this.tests.filter((test) => !on.includes(test));
    const joined = this.tested(
      join(
        'inner',
        ...pair,
        on.map(({ condition }) => condition),
      ),
      atSource,
    );
    this.parts = this.parts.flatMap((part) => (part === pair[0] ? [joined] : part === pair[1] ? [] : [part]));
    return joined;
  }
}

function isReorderable(node: Plan): node is PlanOf<'filter' | 'join'> {
  if (node.kind === 'filter') return !isVolatile(node.condition);
  return (
    node.kind === 'join' &&
    node.type !== 'left' &&
    node.type !== 'full' &&
    !isLateral(node) &&
    !isVolatile(node.condition)
  );
}

function holdsJoin(node: Plan): boolean {
  return isReorderable(node) && (node.kind === 'join' || holdsJoin(node.input));
}

/**
 * Orders inner joins so that tables of one source which an equality links are joined first, at that source. Tables with no
 * such link stay apart, or the source would compute a cross product. The rest are joined from the smallest result up.
 *
 *   Join                            Join
 *   ├─ Join                         ├─ crm.customers
 *   │  ├─ shop.orders         →     └─ Join
 *   │  └─ crm.customers                ├─ shop.orders
 *   └─ shop.lines                      └─ shop.lines
 */
export function orderJoins(plan: Plan, context: PlannerContext): Plan {
  if (!holdsJoin(plan)) return mapChildren(plan, (child) => orderJoins(child, context));
  return select(new Region(plan, context).ordered(), outputColumns(plan));
}
