import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { afterAll, describe, it } from 'vitest';
import { createConnector, describeConnector } from '../../src/connectors/conformance/index.js';
import { connectorType } from '../../src/connectors/sqlite/index.js';
import { FLOAT8, INT8, isFloat, isInteger, isString, TEXT, typeName } from '../../src/sql/types/sql-type.js';
import { formatValue } from '../../src/sql/values/text.js';
import { quoteIdentifier } from '../../src/sql/writer/quote.js';

const directory = mkdtempSync(join(tmpdir(), 'nirv-sqlite-'));
const path = join(directory, 'conformance.db');
const database = new Database(path);
database.pragma('journal_mode = wal');

afterAll(() => {
  database.close();
  rmSync(directory, { recursive: true });
});

const holds = (type) => (isInteger(type) ? INT8 : isFloat(type) ? FLOAT8 : isString(type) ? TEXT : type);

/** SQLite would round long decimals and rewrite JSON numbers. Such columns are TEXT, with an override. */
const needsOverride = (type) =>
  ['json', 'jsonb', 'interval', 'array'].includes(type.kind) ||
  (type.kind === 'numeric' && !(type.precision <= 15));
const columnTypes = {};

function insertRows(name, fields, rows) {
  const stored = (value, { type }) => {
    if (value === null || type.kind === 'bytea') return value;
    if (isFloat(type)) return Number(formatValue(value, type));
    return type.kind === 'bool' ? BigInt(value) : formatValue(value, type);
  };
  const insert = database.prepare(`insert into ${quoteIdentifier(name)} values (${fields.map(() => '?')})`);
  database.transaction(() =>
    rows.forEach((row) => insert.run(row.map((value, i) => stored(value, fields[i])))),
  )();
}

describeConnector(
  'SQLite',
  { describe, it },
  {
    createTable(name, fields, rows) {
      const columns = fields.map((field) => {
        if (needsOverride(field.type)) columnTypes[`${name}.${field.name}`] = typeName(field.type);
        return `${quoteIdentifier(field.name)} ${needsOverride(field.type) ? 'text' : typeName(field.type)}`;
      });
      const table = quoteIdentifier(name);
      database.exec(`drop table if exists ${table}; create table ${table} (${columns})`);
      insertRows(name, fields, rows);
    },
    insertRows,
    open: () =>
      createConnector(connectorType, { connection_string: path, parameters: { column_types: columnTypes } }),
    holds,
    holdsValue(text, type) {
      if (isFloat(type)) return text !== 'NaN' && text !== '-0';
      return !/^(date|timestamp)/.test(type.kind) || /^\d{4}-.*\d$/.test(text);
    },
  },
);
