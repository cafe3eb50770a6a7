/** What the connector does around a query: caching, listing and failing. */
import { readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { connectorType } from '../../src/connectors/file/index.js';
import { LocalDatabase } from '../../src/engine/executor/local-database.js';
import { batchToRows } from '../../src/sql/arrow/decode.js';
import { connectorOver, temporaryFolder, writeFiles } from './file-folder.js';

async function open(files = {}) {
  const directory = temporaryFolder(files);
  const local = await LocalDatabase.open({ memoryLimit: '1GB', directories: [directory] });
  const connector = connectorOver(local, { base_path: directory });
  onTestFinished(() => local.close());
  const context = (signal = new AbortController().signal) => ({ signal, notice() {}, countBytes() {} });
  const collect = async (columns, batches) => {
    const rows: unknown[] = [];
    for await (const batch of batches) rows.push(...batchToRows(columns, batch));
    return rows;
  };
  return {
    directory,
    local,
    connector,
    context,
    describeTable: (name, previous?, signal?) =>
      connector.describe({ path: [name], options: {} }, context(signal), previous),
    scan: (table) => collect(table.columns, connector.scan(table, table.columns, context())),
  };
}

describe('describing', () => {
  it('reads a file once, until it changes', async () => {
    const { describeTable, local, directory } = await open({ 'a.csv': 'n\n1\n2\n' });
    const first = await describeTable('a');
    expect(first?.estimatedRows).toBe(2);
    const query = vi.spyOn(local, 'query');
    expect(await describeTable('a', first)).toBe(first);
    expect((await describeTable('a.csv'))?.columns).toEqual(first?.columns);
    expect(query).not.toHaveBeenCalled();
    writeFiles(directory, { 'a.csv': 'n\n1\n2\n3\n' });
    expect((await describeTable('a', first))?.estimatedRows).toBe(3);
  });

  it('makes no copy of a clean file, and one of another however many queries ask at once', async () => {
    const { describeTable, local } = await open({
      'a.csv': '\ufeffn,s\r\n1,"x\ny"\r\n\r\n',
      'b.csv.gz': gzipSync('n\n1\n'),
    });
    await describeTable('a');
    expect(readdirSync(local.scratchDirectory)).toEqual([]);
    await Promise.all([1, 2, 3].map(() => describeTable('b')));
    expect(readdirSync(local.scratchDirectory)).toHaveLength(1);
  });

  it('leaves no copy behind when it fails', async () => {
    const { describeTable, local } = await open({ 'a.csv': 'a,b\n1,2\n3\n' });
    await expect(describeTable('a')).rejects.toThrow('line 3');
    expect(readdirSync(local.scratchDirectory)).toEqual([]);
  });

  it('lets one query be cancelled while another waits for the same file', async () => {
    const { describeTable, local } = await open({ 'a.csv': 'n\n1\n' });
    const cancel = new AbortController();
    const query = local.query.bind(local);
    let other;
    vi.spyOn(local, 'query').mockImplementationOnce((...call) => {
      other = describeTable('a');
      cancel.abort(new Error('cancelled'));
      return query(...call);
    });
    await expect(describeTable('a', undefined, cancel.signal)).rejects.toThrow('cancelled');
    expect((await other).estimatedRows).toBe(1);
  });

  it('lists files by stem where that is unique, and partitioned folders', async () => {
    const names = [
      'a.csv',
      'b.csv',
      'b.json',
      'c.jsonl.gz',
      '.d.csv',
      'notes.md',
      'plain/e.csv',
      'sales/y=1/f.csv',
    ];
    const { connector, context, directory } = await open(Object.fromEntries(names.map((name) => [name, ''])));
    symlinkSync(join(temporaryFolder({ 'x.csv': '' }), 'x.csv'), join(directory, 'outside.csv'));
    expect((await connector.listTables(context())).map(({ name }) => name)).toEqual([
      'a',
      'b.csv',
      'b.json',
      'c',
      'sales',
    ]);
    expect(await connector.check?.(context())).toBe(`5 tables in ${directory}`);
  });

  it('asks DuckDB for the real base directory', () => {
    const [real, other] = [temporaryFolder(), temporaryFolder()];
    symlinkSync(real, join(other, 'data'));
    expect(connectorType.directories?.({ parameters: { base_path: 'data' } }, other)).toEqual([real]);
  });
});

describe('reading', () => {
  it('refuses a file that changed after it was described, and does not round its new values', async () => {
    const { describeTable, scan, directory } = await open({ 'a.csv': 'n\n1\n' });
    const table = await describeTable('a');
    writeFiles(directory, { 'a.csv': 'n\n2.6\n' });
    await expect(scan(table)).rejects.toMatchObject({ code: '40001' });
  });

  it("does not claim an error that is the query's own", async () => {
    const { describeTable, connector } = await open({ 'a.csv': 'n\n1\n' });
    expect(connector.explainFailure?.(await describeTable('a'), 'division by zero')).toBeUndefined();
  });
});
