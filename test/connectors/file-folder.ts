/** Temporary folders of data files, and an engine or a bare connector over one. */
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { onTestFinished } from 'vitest';
import { createConnector } from '../../src/connectors/conformance/index.js';
import { connectorType } from '../../src/connectors/file/index.js';
import { typeName } from '../../src/sql/types/sql-type.js';
import { quoteString } from '../../src/sql/writer/quote.js';
import { openEngine, query } from '../support/engine.js';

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

/** The connector with no engine around it. */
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

/** An engine whose connector `files` is a new folder of these files. */
export async function openFolder(files = {}, parameters = {}, writable = false) {
  const directory = temporaryFolder(files);
  const engine = await openEngine({
    files: { connector_type: 'File', writable, parameters: { base_path: directory, ...parameters } },
  });
  onTestFinished(() => engine.close());

  async function run(sql) {
    const notices: string[] = [];
    const session = engine.session({
      onNotice: ({ message, hint }) => notices.push(`${message} ${hint ?? ''}`),
    });
    const { columns, rows } = await query(session, sql).finally(() => session.close());
    return { columns: columns.map(({ name, type }) => `${name} ${typeName(type)}`), rows, notices };
  }
  function read(name, options = {}) {
    const named = Object.entries<string>(options).map(([key, value]) => `, ${key} => ${quoteString(value)}`);
    return run(`select * from source(${quoteString(`file.${name}`)}${named.join('')})`);
  }
  return { directory, run, read };
}

export async function readFile(name, content, options = {}) {
  return (await openFolder({ [name]: content })).read(name, options);
}
