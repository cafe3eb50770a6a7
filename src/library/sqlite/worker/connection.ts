/** The operations that a Database asks of its thread. */
import { resolve } from 'node:path';
import { loadConfig } from '../../../config/load.js';
import { Engine, splitStatements } from '../../../engine/index.js';
import { present } from '../../../sql/errors.js';
import type { ColumnDefinition, Execution, Page, Prepared } from '../messages.js';
import type { Answer } from './command.js';
import { Commands } from './commands.js';
import { namingColumn } from './failures.js';
import { toStored } from './stored-values.js';

export class Connection {
  readonly warnings: string[] = [];
  private engine?: Engine;
  private commands?: Commands;
  private readonly cursors = new Map<number, Answer & Execution>();
  private lastCursor = 0;

  get inTransaction(): boolean {
    return this.commands?.transactions.active ?? false;
  }

  async open(file: string, readonly: boolean): Promise<{ readonly: boolean }> {
    this.engine = await Engine.open(await loadConfig(file));
    this.commands = new Commands(this.engine, resolve(file), readonly, (message) =>
      this.warnings.push(message),
    );
    return { readonly: this.commands.readonly };
  }

  async prepare(sql: string): Promise<Prepared> {
    const command = await present(this.commands).get(sql);
    await command.check?.().catch((error: unknown) => Promise.reject(namingColumn(error, sql)));
    return { reader: command.reader, readonly: command.readonly, parameterNames: command.parameterNames };
  }

  async columns(sql: string): Promise<ColumnDefinition[]> {
    return (await present(this.commands).get(sql)).columns();
  }

  async start(execution: Execution): Promise<Page> {
    const command = await present(this.commands).get(execution.sql);
    const values = command.parameterNames?.map((_, position) => execution.values[position] ?? null) ?? [];
    this.cursors.set(++this.lastCursor, { ...execution, ...(await command.run(values)) });
    return this.next(this.lastCursor);
  }

  async next(cursor: number): Promise<Page> {
    const { columns, batches, take, safeIntegers, changes = 0 } = present(this.cursors.get(cursor));
    let more = false;
    try {
      let batch = await batches.next();
      while (take === 'none' && !batch.done) batch = await batches.next();
      const rows = (batch.done ? [] : batch.value)
        .slice(0, take === 'first' ? 1 : undefined)
        .map((row) => columns.map((column, index) => toStored(row[index] ?? null, column, safeIntegers)));
      more = take === 'all' && !batch.done;
      return {
        names: columns.map(({ name }) => name),
        rows,
        cursor: more ? cursor : undefined,
        changes,
        lastInsertRowid: present(this.commands).counts.lastKey,
      };
    } finally {
      if (!more) await this.stop(cursor);
    }
  }

  async stop(cursor: number): Promise<void> {
    const open = this.cursors.get(cursor);
    this.cursors.delete(cursor);
    await open?.batches.return?.();
  }

  async exec(script: string): Promise<void> {
    for (const sql of splitStatements(script, 'sqlite'))
      await this.start({ sql, values: [], safeIntegers: false, take: 'none' });
  }

  async close(): Promise<void> {
    await this.engine?.close();
  }
}
