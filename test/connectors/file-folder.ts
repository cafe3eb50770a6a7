/** Temporary folders of data files, and a File connector over one with no engine around it. */
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { onTestFinished } from 'vitest';
import { createConnector } from '../../src/connectors/conformance/index.js';
import { connectorType } from '../../src/connectors/file/index.js';
import { LocalDatabase } from '../../src/engine/executor/local-database.js';
import { batchToRows } from '../../src/sql/arrow/decode.js';
import { typeName } from '../../src/sql/types.js';
import { formatValue } from '../../src/sql/values/text.js';

export function writeFiles(directory, files) {
  for (const [name, content] of Object.entries<string | Uint8Array>(files)) {
    mkdirSync(dirname(join(directory, name)), { recursive: true });
    writeFileSync(join(directory, name), content);
  }
}

export function temporaryFolder(files = {}) {
  const directory = realpathSync(mkdtempSync(join(tmpdir(), 'nirv-files-')));
  onTestFinished(() => rmSync(directory, { recursive: true, force: true }));
  writeFiles(directory, files);
  return directory;
}

export async function writeParquet(path, select, options = '') {
  mkdirSync(dirname(path), { recursive: true });
  const instance = await DuckDBInstance.create();
  const connection = await instance.connect();
  await connection.run(`COPY (${select}) TO '${path.replaceAll("'", "''")}' (FORMAT parquet${options})`);
  connection.closeSync();
  instance.closeSync();
}

export function connectorOver(local, parameters) {
  return createConnector(
    connectorType,
    { parameters },
    {
      name: 'files',
      scratchDirectory: () => Promise.resolve(local.scratchDirectory),
      queryLocal: (sql, fields, signal) => local.query(sql, fields, signal),
    },
  );
}

export async function openFolder(files = {}, parameters = {}) {
  const directory = temporaryFolder(files);
  const local = await LocalDatabase.open({ memoryLimit: '1GB', directories: [directory] });
  const connector = connectorOver(local, { base_path: directory, ...parameters });
  onTestFinished(() => local.close());
  async function read(name, options = {}) {
    const notices: string[] = [];
    const context = {
      signal: new AbortController().signal,
      notice: (m, h) => notices.push(`${m} ${h ?? ''}`),
      countBytes() {},
    };
    const table = await connector.describe({ path: name.split('.'), options }, context);
    if (!table) throw Object.assign(new Error('does not exist'), { code: '42P01' });
    const rows: unknown[][] = [];
    for await (const batch of connector.scan(table, table.columns, context)) {
      for (const row of batchToRows(table.columns, batch))
        rows.push(row.map((v, i) => (v === null ? null : formatValue(v, table.columns[i].type))));
    }
    return { columns: table.columns.map(({ name, type }) => `${name} ${typeName(type)}`), rows, notices };
  }
  return { directory, read };
}

export async function readFile(name, content, options = {}) {
  return (await openFolder({ [name]: content })).read(name, options);
}
