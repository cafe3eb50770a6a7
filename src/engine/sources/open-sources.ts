/** From a config to its connectors and its local database. */
import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import type { ConnectorConfig, ConnectorHost, ConnectorType } from '../../connectors/contract.js';
import type { RegistryEntry } from '../../connectors/registry.js';
import { NirvError, SqlState } from '../../sql/errors.js';
import type { Table } from '../../sql/plan/table.js';
import { ViewConnector } from '../catalog/views.js';
import { LazyDatabase } from '../executor/lazy-database.js';
import type { EngineConfig } from '../interface.js';
import { VIEW_SCHEMA } from '../server-identity.js';
import { replicaSet } from './replica-set.js';
import { Replicas } from './replicas.js';
import { ownSource, Sources, type Source } from './sources.js';

export interface OpenSources {
  readonly config: EngineConfig;
  readonly sources: Sources;
  readonly local: LazyDatabase;
}

function withReplicas(
  section: ConnectorConfig,
  type: ConnectorType,
  host: ConnectorHost,
): Pick<Source, 'connector' | 'replicas'> {
  const { routing, replicas = [] } = section;
  if (!routing) return { connector: type.create(section, host) };
  const primary = { label: 'primary', weight: routing.primary_weight, connector: type.create(section, host) };
  const others = replicas.map(({ connection_string, weight }, index) => ({
    label: `replica ${index + 1}`,
    weight,
    connector: type.create({ ...section, connection_string, writable: false }, host),
  }));
  const all = [primary, ...others].map((each) => ({ ...each, running: 0, credit: 0 }));
  const servers = new Replicas(host.name, all, routing, host.logger);
  return { connector: replicaSet(servers), replicas: servers };
}

/**
 * Creates a config's connectors without contacting any source. A connector of `previous` whose settings are unchanged
 * is kept, with its connections.
 */
export async function openSources(
  config: EngineConfig,
  registry: readonly RegistryEntry[],
  logger: Logger,
  previous?: OpenSources,
): Promise<OpenSources> {
  const { baseDirectory, dispatcher } = config;
  const configured = await Promise.all(
    Object.entries(config.connectors).map(async ([name, section]) => {
      const entry = registry.find((each) => each.name === section.connector_type);
      if (!entry)
        throw new NirvError(
          SqlState.configFileError,
          `connector "${name}" has the unknown type "${section.connector_type}"`,
        );
      return { name, section, words: entry.words, type: (await entry.load()).connectorType };
    }),
  );
  const options = {
    memoryLimit: dispatcher.memory_limit,
    tempLimit: dispatcher.temp_limit,
    tempDirectory: dispatcher.temp_directory,
    directories: configured.flatMap(({ type, section }) => type.directories?.(section, baseDirectory) ?? []),
  };
  const local = previous?.local.serves(options) ? previous.local : new LazyDatabase(options);
  const hostFor = (name: string): ConnectorHost => ({
    name,
    baseDirectory,
    logger: logger.child({ connector: name }),
    scratchDirectory: async () => (await local.get()).scratchDirectory,
    async *queryLocal(sql, fields, signal) {
      yield* (await local.get()).query(sql, fields, signal);
    },
    exportLocal: async (...given) => (await local.get()).export(...given),
  });
  const connectors = configured.map(({ name, words, section, type }): Source => {
    const isSame = previous?.local === local && isDeepStrictEqual(previous.config.connectors[name], section);
    if (isSame) return previous.sources.get(name);
    return {
      name,
      words,
      type: section.connector_type,
      querySeconds: section.timeout_config.query_timeout,
      cacheSeconds: section.cache_ttl,
      descriptions: new Map<string, Table>(),
      ...withReplicas(section, type, hostFor(name)),
    };
  });
  const views = {
    ...ownSource(VIEW_SCHEMA, 'Views', new ViewConnector(config, () => sources)),
    isOwn: false,
  };
  const sources: Sources = new Sources([
    ...connectors,
    ...(Object.keys(config.views).length > 0 ? [views] : []),
  ]);
  return { config, sources, local };
}
