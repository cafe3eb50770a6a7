/** Cuts a plan into the fragments that sources run and the remainder that DuckDB runs. */
import { and, constant, newColumn } from '../../sql/plan/expression.js';
import type { Expression, Plan, PlanOf } from '../../sql/plan/nodes.js';
import { filter, outputColumns, project, select } from '../../sql/plan/plan.js';
import {
  columnsIn,
  expressionsOf,
  inputsOf,
  mapInputs,
  mapSubqueries,
  nodesOf,
  operandsOf,
  transform,
} from '../../sql/plan/traverse.js';
import { BOOL } from '../../sql/types/sql-type.js';
import { connectorsOf, isAccepted, partConditions, type PlannerContext } from './context.js';
import { multipliesRows } from './estimates.js';
import { prune } from './rules/prune-columns.js';

function isOrdered(plan: Plan): boolean {
  return (
    plan.kind === 'sort' ||
    ((plan.kind === 'project' || plan.kind === 'filter' || plan.kind === 'limit') && isOrdered(plan.input))
  );
}

class Splitter {
  private fragments = 0;

  constructor(
    private readonly context: PlannerContext,
    private readonly pushdown: boolean,
  ) {}

  fragment(plan: Plan): Plan {
    return { kind: 'fragment', id: ++this.fragments, connector: connectorsOf(plan)[0] ?? '', plan };
  }

  /** `ordered` says that the node above relies on this one's order. */
  split(node: Plan, ordered: boolean): Plan {
    if (node.kind === 'scan')
      return this.context.connector(node.connector).inPlace ? node : this.fragment(node);
    const offer = this.pushdown ? this.context.offer(node) : undefined;
    let keptLocal = offer?.answer === 'no' ? offer.reason : undefined;
    if (offer?.answer === 'exact') {
      if (multipliesRows(node)) keptLocal = 'its result has more rows than its inputs';
      else if (!ordered || !isOrdered(node)) return this.fragment(node);
      // Rows lose their order when they are loaded into DuckDB, so the few that a top-N brings are sorted again.
      else if (node.kind === 'limit' && node.input.kind === 'sort')
        return { ...node.input, input: this.fragment(node) };
    }
    if (
      node.kind === 'filter' &&
      this.pushdown &&
      isAccepted(node.input, this.context) &&
      !multipliesRows(node.input) &&
      !(ordered && isOrdered(node))
    ) {
      return this.splitFilter(node);
    }
    if (
      node.kind === 'filter' &&
      this.pushdown &&
      node.input.kind === 'scan' &&
      this.context.connector(node.input.connector).offer
    )
      return this.splitFilter(node);
    const passesOrder =
      node.kind === 'limit' ||
      (ordered && (node.kind === 'project' || node.kind === 'filter' || node.kind === 'with'));
    const local = mapSubqueries(
      mapInputs(node, (input) => this.split(input, passesOrder)),
      (plan) => this.split(plan, false),
    );
    // EXPLAIN says why a node stayed local only for the lowest such node. Those above it are local because of that
    // one.
    const lowest = inputsOf(local).every((input) => input.kind === 'fragment');
    return lowest && keptLocal ? { ...local, keptLocal } : local;
  }

  private splitFilter(node: PlanOf<'filter'>): Plan {
    const { pushed, kept, reasons } = partConditions(node, this.context);
    const fragment = this.fragment(filter(node.input, pushed));
    if (kept.length === 0) return fragment;
    const local: Plan = {
      kind: 'filter',
      input: fragment,
      condition: and(kept),
      keptLocal: reasons.join('; ') || undefined,
    };
    return mapSubqueries(local, (plan) => this.split(plan, false));
  }
}

/** The ids of the columns that anything in the remainder reads, by name or by position. */
function columnsRead(remainder: Plan): Set<number> {
  const nodes = nodesOf(remainder);
  const byPosition = nodes.flatMap((node) => {
    if (node.kind === 'union' || node.kind === 'recursive') return inputsOf(node);
    return node.kind === 'with' ? [node.definition] : expressionsOf(node).flatMap(valueSubqueries);
  });
  const named = nodes.flatMap(expressionsOf).flatMap((expression) => [...columnsIn(expression)]);
  return new Set([...named, ...[remainder, ...byPosition].flatMap(outputColumns).map(({ id }) => id)]);
}

function valueSubqueries(expression: Expression): readonly Plan[] {
  const own = 'plan' in expression && expression.kind !== 'exists' ? [expression.plan] : [];
  return [...own, ...operandsOf(expression).flatMap(valueSubqueries)];
}

/** Stops each fragment from returning columns that the remainder does not read. */
function narrowFragments(remainder: Plan, context: PlannerContext): Plan {
  const read = columnsRead(remainder);
  return transform(remainder, (node) => {
    if (node.kind !== 'fragment' || node.plan.kind === 'scan') return node;
    const columns = outputColumns(node).filter(({ id }) => read.has(id));
    const pruned = prune(node.plan, read);
    const plan =
      columns.length > 0
        ? select(pruned, columns)
        : project(pruned, [{ column: newColumn('row', BOOL), expression: constant(true, BOOL) }]);
    return context.offer(plan)?.answer === context.offer(node.plan)?.answer ? { ...node, plan } : node;
  });
}

export function split(plan: Plan, context: PlannerContext, pushdown: boolean): Plan {
  const splitter = new Splitter(context, pushdown);
  const whole = pushdown && outputColumns(plan).length > 0 && isAccepted(plan, context);
  return whole ? splitter.fragment(plan) : narrowFragments(splitter.split(plan, true), context);
}
