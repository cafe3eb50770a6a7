import { resolve } from 'node:path';
import type { ZodType } from 'zod';
import type { ConnectorConfig } from '../connectors/contract.js';
import { CONNECTOR_REGISTRY } from '../connectors/registry.js';
import type { EngineConfig, HistorySettings } from '../engine/index.js';
import { parseView } from '../engine/parser/view.js';
import { VIEW_SCHEMA } from '../engine/server-identity.js';
import { asNirvError, present } from '../sql/errors.js';
import { check } from './check.js';
import { checkSecurity, withPaths } from './check-security.js';
import { InvalidConfig, type Problem } from './problems.js';
import { checkRouting, replicaRouting } from './routing.js';
import { configSchema, type LoggingConfig, type ProtocolAdapterConfig } from './schema.js';

export interface Config extends EngineConfig {
  readonly protocol_adapters: readonly ProtocolAdapterConfig[];
  readonly logging: LoggingConfig;
  readonly history: HistorySettings & { readonly enabled: boolean };
  /** The file that it was read from, if any. */
  readonly file?: string;
}

/** Checks an object in the shape of nirv.toml, and fills in the defaults. It does not read the environment. */
export async function resolveConfig(raw: unknown, baseDirectory: string): Promise<Config> {
  const problems: Problem[] = [];
  const sections = check(configSchema, raw, [], problems);
  if (!sections) throw new InvalidConfig(problems);

  const connectors: Record<string, ConnectorConfig> = {};
  for (const [name, section] of Object.entries(sections.connectors)) {
    connectors[name] = await checkConnector(name, section, problems);
  }
  problems.push(
    ...repeatedPorts(sections.protocol_adapters),
    ...(await checkRouting(sections.routing, connectors)),
    ...(await checkViews(sections.views, Object.keys(connectors))),
    ...(await checkSecurity(sections.security, [...Object.keys(connectors), VIEW_SCHEMA])),
  );
  if (problems.length > 0) throw new InvalidConfig(problems);

  const { protocol_adapters, views, dispatcher, logging, limits, routing, history } = sections;
  for (const { tls_config: tls } of protocol_adapters) {
    for (const key of ['cert_file', 'key_file', 'ca_file'] as const)
      if (tls?.[key]) tls[key] = resolve(baseDirectory, tls[key]);
  }
  const security = withPaths(sections.security, baseDirectory);
  if (dispatcher.temp_directory)
    dispatcher.temp_directory = resolve(baseDirectory, dispatcher.temp_directory);
  return {
    baseDirectory: resolve(baseDirectory),
    protocol_adapters,
    connectors,
    views,
    dispatcher,
    logging,
    history: {
      ...history,
      file: resolve(baseDirectory, history.file),
      enabled: history.enabled ?? protocol_adapters.some(({ protocol_type }) => protocol_type === 'Admin'),
    },
    limits,
    routing,
    security,
  };
}

/** The keys whose form depends on the type, which is loaded only now that a config uses it. */
async function checkConnector(
  name: string,
  section: ConnectorConfig,
  problems: Problem[],
): Promise<ConnectorConfig> {
  const entry = present(CONNECTOR_REGISTRY.find((each) => each.name === section.connector_type));
  const { parameters, tables, connectionString, writes } = (await entry.load()).connectorType;
  if (section.writable && !writes)
    problems.push({
      path: ['connectors', name, 'writable'],
      message: `a ${entry.name} connector cannot be written to`,
    });
  const checkKey = <T>(key: keyof ConnectorConfig, schema?: ZodType<T>, absent?: unknown): T | undefined => {
    const path = ['connectors', name, key];
    if (schema) return check(schema, section[key] ?? absent, path, problems);
    if (section[key] !== undefined) {
      problems.push({
        path,
        message: `not used by a ${entry.name} connector`,
        hint: 'Its settings go in parameters.',
      });
    }
    return undefined;
  };
  for (const [index, replica] of (section.replicas ?? []).entries()) {
    const path = ['connectors', name, 'replicas', index, 'connection_string'];
    if (connectionString) check(connectionString, replica.connection_string, path, problems);
    else problems.push({ path, message: `not used by a ${entry.name} connector` });
  }
  if (section.routing && !connectionString)
    problems.push({
      path: ['connectors', name, 'routing'],
      message: `not used by a ${entry.name} connector`,
    });
  return {
    ...section,
    ...(section.replicas && { routing: section.routing ?? replicaRouting.parse({}) }),
    connection_string: checkKey('connection_string', connectionString),
    parameters: checkKey('parameters', parameters),
    tables: checkKey('tables', tables, {}),
  };
}

async function checkViews(views: Config['views'], connectors: readonly string[]): Promise<Problem[]> {
  const problems: Problem[] = [];
  for (const [name, { sql }] of Object.entries(views)) {
    await parseView(sql).catch((error: unknown) =>
      problems.push({ path: ['views', name, 'sql'], message: asNirvError(error).message }),
    );
  }
  const clash = connectors.find((name) => name.toLowerCase() === VIEW_SCHEMA);
  if (clash !== undefined && Object.keys(views).length > 0)
    problems.push({
      path: ['connectors', clash],
      message: 'is the name of the schema that holds the views',
      hint: 'Rename the connector.',
    });
  return problems;
}

function repeatedPorts(adapters: readonly ProtocolAdapterConfig[]): Problem[] {
  return adapters.flatMap(({ bind_address, port }, index) => {
    const first = adapters.findIndex((other) => other.bind_address === bind_address && other.port === port);
    if (port === 0 || first === index) return [];
    const message = `${port} is also the port of protocol_adapters[${first}]`;
    return [
      { path: ['protocol_adapters', index, 'port'], message, hint: 'Give each listener its own port.' },
    ];
  });
}
