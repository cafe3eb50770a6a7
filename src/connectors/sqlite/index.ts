import { resolve } from 'node:path';
import { z } from 'zod';
import { present } from '../../sql/errors.js';
import { parseTypeName } from '../../sql/types/sql-type.js';
import type { ConnectorType } from '../contract.js';
import { SqlConnector } from '../sql/sql-connector.js';
import { SqliteDriver } from './driver.js';

const columnTypes = z.record(z.string(), z.string()).superRefine((overrides, context) => {
  for (const [key, name] of Object.entries(overrides)) {
    const refuse = (message: string): void => context.addIssue({ code: 'custom', path: [key], message });
    if (!key.includes('.')) refuse('must be written "table.column"');
    if (!parseTypeName(name)) refuse(`"${name}" is not a type, such as text, bigint, numeric(12,2) or date`);
  }
});

const parameters = z.strictObject({ column_types: columnTypes.default({}) });

export const connectorType: ConnectorType<z.infer<typeof parameters>> = {
  parameters,
  connectionString: z
    .string()
    .describe('The path of the database file.')
    .min(1)
    .refine((path) => !/^(sqlite3?:|file:|:memory:$)/i.test(path), 'must be the path of a database file'),
  writes: true,
  create(config, host) {
    const source = {
      name: host.name,
      path: resolve(host.baseDirectory, present(config.connection_string, 'connection_string')),
      writable: config.writable,
      columnTypes: config.parameters.column_types,
      lockTimeout: config.timeout_config.connect_timeout,
    };
    return new SqlConnector(host.name, new SqliteDriver(source, config));
  },
};
