/** The statements that are running, and those who want to hear how each one ends. */
import { asNirvError, type NirvError } from '../sql/errors.js';
import type { Client, ClientDialect, Flavour, Result } from './interface.js';

/** What one statement has touched. */
export class Trace {
  readonly sources = new Set<string>();
  readonly tables = new Set<string>();
  /** The sources at which it reads a table with a row filter or a mask. */
  readonly restricted = new Set<string>();

  add(source: string, table: string): void {
    this.sources.add(source);
    this.tables.add(`${source}.${table}`);
  }
}

export interface StatementRecord {
  readonly id: number;
  readonly session: number;
  readonly client?: Client;
  readonly sql: string;
  readonly dialect: ClientDialect | Flavour;
  readonly trace: Trace;
  /** Those returned so far, or those changed. */
  rows: number;
  /** Present once it has ended. */
  milliseconds?: number;
  error?: NirvError;
}

type Start = Pick<StatementRecord, 'session' | 'client' | 'sql' | 'dialect' | 'trace'>;

export class Activity {
  private lastId = 0;

  constructor(private readonly onEnd: (record: StatementRecord) => void) {}

  /** For one that failed before it could run. */
  refused(start: Start, error: unknown): void {
    this.onEnd({ ...start, id: ++this.lastId, rows: 0, milliseconds: 0, error: asNirvError(error) });
  }

  /** A statement ends when its rows have been read, or its result is closed. */
  async follow<Chunk extends { readonly numRows: number }>(
    start: Start,
    run: () => Promise<Result<Chunk>>,
  ): Promise<Result<Chunk>> {
    const record: StatementRecord = { ...start, id: ++this.lastId, rows: 0 };
    const started = performance.now();
    const end = (error?: unknown): void => {
      if (record.milliseconds !== undefined) return;
      Object.assign(record, {
        milliseconds: performance.now() - started,
        error: error === undefined ? undefined : asNirvError(error),
      });
      this.onEnd(record);
    };
    const result = await run().catch((error: unknown) => (end(error), Promise.reject(error as Error)));
    const { command, columns, rowCount, generatedKey, copy, binary } = result;
    record.rows = rowCount ?? 0;
    if (!columns || rowCount !== undefined) {
      end();
      return result;
    }
    async function* batches(): AsyncIterable<Chunk> {
      try {
        for await (const chunk of result.batches) {
          record.rows += chunk.numRows;
          yield chunk;
        }
      } catch (error) {
        end(error);
        throw error;
      } finally {
        end();
      }
    }
    return {
      command,
      columns,
      generatedKey,
      copy,
      binary,
      batches: batches(),
      close: () => result.close().finally(() => end()),
    };
  }
}
