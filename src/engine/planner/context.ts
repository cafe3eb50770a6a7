/** What rules may ask about the sources. */
import type { Connector, Offer } from '../../connectors/contract.js';
import { conjuncts } from '../../sql/plan/expression.js';
import type { Expression, Plan, PlanOf } from '../../sql/plan/nodes.js';
import { filter } from '../../sql/plan/plan.js';
import { nodesOf, outerColumns, remembered } from '../../sql/plan/traverse.js';
import { canFail } from './properties.js';

export interface PlannerContext {
  connector(name: string): Connector;
  /**
   * Asks a plan's source whether it can run the plan. Undefined unless the plan reads exactly one source that takes
   * offers.
   */
  offer(plan: Plan): Offer | undefined;
}

export type Rule = (plan: Plan, context: PlannerContext) => Plan;

export function connectorsOf(plan: Plan): string[] {
  return [
    ...new Set(
      nodesOf(plan).flatMap((node) =>
        node.kind === 'scan' || node.kind === 'fragment' ? [node.connector] : [],
      ),
    ),
  ];
}

/** The names of the CTEs that a plan reads but does not define. */
export function outerCtes(plan: Plan): string[] {
  const nodes = nodesOf(plan);
  const defined = new Set(
    nodes.flatMap((node) => (node.kind === 'with' || node.kind === 'recursive' ? [node.name] : [])),
  );
  return nodes.flatMap((node) => (node.kind === 'cte' && !defined.has(node.name) ? [node.name] : []));
}

/** Wraps a plan in the definitions of the CTEs that it reads. `shared` lists the outermost first. */
export function withDefinitions(plan: Plan, shared: readonly PlanOf<'with'>[]): Plan {
  return shared.reduceRight<Plan>(
    (input, each) => (outerCtes(input).includes(each.name) ? { ...each, input } : input),
    plan,
  );
}

/** Whether a plan reads no column and no CTE of the query around it. */
export function standsAlone(plan: Plan): boolean {
  return outerColumns(plan).size === 0 && outerCtes(plan).length === 0;
}

export function plannerContext(connector: (name: string) => Connector): PlannerContext {
  const offer = remembered((plan: Plan) => {
    const [only, other] = connectorsOf(plan);
    return only !== undefined && other === undefined && standsAlone(plan)
      ? connector(only).offer?.(plan)
      : undefined;
  });
  return { connector, offer };
}

export function isAccepted(plan: Plan, context: PlannerContext): boolean {
  return context.offer(plan)?.answer === 'exact';
}

export interface PartedConditions {
  /** The conditions that the source tests. One that it tests inexactly is in `kept` too. */
  readonly pushed: readonly Expression[];
  readonly kept: readonly Expression[];
  readonly reasons: readonly string[];
}

/**
 * Divides a filter's conditions between the source and DuckDB. A condition that can fail is not pushed past a local
 * one, which may be there to guard it.
 */
export function partConditions(
  { input, condition }: PlanOf<'filter'>,
  context: PlannerContext,
): PartedConditions {
  const [pushed, kept]: [Expression[], Expression[]] = [[], []];
  const reasons = new Set<string>();
  for (const each of conjuncts(condition)) {
    const offer =
      kept.length > 0 && canFail(each) ? undefined : context.offer(filter(input, [...pushed, each]));
    if (offer && offer.answer !== 'no') pushed.push(each);
    if (offer?.answer === 'exact') continue;
    kept.push(each);
    reasons.add(
      offer
        ? offer.answer === 'no'
          ? offer.reason
          : 'the source may return extra rows'
        : 'it waits on values or tests from elsewhere',
    );
  }
  return { pushed, kept, reasons: [...reasons] };
}
