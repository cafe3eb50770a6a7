/** What rules may ask about the sources. */
import type { Connector, Offer } from '../../connectors/contract.js';
import type { Plan } from '../../sql/plan.js';
import { nodesOf, outerColumns, remembered } from '../../sql/traverse.js';

export interface PlannerContext {
  connector(name: string): Connector;
  /** The answer of the one source that a plan reads. Undefined when there is no such source to ask. */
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

/** The shared queries that a plan reads but does not define. */
export function outerCtes(plan: Plan): string[] {
  const nodes = nodesOf(plan);
  const defined = new Set(
    nodes.flatMap((node) => (node.kind === 'with' || node.kind === 'recursive' ? [node.name] : [])),
  );
  return nodes.flatMap((node) => (node.kind === 'cte' && !defined.has(node.name) ? [node.name] : []));
}

/** Whether it can run apart from the query around it. */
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
