import { realpath } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { resolveConfig } from '../../config/resolve.js';
import { Engine, type GivenRows, type Session } from '../../engine/index.js';
import { NirvError, present, SqlState } from '../../sql/errors.js';
import { quoteIdentifier, quoteString } from '../../sql/writer/quote.js';
import type { LoadOptions } from '../types.js';

/** The file that is loaded. It has an engine of its own, as the caller's may read only its connectors' folders. */
export class SourceFile {
  private readonly told = new Set<string>();
  private readonly session: Session;

  private constructor(
    private readonly engine: Engine,
    readonly name: string,
    private readonly options: LoadOptions,
  ) {
    this.session = engine.session({
      onNotice: (notice) => {
        if (!this.told.has(notice.message)) options.onNotice?.(notice);
        this.told.add(notice.message);
      },
    });
  }

  static async open(given: string, { config }: Engine, options: LoadOptions): Promise<SourceFile> {
    const path = await realpath(given).catch((cause: unknown) => {
      if (/[*?[{]/.test(basename(given))) return join(resolve(dirname(given)), basename(given));
      throw new NirvError(SqlState.ioError, `file "${given}" does not exist, or cannot be reached`, {
        cause,
      });
    });
    const file = {
      connector_type: 'File',
      parameters: { base_path: dirname(path) },
      timeout_config: { query_timeout: 0 },
    };
    const own = await resolveConfig(
      { connectors: { file }, dispatcher: { ...config.dispatcher, default_timeout: 0 } },
      '.',
    );
    return new SourceFile(await Engine.open(own), basename(path), options);
  }

  async columns(): Promise<GivenRows['fields']> {
    const statement = present((await this.session.parse(`SELECT * FROM ${this.source([])}`))[0]);
    return present((await this.session.describe(statement, [], this.options.signal)).columns);
  }

  /** The columns that are named come as they are written, whatever they look like. */
  async rows(asText: readonly string[] = []): Promise<GivenRows> {
    const { signal, onProgress, read = {} } = this.options;
    const statement = present((await this.session.parse(`SELECT * FROM ${this.source(asText)}`))[0]);
    const totalRows =
      onProgress &&
      (await this.engine.describeTable(`file.${this.name}`, { signal }, read)).table.estimatedRows;
    const result = await this.session.execute(statement, { signal });
    async function* batches(): GivenRows['batches'] {
      let rows = 0;
      for await (const batch of result.batches) {
        yield batch;
        onProgress?.({ rows: (rows += batch.numRows), totalRows });
      }
    }
    return { fields: present(result.columns), batches: batches() };
  }

  close(): Promise<void> {
    return this.engine.close();
  }

  private source(asText: readonly string[]): string {
    const read = { ...this.options.read };
    const isTyped = /\.parquet$/i.test(this.name);
    const types = [
      ...(isTyped ? [] : asText).map((name) => `${quoteIdentifier(name)} text`),
      read.types ?? [],
    ].flat();
    if (types.length > 0) read.types = types.join(', ');
    const options = Object.entries(read).map(
      ([name, value]) => `${quoteIdentifier(name)} => ${quoteString(value)}`,
    );
    return `source(${[quoteString(`file.${this.name}`), ...options].join(', ')})`;
  }
}
