import { resolve } from 'node:path';
import { describe, expect, it } from 'vitest';
import { resolveConfig } from '../../src/config/resolve.js';

const mock = (more = {}) => ({ connectors: { m: { connector_type: 'Mock', ...more } } });
const listener = (adapter) => ({ protocol_adapters: [adapter] });

describe('resolveConfig', () => {
  it('gives every key a default', async () => {
    expect(await resolveConfig(mock(), '/base')).toEqual({
      baseDirectory: resolve('/base'),
      protocol_adapters: [
        {
          protocol_type: 'PostgreSQL',
          bind_address: '127.0.0.1',
          port: 5432,
          max_connections: 100,
          connection_timeout: 30,
        },
      ],
      connectors: {
        m: {
          connector_type: 'Mock',
          writable: false,
          cache_ttl: 0,
          parameters: { tables: {}, down: false },
          pool_config: { min_connections: 2, max_connections: 20, connection_timeout: 30 },
          timeout_config: { connect_timeout: 30, query_timeout: 300 },
        },
      },
      dispatcher: {
        max_concurrent_queries: 100,
        enable_cross_connector_joins: true,
        default_timeout: 300,
        memory_limit: '2GB',
        idle_transaction_timeout: 300,
        query_cache_size: 100,
        shutdown_timeout: 30,
      },
      views: {},
      history: { enabled: false, file: resolve('/base/nirv-history.db'), max_rows: 10_000, max_days: 30 },
      routing: { clusters: {}, rules: [] },
      limits: {
        max_statement_bytes: 2 ** 26,
        max_tokens: 1_000_000,
        max_nesting: 2000,
        max_plan_nodes: 1_000_000,
        max_parameters: 65_535,
        max_login_bytes: 2 ** 17,
        max_message_bytes: 2 ** 26,
        max_prepared_statements: 20_000,
        max_cursors: 1000,
        max_queue_length: 10_000,
        max_result_bytes: 10 * 2 ** 30,
        max_results: 10_000,
        max_result_seconds: 3600,
      },
      security: {
        authentication: { enabled: false, auth_method: 'None', allow_unauthenticated: false },
        authorization: { enabled: false, default_roles: [], group_roles: {} },
        audit_logging: { enabled: false, log_literals: false },
        users: {},
        roles: {},
      },
      logging: { level: 'info' },
    });
  });

  it('refuses writable on a connector that cannot write', async () => {
    await expect(resolveConfig(mock({ writable: true }), '.')).rejects.toThrow(
      'writable: a Mock connector cannot be written to',
    );
  });

  it('ignores the case of type names', async () => {
    const config = await resolveConfig(
      { ...listener({ protocol_type: 'postgresql' }), ...mock({ connector_type: 'MOCK' }) },
      '.',
    );
    expect(config.protocol_adapters[0].protocol_type).toBe('PostgreSQL');
    expect(config.connectors.m.connector_type).toBe('Mock');
  });

  it('keeps the default minimum of a pool within its maximum', async () => {
    const config = await resolveConfig(mock({ pool_config: { max_connections: 1 } }), '.');
    expect(config.connectors.m.pool_config).toMatchObject({ min_connections: 1, max_connections: 1 });
  });

  it('starts a relative path from the base directory', async () => {
    const config = await resolveConfig({ dispatcher: { temp_directory: 'spill' } }, '/base');
    expect(config.dispatcher.temp_directory).toBe(resolve('/base/spill'));
  });

  it('reads text as the number or boolean that its key calls for, and leaves its input alone', async () => {
    const raw = { ...listener({ port: '6000' }), ...mock({ parameters: { down: 'TRUE' } }) };
    const before = structuredClone(raw);
    const config = await resolveConfig(raw, '.');
    expect(config.protocol_adapters[0].port).toBe(6000);
    expect(config.connectors.m.parameters).toMatchObject({ down: true });
    expect(raw).toEqual(before);
  });

  it.each([
    [{ dispacher: {} }, 'dispacher: unknown key', 'Did you mean "dispatcher"?'],
    [listener({ prot: 1 }), 'protocol_adapters[0].prot: unknown key', 'Did you mean "port"?'],
    [
      mock({ pool_config: { max_conections: 1 } }),
      'connectors.m.pool_config.max_conections: unknown key',
      'Did you mean "max_connections"?',
    ],
    [
      mock({ parameters: { tabels: {} } }),
      'connectors.m.parameters.tabels: unknown key',
      'Did you mean "tables"?',
    ],
    [{ logging: { colour: true } }, 'logging.colour: unknown key', 'The keys here are level.'],
    [
      mock({ connector_type: 'postgres' }),
      'connectors.m.connector_type: "postgres" is not known',
      'Did you mean "PostgreSQL"?',
    ],
    [{ connectors: { m: {} } }, 'connectors.m.connector_type: must be set', undefined],
    [mock({ connector_type: 'PostgreSQL' }), 'connectors.m.connection_string: must be set', undefined],
    [
      mock({ connection_string: 'x' }),
      'connectors.m.connection_string: not used by a Mock connector',
      'Its settings go in parameters.',
    ],
    [listener({ port: 70000 }), 'protocol_adapters[0].port: must be at most 65535', undefined],
    [listener({ port: 'http' }), 'protocol_adapters[0].port: must be a number', undefined],
    [listener({ port: '1.5' }), 'protocol_adapters[0].port: must be a whole number', undefined],
    [listener({ bind_address: '' }), 'protocol_adapters[0].bind_address: must not be empty', undefined],
    [
      { protocol_adapters: { port: 1 } },
      'protocol_adapters: must be a list',
      'Write its header in double brackets: [[…]].',
    ],
    [
      { protocol_adapters: [{}, {}] },
      'protocol_adapters[1].port: 5432 is also the port of protocol_adapters[0]',
      'Give each listener its own port.',
    ],
    [
      { dispatcher: { default_timeout: 3e6 } },
      'dispatcher.default_timeout: must be at most 2000000',
      undefined,
    ],
    [
      { dispatcher: { memory_limit: '0GB' } },
      'dispatcher.memory_limit: must be a size such as "2GB" or "512MiB"',
      undefined,
    ],
    [
      mock({ pool_config: { min_connections: 30 } }),
      'connectors.m.pool_config.min_connections: must not be more than max_connections',
      undefined,
    ],
    [
      { connectors: { 'a.b': { connector_type: 'Mock' } } },
      `connectors."a.b": cannot be a connector's name`,
      'Queries split a name at its first dot.',
    ],
    [null, 'must be a table', undefined],
  ])('refuses %j', async (raw, message, hint) => {
    await expect(resolveConfig(raw, '.')).rejects.toMatchObject({
      code: 'F0000',
      message: `config: ${message}`,
      hint,
    });
  });

  it("gives a MySQL listener MySQL's port", async () => {
    const config = await resolveConfig(listener({ protocol_type: 'mysql' }), '.');
    expect(config.protocol_adapters).toMatchObject([{ protocol_type: 'MySQL', port: 3306 }]);
  });

  it.each([
    [{ routing: { clusters: { m: {} } } }, 'must be the name of a Trino connector'],
    [{ routing: { rules: [{ cluster: 'big' }] } }, 'is not in [routing.clusters]'],
    [mock({ replicas: [{ connection_string: 'x' }] }), 'not used by a Mock connector'],
    [mock({ connector_type: 'Trino', connection_string: 'http://a:b@far.test/c' }), 'in clear'],
  ])('refuses %j', async (raw, cause) => {
    await expect(resolveConfig({ ...mock(), ...raw }, '.')).rejects.toThrow(cause);
  });

  it('lists several problems', async () => {
    await expect(
      resolveConfig({ loging: {}, dispatcher: { default_timeout: -1 } }, '.'),
    ).rejects.toMatchObject({
      message: 'config has 2 problems',
      detail: 'dispatcher.default_timeout: must be at least 0.\nloging: unknown key. Did you mean "logging"?',
    });
  });

  it.each([
    { connector_type: 'postgresql://u:hunter2@localhost/db' },
    { connector_type: 'PostgreSQL', connection_string: 'postgress://u:hunter2@localhost/db' },
    { connector_type: 'PostgreSQL', connection_string: 'postgresql://u:hunter2@localhost:port/db' },
    { connector_type: 'MySQL', connection_string: 'u:hunter2@localhost/db' },
    { connector_type: 'Mock', password: 'hunter2' },
    { connector_type: 'Mock', pool_config: 'hunter2' },
  ])('does not repeat the password in %j', async (section) => {
    const error = await resolveConfig({ connectors: { m: section } }, '.').catch((thrown) => thrown);
    expect(error.code).toBe('F0000');
    expect(error.stack + JSON.stringify(error)).not.toContain('hunter2');
  });
});
