/** The three connectors, against nirv's own listeners in front of PostgreSQL. */
import { pino } from 'pino';
import { afterAll, beforeAll, describe, it } from 'vitest';
import { Service } from '../../src/cli/service.js';
import { resolveConfig } from '../../src/config/resolve.js';
import { createConnector, describeConnector } from '../../src/connectors/conformance/index.js';
import { CONNECTOR_REGISTRY } from '../../src/connectors/registry.js';
import { FLOAT8, INT8, isInteger, JSON_TYPE, numeric, TEXT } from '../../src/sql/types/sql-type.js';
import { postgresTables } from '../support/postgres-tables.js';
import { createDatabase } from '../support/shared-postgres.js';
import { addressOf } from './world.js';

const isFinite = (text, { kind }) => !/^(date|timestamp)/.test(kind) || !text.includes('infinity');
const isLoose = (type) => type.kind === 'numeric' && !(type.precision <= 38);

const SUBJECTS = {
  FlightSQL: {},
  Trino: {
    holds: (type) =>
      isLoose(type) || type.kind === 'interval' ? undefined : type.kind === 'jsonb' ? JSON_TYPE : type,
    holdsValue: isFinite,
  },
  Snowflake: {
    holds(type) {
      if (isInteger(type)) return type.kind === 'int8' ? numeric(19, 0) : INT8;
      if (isLoose(type) || /^(interval|array|bpchar)$/.test(type.kind)) return undefined;
      return { float4: FLOAT8, varchar: TEXT, uuid: TEXT, jsonb: JSON_TYPE }[type.kind] ?? type;
    },
    holdsValue: isFinite,
  },
};

describe.each(Object.entries(SUBJECTS))('%s', (type, subject) => {
  let url, service;
  beforeAll(async () => {
    url = await createDatabase();
    const config = {
      protocol_adapters: [{ protocol_type: type, port: 0 }],
      connectors: { shop: { connector_type: 'PostgreSQL', connection_string: url } },
    };
    service = await Service.start(await resolveConfig(config, '.'), pino({ level: 'silent' }));
  });
  afterAll(() => service.stop(false));

  async function open() {
    const { connectorType } = await CONNECTOR_REGISTRY.find(({ name }) => name === type).load();
    return createConnector(connectorType, addressOf(type, /1:(\d+)/.exec(service.connectLines[0])[1]));
  }
  // The listener lists the tables that it has lately seen.
  const createTable = (...given) =>
    postgresTables(() => url)
      .createTable(...given)
      .then(() => service.engine.flush());
  describeConnector(type, { describe, it }, { createTable, ...subject, open });
});
