import { createConnection } from 'mysql2/promise';
import { afterAll, beforeAll, describe, it } from 'vitest';
import { createConnector, describeConnector } from '../../src/connectors/conformance/index.js';
import { connectorType } from '../../src/connectors/mysql/index.js';
import { INT2, isFloat, JSON_TYPE, typeKey } from '../../src/sql/types/sql-type.js';
import { formatValue } from '../../src/sql/values/text.js';
import { byProduct, startMysql } from '../support/mysql-server.js';

let server, admin;

beforeAll(async () => {
  server = await startMysql({ timeZone: '+09:00' });
  admin = await createConnection(server.url());
  await admin.query("set time_zone = '+00:00'");
});
afterAll(async () => {
  await admin?.end();
  await server?.stop();
});

const DECLARATIONS = {
  bool: 'boolean',
  int2: 'smallint',
  int4: 'int',
  int8: 'bigint',
  float4: 'float',
  float8: 'double',
  text: 'mediumtext',
  bytea: 'blob',
  date: 'date',
  timestamp: 'datetime(6)',
  timestamptz: 'timestamp(6) null',
  interval: 'time(6)',
  uuid: byProduct('uuid', undefined),
  json: 'json',
  jsonb: 'json',
};

const declaration = (type) =>
  type.precision || type.kind === 'varchar' ? typeKey(type) : DECLARATIONS[type.kind];
const quoted = (name) => `\`${name.replaceAll('`', '``')}\``;

async function insertRows(name, fields, rows) {
  const stored = (value, { type }) => {
    if (value === null || type.kind === 'bool') return value;
    return type.kind === 'bytea' ? Buffer.from(value) : formatValue(value, type).replace(/(?<=:.*)\+00$/, '');
  };
  for (let start = 0; start < rows.length; start += 5000) {
    const values = rows
      .slice(start, start + 5000)
      .map((row) => row.map((value, i) => stored(value, fields[i])));
    await admin.query(`insert ${quoted(name)} values ${admin.escape(values)}`);
  }
}

describeConnector(
  'MySQL',
  { describe, it },
  {
    async createTable(name, fields, rows) {
      const columns = fields.map((field) => `${quoted(field.name)} ${declaration(field.type)}`);
      await admin.query(`drop table if exists ${quoted(name)}`);
      await admin.query(`create table ${quoted(name)} (${columns})`);
      await insertRows(name, fields, rows);
    },
    insertRows,
    open: () => createConnector(connectorType, { connection_string: server.url() }),
    holds: (type) => declaration(type) && ({ bool: INT2, jsonb: JSON_TYPE }[type.kind] ?? type),
    holdsValue(text, type) {
      if (isFloat(type)) return Number.isFinite(Number(text)) && text !== '-0';
      // MySQL drops repeated keys and trailing zeros as it stores them.
      if (type.kind.startsWith('json')) return byProduct(true, !/\.\d0|"a":3/.test(text));
      if (type.kind === 'interval') return /^-?[\d:.]+$/.test(text);
      if (type.kind === 'timestamptz') return text > '1970' && text < '2038';
      return !/^(date|timestamp)/.test(type.kind) || /^\d{4}-.*\d$/.test(text);
    },
  },
);
