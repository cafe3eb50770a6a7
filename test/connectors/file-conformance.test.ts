import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, it } from 'vitest';
import { describeConnector } from '../../src/connectors/conformance/index.js';
import { LocalDatabase } from '../../src/engine/executor/local-database.js';
import { rowsToBatch } from '../../src/sql/arrow/encode.js';
import { isFixedNumeric, isNumber, TEXT, typeName } from '../../src/sql/types/sql-type.js';
import { formatValue } from '../../src/sql/values/text.js';
import { quoteIdentifier } from '../../src/sql/writer/quote.js';
import { connectorOver } from './file-folder.js';

const directory = realpathSync(mkdtempSync(join(tmpdir(), 'nirv-files-')));
const local = await LocalDatabase.open({ memoryLimit: '1GB', directories: [directory] });

afterAll(async () => {
  await local.close();
  rmSync(directory, { recursive: true });
});

const PARQUET_CASTS = { timestamptz: 'TIMESTAMPTZ', uuid: 'UUID', json: 'JSON' };

describeConnector(
  'Parquet',
  { describe, it },
  {
    async createTable(name, fields, rows) {
      async function* batches() {
        yield rowsToBatch(fields, rows);
      }
      const columns = fields.map(({ name: column, type }, index) => {
        const cast =
          type.kind === 'array' ? PARQUET_CASTS[type.element.kind]?.concat('[]') : PARQUET_CASTS[type.kind];
        return `c${index}${cast ? `::${cast}` : ''} AS ${quoteIdentifier(column)}`;
      });
      const file = { path: join(directory, `${name}.parquet`), fields, items: columns };
      await local.export(file, batches(), new AbortController().signal);
      return `${name}.parquet`;
    },
    open: () => connectorOver(local, { base_path: directory }),
    holds(type) {
      if (type.kind === 'jsonb' || (type.kind === 'numeric' && !isFixedNumeric(type))) return undefined;
      return type.kind === 'varchar' || type.kind === 'bpchar' ? TEXT : type;
    },
    // Parquet's intervals are unsigned, and count milliseconds.
    holdsValue: (text, type) => type.kind !== 'interval' || !text.startsWith('-'),
  },
);

/** A text file has no types of its own, so each table's are declared in the config. */
function textSubject(extension, write) {
  const tables = {};
  return {
    createTable(name, fields, rows) {
      const file = `${name}.${extension}`;
      const texts = rows.map((row) =>
        row.map((value, at) => (value === null ? null : formatValue(value, fields[at].type))),
      );
      writeFileSync(join(directory, extension, file), write(fields, texts));
      tables[file] = { types: Object.fromEntries(fields.map((field) => [field.name, typeName(field.type)])) };
      return file;
    },
    open: () => connectorOver(local, { base_path: join(directory, extension), tables }),
    holds(type) {
      if (['bytea', 'interval', 'jsonb', 'array', 'bpchar'].includes(type.kind)) return undefined;
      return type.kind === 'numeric' && type.precision > 38 ? undefined : type;
    },
    holdsValue: (text, type) => !/^(date|time)/.test(type.kind) || !/infinity|BC|^\d{5}|^24:/.test(text),
    // The config is read when the connector opens. Changes to a file are tested with inferred types.
    lacks: ['altered tables'],
  };
}

function csv(fields, rows) {
  const quoted = (text) =>
    text === null ? '' : /^[\w.-]+$/.test(text) ? text : `"${text.replaceAll('"', '""')}"`;
  return [fields.map(({ name }) => name), ...rows].map((row) => `${row.map(quoted).join(',')}\n`).join('');
}

function jsonLines(fields, rows) {
  const member = (text, at) => {
    const { name, type } = fields[at];
    const isBare = text === null || type.kind === 'json' || (isNumber(type) && /\d/.test(text));
    return `${JSON.stringify(name)}: ${isBare ? text : JSON.stringify(text)}`;
  };
  return rows.map((row) => `{${row.map(member).join(', ')}}\n`).join('');
}

for (const extension of ['csv', 'jsonl']) mkdirSync(join(directory, extension));

describeConnector('CSV', { describe, it }, textSubject('csv', csv));

const lines = textSubject('jsonl', jsonLines);
describeConnector(
  'JSON Lines',
  { describe, it },
  {
    ...lines,
    // JSON's null is read as NULL.
    holdsValue: (text, type) => lines.holdsValue(text, type) && !(type.kind === 'json' && text === 'null'),
    lacks: ['altered tables', 'empty tables'],
  },
);
