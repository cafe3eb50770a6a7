import { afterAll, beforeAll, describe, it } from 'vitest';
import { createConnector, describeConnector } from '../../src/connectors/conformance/index.js';
import { connectorType } from '../../src/connectors/rest/index.js';
import { isNumber, typeName } from '../../src/sql/types/sql-type.js';
import { formatValue } from '../../src/sql/values/text.js';
import { listen } from './rest-server.js';

const PAGE = 2000;
const served = new Map();
let server;

function toJson(value, type) {
  if (value === null || typeof value === 'boolean' || type.kind.startsWith('json')) return String(value);
  if (type.kind === 'array') return `[${value.map((item) => toJson(item, type.element))}]`;
  const text = formatValue(value, type);
  return isNumber(type) && /\d$/.test(text) ? text : JSON.stringify(text);
}

// It ignores every filter, so the connector alone must keep the right rows.
beforeAll(async () => {
  server = await listen((request, response) => {
    const { pathname, searchParams } = new URL(request.url, server.url);
    const offset = Number(searchParams.get('offset'));
    response.end(`[${served.get(pathname).slice(offset, offset + PAGE)}]`);
  });
});
afterAll(() => server.close());

const tables = {};

describeConnector(
  'REST',
  { describe, it },
  {
    createTable(name, fields, rows) {
      const path = `/${served.size}`;
      const member = (value, i) => `${JSON.stringify(fields[i].name)}:${toJson(value, fields[i].type)}`;
      served.set(
        path,
        rows.map((row) => `{${row.map(member)}}`),
      );
      tables[name] = {
        path,
        columns: Object.fromEntries(fields.map((field) => [field.name, typeName(field.type)])),
        filters: Object.fromEntries(fields.map(({ name }) => [name, { param: name, exact: name !== 's' }])),
        pagination: { style: 'offset' },
      };
    },
    open: () =>
      createConnector(connectorType, {
        parameters: { base_url: server.url },
        tables: connectorType.tables.parse(tables),
      }),
    // JSON's null is read as SQL's, and no URL holds 70,000 characters.
    holdsValue: (text, type) => !(type.kind.startsWith('json') && text === 'null') && text.length < 10_000,
    lacks: ['altered tables'],
  },
);
