/**
 * Where join keys may travel. A fragment can be narrowed to another input's keys when its rows matter
 * only if they match: across inner and semi joins both ways, and into the right side of a left or anti
 * join or a correlated subquery. The dispatcher decides which flows to take, from the rows that arrive.
 */
import { conjuncts, MIRRORED, newColumn, reference } from '../../sql/plan/expression.js';
import { sameExpression } from '../../sql/plan/identity.js';
import type { Assignment, ComparisonOperator, Expression, Plan, PlanOf } from '../../sql/plan/nodes.js';
import { filter, ONE_ROW, outputColumns, outputIds, project } from '../../sql/plan/plan.js';
import {
  columnsIn,
  expressionsOf,
  hasSubquery,
  hasVolatile,
  inputsOf,
  isLateral,
  isVolatile,
  nodesOf,
  subqueriesIn,
  substitute,
} from '../../sql/plan/traverse.js';
import { outerCtes, standsAlone, withDefinitions } from './context.js';
import { estimateRows } from './estimates.js';
import { canFail, equalitySides, isRepeatable, touches, within } from './properties.js';
import { byPosition } from './rules/push-filters.js';

export type Fragment = PlanOf<'fragment'>;

/** A join input that can give keys to another, once its own fragments have been read. */
export interface Donor {
  /** The input, with the conditions that apply to it alone. */
  readonly plan: Plan;
  readonly fragments: readonly Fragment[];
  /**
   * Set when running the donor twice could give different rows. This node is then computed once, for both the keys
   * and the join.
   */
  readonly pinned?: Plan;
  /** The inputs that are joined to the donor. Their keys can narrow its own further. */
  readonly links: { readonly own: Expression; readonly other: KeySource }[];
}

export interface KeySource {
  readonly donor: Donor;
  readonly key: Expression;
  /** Set for an inequality join: a row is needed if it compares in this way with any of the keys. */
  readonly bound?: ComparisonOperator;
}

/** One way to narrow a fragment: only its rows whose `key` is among the keys of `from` are needed. */
export interface KeyFlow {
  readonly key: Expression;
  readonly from: KeySource;
}

/** Where the values of an expression over an enclosing query's columns come from. */
type Outer = (key: Expression) => readonly KeySource[];

const MOST_PINNED_ROWS = 100_000;

export function fragmentsOf(plan: Plan): Fragment[] {
  return nodesOf(plan).filter((node) => node.kind === 'fragment');
}

/**
 * A group of inputs under inner and semi joins, where a row matters only if it matches the others. Outer joins and
 * subqueries are attached to it.
 */
class Region {
  readonly leaves: Plan[] = [];
  readonly conditions: Expression[] = [];
  readonly attached: PlanOf<'join'>[] = [];
  readonly subqueries: Plan[] = [];
  readonly shared: PlanOf<'with'>[] = [];
  private readonly projections: (readonly Assignment[])[] = [];

  constructor(root: Plan) {
    this.collect(root);
  }

  /** Rewrites an expression, through the region's projections, to one over the leaves' own columns. */
  resolve(expression: Expression): Expression {
    return this.projections.reduce((each, items) => substitute(each, items), expression);
  }

  leafOf(key: Expression): Plan | undefined {
    if (hasSubquery(key) || isVolatile(key)) return undefined;
    return this.leaves.find((leaf) => touches(key, outputIds(leaf)) && within(key, outputIds(leaf)));
  }

  private collect(node: Plan): void {
    const isRegional =
      ['filter', 'project', 'sort', 'with'].includes(node.kind) ||
      (node.kind === 'join' && node.type !== 'full');
    if (!isRegional) return void this.leaves.push(node);
    this.subqueries.push(...expressionsOf(node).flatMap(subqueriesIn));
    if (node.kind === 'project')
      this.projections.push(
        node.items.filter(({ expression }) => !isVolatile(expression) && !hasSubquery(expression)),
      );
    if (node.kind === 'with') this.shared.push(node);
    if (node.kind === 'join' && (node.type === 'left' || node.type === 'anti' || isLateral(node))) {
      this.attached.push(node);
      this.collect(node.left);
      return;
    }
    if ('condition' in node) this.conditions.push(...conjuncts(node.condition));
    for (const input of 'input' in node ? [node.input] : inputsOf(node)) this.collect(input);
  }
}

class FlowFinder {
  readonly flows = new Map<number, KeyFlow[]>();
  private readonly shared: PlanOf<'with'>[] = [];

  visit(root: Plan, incoming: readonly KeyFlow[], outer: Outer): void {
    const region = new Region(root);
    this.shared.push(...region.shared);
    const conditions = region.conditions.map((each) => region.resolve(each));
    const donors = new Map(region.leaves.map((leaf) => [leaf, this.donor(leaf, conditions)]));
    const ownSource = (key: Expression): KeySource[] => {
      const leaf = region.leafOf(key);
      const donor = leaf && donors.get(leaf);
      return donor ? [{ donor, key }] : [];
    };

    const classes: Expression[][] = [];
    const classOf = (key: Expression): Expression[] =>
      classes.find((keys) => keys.some((each) => sameExpression(each, key))) ??
      (classes.push([key]), classes.at(-1) ?? []);
    const given = incoming.map(({ key, from }) => ({ key: region.resolve(key), from }));
    for (const condition of conditions) {
      if (
        condition.kind !== 'compare' ||
        condition.operator === '<>' ||
        condition.operator === 'is not distinct from'
      )
        continue;
      for (const [key, operator, other] of [
        [condition.left, condition.operator, condition.right],
        [condition.right, MIRRORED[condition.operator], condition.left],
      ] as const) {
        if (!region.leafOf(key)) continue;
        const bound = operator === '=' ? undefined : operator;
        const sources = [...this.valueSource(other), ...(bound ? ownSource(other) : [])];
        given.push(...sources.map((from) => ({ key, from: { ...from, bound } })));
      }
      if (condition.operator !== '=') continue;
      const sides = [condition.left, condition.right];
      const [own, second] = sides.filter((side) => region.leafOf(side));
      if (own && second && classOf(own) !== classOf(second)) classOf(own).push(...classOf(second).splice(0));
      if (own && !second)
        given.push(
          ...sides.flatMap((side) => (side === own ? [] : outer(side))).map((from) => ({ key: own, from })),
        );
    }
    for (const { key } of given) if (region.leafOf(key)) classOf(key);
    const sourcesFor = (key: Expression): KeySource[] => {
      const keys = classOf(key);
      const inherited = given.filter((flow) => keys.some((each) => sameExpression(each, flow.key)));
      return [...keys.flatMap(ownSource), ...inherited.map(({ from }) => from)];
    };

    for (const leaf of region.leaves) {
      const keys = classes.flat().filter((key) => region.leafOf(key) === leaf);
      const flows = keys
        .flatMap((key) => sourcesFor(key).map((from) => ({ key, from })))
        .filter(({ from }) => from.donor !== donors.get(leaf));
      donors
        .get(leaf)
        ?.links.push(
          ...flows
            .filter(({ key, from }) => !canFail(key) && !from.bound)
            .map(({ key, from }) => ({ own: key, other: from })),
        );
      this.descend(leaf, flows, outer);
    }
    // A subquery also runs for rows that a later join drops, so that join must not narrow the keys that the subquery
    // gets.
    const correlated: Outer = (key) => {
      const own = ownSource(region.resolve(key)).map((source) => ({
        ...source,
        donor: { ...source.donor, links: [] },
      }));
      return own.length > 0 ? own : outer(key);
    };
    for (const { left, right, condition } of region.attached) {
      const flows = conjuncts(condition).flatMap((each) => {
        const sides = equalitySides(each, outputIds(left), outputIds(right));
        return sides ? sourcesFor(region.resolve(sides[0])).map((from) => ({ key: sides[1], from })) : [];
      });
      this.visit(right, flows, correlated);
    }
    for (const plan of region.subqueries) this.visit(plan, [], correlated);
    for (const { definition } of region.shared) this.visit(definition, [], outer);
  }

  /**
   * Carries flows down into a leaf's inputs, through each node where dropping input rows drops only unneeded output
   * rows.
   */
  private descend(leaf: Plan, flows: readonly KeyFlow[], outer: Outer): void {
    const over = (
      columns: readonly { readonly id: number }[],
      items: readonly Assignment[] = [],
    ): KeyFlow[] =>
      flows
        .filter(({ key }) => within(key, new Set(columns.map(({ id }) => id))))
        .map(({ key, from }) => ({ key: substitute(key, items), from }));
    const inward = (input: Plan): KeyFlow[] => {
      if (leaf.kind === 'aggregate')
        return leaf.sets
          ? []
          : over(
              leaf.keys.map(({ column }) => column),
              leaf.keys,
            );
      if (leaf.kind === 'union') return over(leaf.columns, byPosition(leaf.columns, input));
      if (leaf.kind === 'unnest') return over(outputColumns(input));
      if (leaf.kind !== 'window') return [];
      return over(
        outputColumns(input).filter((column) =>
          leaf.functions.every(({ over: { partition } }) =>
            partition.some((key) => sameExpression(key, reference(column))),
          ),
        ),
      );
    };
    if (leaf.kind === 'fragment') {
      const usable = flows.filter(({ key, from }) => !canFail(key) && !from.donor.fragments.includes(leaf));
      this.flows.set(leaf.id, usable);
    }
    for (const input of inputsOf(leaf)) this.visit(input, inward(input), outer);
    for (const plan of expressionsOf(leaf).flatMap(subqueriesIn)) this.visit(plan, [], outer);
  }

  /** An uncorrelated scalar subquery is a donor with one key. */
  private valueSource(expression: Expression): KeySource[] {
    if (!hasSubquery(expression) || columnsIn(expression).size > 0) return [];
    const column = newColumn('value', expression.type);
    const donor = this.donor(project(ONE_ROW, [{ column, expression }]), []);
    return donor && !donor.pinned ? [{ donor, key: reference(column) }] : [];
  }

  private donor(leaf: Plan, conditions: readonly Expression[]): Donor | undefined {
    const ids = outputIds(leaf);
    const own = conditions.filter(
      (each) => columnsIn(each).size > 0 && within(each, ids) && !isVolatile(each) && !hasSubquery(each),
    );
    const plan = withDefinitions(filter(leaf, own), this.shared);
    if (!standsAlone(plan) || hasVolatile(plan)) return undefined;
    const donor = { plan, fragments: fragmentsOf(plan), links: [] };
    if (isRepeatable(plan)) return donor;
    return outerCtes(leaf).length === 0 && estimateRows(leaf) <= MOST_PINNED_ROWS
      ? { ...donor, pinned: leaf }
      : undefined;
  }
}

/** The flows into each fragment, by the fragment's id. */
export function findKeyFlows(remainder: Plan): ReadonlyMap<number, readonly KeyFlow[]> {
  const finder = new FlowFinder();
  finder.visit(remainder, [], () => []);
  return finder.flows;
}
