/**
 * Sends a query to a cluster, such as Trino, that can reach its sources. Its scans are replaced by scans of the
 * cluster's tables, and it is then planned as usual.
 */
import { present } from '../../sql/errors.js';
import type { Plan, PlanOf } from '../../sql/plan/nodes.js';
import type { Table } from '../../sql/plan/table.js';
import { nodesOf, remembered, transform } from '../../sql/plan/traverse.js';
import { sameType, typeName, type SqlType } from '../../sql/types/sql-type.js';
import { describeTable } from '../catalog/describe-table.js';
import type { RoutingRule } from '../interface.js';
import { rowsRead } from '../planner/estimates.js';
import { pruneColumns } from '../planner/rules/prune-columns.js';
import type { StatementContext } from './context.js';

type Scan = PlanOf<'scan'>;

export interface RoutedPlan {
  readonly plan: Plan;
  /** What was chosen and why, when a rule matched. */
  readonly note?: string;
}

const isText = ({ kind }: SqlType): boolean => kind === 'text' || kind === 'varchar';

const patternOf = remembered(async ({ pattern = '' }: RoutingRule) =>
  (await import('re2js')).RE2JS.compile(`(?is)${pattern}`),
);

/** The first rule that matches a statement which reads about this many rows, or undefined. */
export async function matchingRule(
  rows: number,
  { binding, protocol, services }: StatementContext,
): Promise<RoutingRule | undefined> {
  const tags = (binding.setting('nirv.tags') ?? '').split(',').map((tag) => tag.trim());
  for (const rule of services.config.routing.rules) {
    const matches =
      (rule.protocol === undefined || rule.protocol === protocol) &&
      (rule.user === undefined || rule.user === binding.user) &&
      (rule.tag === undefined || tags.includes(rule.tag)) &&
      rows >= (rule.min_rows ?? 0) &&
      (rule.pattern === undefined || (await patternOf(rule)).matcher(binding.statement.text).find());
    if (matches) return rule;
  }
  return undefined;
}

/**
 * The same scan on the cluster's table, or the reason why it cannot move. A column to which the cluster gives another
 * type could change the answer.
 */
function moved(scan: Scan, seen: Table | undefined, cluster: string): Scan | string {
  const label = `${scan.connector}.${scan.table.name}`;
  if (!seen) return `it cannot reach ${label}`;
  const columns = [];
  for (const { column, source } of scan.columns) {
    const [own, twin] = [seen, scan.table].map(
      (table, index) =>
        table.columns.filter(({ name }) => name.toLowerCase() === source.name.toLowerCase())[index],
    );
    const isAlike =
      own &&
      !twin &&
      !own.onlyFetched &&
      (sameType(own.type, source.type) || (isText(own.type) && isText(source.type)));
    if (!isAlike) return `it does not see ${label}.${source.name} as ${typeName(source.type)}`;
    columns.push({ column, source: { ...source, nativeType: own.nativeType, collation: undefined } });
  }
  const table = { ...scan.table, catalog: seen.catalog, schema: seen.schema, name: seen.name };
  return { ...scan, connector: cluster, table, columns };
}

/** The first rule that matches decides. Row filters and masks are already part of the plan. */
export async function routeToCluster(bound: Plan, context: StatementContext): Promise<RoutedPlan> {
  const { config, sources } = context.services;
  const { rules, clusters } = config.routing;
  // A cluster would not see what the session's own transaction has written.
  if (rules.length === 0 || !context.pushdown || context.isApart) return { plan: bound };
  const plan = pruneColumns(bound);
  const scans = nodesOf(plan).filter((node) => node.kind === 'scan');
  const rule = await matchingRule(rowsRead(plan), context);
  if (!rule || scans.length === 0) return { plan: bound };
  const [{ cluster }, number] = [rule, rules.indexOf(rule) + 1];

  const catalogs = new Map(Object.entries(present(clusters[cluster])));
  const seen = new Map<Table, Table | undefined>();
  await Promise.all(
    [...new Map(scans.map((scan) => [scan.table, scan])).values()].map(async ({ connector, table }) => {
      const [catalog, mapped] = catalogs.get(connector)?.split('.') ?? [];
      if (catalog === undefined) return;
      const byName =
        mapped === undefined
          ? undefined
          : await describeTable(sources.get(connector), { path: [table.name], options: {} }, context);
      const schema = byName && byName.schema === table.schema ? mapped : table.schema;
      // Trino folds names to lower case, so a name with a capital could lead it to another table.
      if (schema !== undefined && schema + table.name === (schema + table.name).toLowerCase())
        seen.set(table, await sources.get(cluster).connector.reach?.([catalog, schema, table.name], context));
    }),
  );
  const move = (scan: Scan): Scan | string =>
    scan.connector === cluster ? scan : moved(scan, seen.get(scan.table), cluster);
  const obstacle = scans.map(move).find((outcome) => typeof outcome === 'string');
  if (obstacle !== undefined)
    return { plan: bound, note: `Not routed to ${cluster}, as rule ${number} asks: ${obstacle}` };
  for (const each of [context.trace.restricted, context.trace.inUtc]) if (each.size > 0) each.add(cluster);
  return {
    plan: transform(plan, (node) => (node.kind === 'scan' ? (move(node) as Scan) : node)),
    note: `Routed to ${cluster} by rule ${number}`,
  };
}
