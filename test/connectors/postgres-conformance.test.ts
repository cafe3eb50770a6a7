import pg from 'pg';
import { afterAll, beforeAll, describe, it } from 'vitest';
import { createConnector, describeConnector } from '../../src/connectors/conformance/index.js';
import { connectorType } from '../../src/connectors/postgres/index.js';
import { typeName } from '../../src/sql/types.js';
import { formatValue } from '../../src/sql/values/text.js';
import { quoteIdentifier } from '../../src/sql/writer/quote.js';
import { createDatabase } from '../support/shared-postgres.js';

describe.each([
  ['byte-wise', false],
  ['linguistic', true],
])('with a %s collation', (_, linguistic) => {
  let url, client;

  beforeAll(async () => {
    url = await createDatabase({ linguistic });
    client = await new pg.Client(url).connect();
  });
  afterAll(() => client.end());

  function insertRows(name, fields, rows) {
    const texts = fields.map(({ type }, index) =>
      rows.map((row) => (row[index] === null ? null : formatValue(row[index], type))),
    );
    const values = fields.map(({ type }, index) => `unnest($${index + 1}::text[])::${typeName(type)}`);
    return client.query(`insert into ${quoteIdentifier(name)} select ${values}`, texts);
  }

  describeConnector(
    'PostgreSQL',
    { describe, it },
    {
      open: () => createConnector(connectorType, { connection_string: url }),
      insertRows,
      async createTable(name, fields, rows) {
        const table = quoteIdentifier(name);
        const columns = fields.map((field) => `${quoteIdentifier(field.name)} ${typeName(field.type)}`);
        await client.query(`drop table if exists ${table}; create table ${table} (${columns})`);
        await insertRows(name, fields, rows);
      },
    },
  );
});
