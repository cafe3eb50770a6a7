/** The keys for replicas and for `[routing]`. */
import { z } from 'zod';
import type { ConnectorConfig } from '../connectors/contract.js';
import type { EngineConfig } from '../engine/index.js';
import { PROTOCOL_REGISTRY } from '../protocol/registry.js';
import { didYouMean } from '../sql/errors.js';
import type { Problem } from './problems.js';
import { count, oneOf, seconds } from './scalars.js';

const weight = z.number().nonnegative().default(1);

export const replicas = z.array(z.strictObject({ connection_string: z.string(), weight }));

export const replicaRouting = z.strictObject({
  strategy: oneOf(['round_robin', 'least_loaded', 'weighted', 'failover']).default('round_robin'),
  primary_weight: weight,
  health_interval: seconds.default(5),
  max_running: count.default(20),
  max_queued: z.int().nonnegative().default(1000),
});

export const routing = z.strictObject({
  clusters: z
    .record(
      z.string(),
      z.record(
        z.string(),
        z.string().regex(/^[^.]+(\.[^.]+)?$/, { error: 'must be a catalog, or catalog.schema.' }),
      ),
    )
    .default({}),
  rules: z
    .array(
      z.strictObject({
        cluster: z.string(),
        protocol: oneOf(PROTOCOL_REGISTRY.map(({ name }) => name)).optional(),
        user: z.string().optional(),
        tag: z.string().optional(),
        pattern: z.string().optional(),
        min_rows: z.number().nonnegative().optional(),
      }),
    )
    .default([]),
});

export async function checkRouting(
  { clusters, rules }: EngineConfig['routing'],
  connectors: Readonly<Record<string, ConnectorConfig>>,
): Promise<Problem[]> {
  const problems: Problem[] = [];
  const names = Object.keys(connectors);
  for (const [cluster, catalogs] of Object.entries(clusters)) {
    const path = ['routing', 'clusters', cluster];
    if (connectors[cluster]?.connector_type !== 'Trino')
      problems.push({
        path,
        message: 'must be the name of a Trino connector',
        hint: didYouMean(cluster, names),
      });
    for (const name of Object.keys(catalogs).filter((each) => !names.includes(each)))
      problems.push({ path: [...path, name], message: 'is not a connector', hint: didYouMean(name, names) });
  }
  for (const [index, { cluster, pattern }] of rules.entries()) {
    const path = ['routing', 'rules', index];
    if (!Object.hasOwn(clusters, cluster))
      problems.push({ path: [...path, 'cluster'], message: 'is not in [routing.clusters]' });
    try {
      if (pattern !== undefined) (await import('re2js')).RE2JS.compile(pattern);
    } catch {
      problems.push({ path: [...path, 'pattern'], message: 'is not a regular expression' });
    }
  }
  return problems;
}
