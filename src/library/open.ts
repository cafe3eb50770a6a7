import type { RecordBatch } from 'apache-arrow';
import { loadConfig } from '../config/load.js';
import { resolveConfig } from '../config/resolve.js';
import { Engine } from '../engine/index.js';
import { batchToRows } from '../sql/arrow/decode.js';
import { rowsToBatch } from '../sql/arrow/encode.js';
import { NirvError, SqlState } from '../sql/errors.js';
import { typeName, type Field } from '../sql/types/sql-type.js';
import type { TimeZone } from '../sql/values/time-zone.js';
import type { Nirv, QueryOptions, QueryResult } from './types.js';
import { withUniqueNames } from './unique-names.js';
import { toEngineParameter, toPublicValue } from './values.js';

interface Piece {
  readonly fields: readonly Field[];
  readonly zone: TimeZone;
  readonly batch: RecordBatch;
  readonly rowCount?: number;
}

/**
 * Opens an engine on a config file, or on an object with the keys of nirv.toml, whose paths are
 * relative to the working directory. With neither, it looks for a file as the command line does.
 * No source is contacted until a query needs it.
 */
export async function open(config?: string | Readonly<Record<string, unknown>>): Promise<Nirv> {
  const isPath = config === undefined || typeof config === 'string';
  const engine = await Engine.open(
    await (isPath ? loadConfig(config) : resolveConfig(config, process.cwd())),
  );
  return {
    query: (sql, options = {}) => collect(run(engine, sql, options)),
    async *stream(sql, options = {}) {
      for await (const { batch } of run(engine, sql, options)) yield batch;
    },
    load: async (file, table, options = {}) =>
      (await import('./load/load-file.js')).loadFile(engine, file, table, options),
    async run(script, options = {}) {
      const { runScript, readSteps } = await import('./script/run-script.js');
      return runScript(engine, await readSteps(script, options), options);
    },
    close: () => engine.close(),
  };
}

/** Runs the statements in a session of their own. A result with no rows gives one empty batch, for its schema. */
async function* run(
  engine: Engine,
  sql: string,
  { parameters = [], signal, onNotice }: QueryOptions,
): AsyncIterable<Piece> {
  const options = { parameters: Array.from(parameters, toEngineParameter), signal };
  const session = engine.session({ onNotice });
  try {
    const statements = await session.parse(sql);
    const last = statements.at(-1);
    if (last === undefined) throw new NirvError(SqlState.syntaxError, 'the query is empty');
    if (statements.length > 1) session.beginImplicit();
    for (const statement of statements.slice(0, -1)) {
      const result = await session.execute(statement, { signal });
      await result.close();
      if (result.columns) {
        throw new NirvError(SqlState.syntaxError, 'only the last statement of a call may return rows', {
          hint: 'Make one call for each query.',
        });
      }
    }

    const result = await session.execute(last, options);
    try {
      // Leaving the loop early must not undo a write whose rows have been seen.
      await session.endImplicit();
      session.checkCommitted();
      const shape = { fields: result.columns ?? [], zone: session.timeZone, rowCount: result.rowCount };
      let count = 0;
      for await (const batch of result.batches) {
        count++;
        yield { ...shape, batch };
      }
      if (count === 0) yield { ...shape, batch: rowsToBatch(shape.fields, []) };
    } finally {
      await result.close();
    }
  } finally {
    await session.close();
  }
}

async function collect(pieces: AsyncIterable<Piece>): Promise<QueryResult> {
  let columns: readonly Field[] | undefined;
  const rows: QueryResult['rows'] = [];
  let changed: number | undefined;
  for await (const { fields, zone, batch, rowCount } of pieces) {
    changed = rowCount;
    columns ??= withUniqueNames(fields);
    for (const row of batchToRows(fields, batch)) {
      const entries = columns.map(
        ({ name, type }, index) => [name, toPublicValue(row[index] ?? null, type, zone)] as const,
      );
      rows.push(Object.fromEntries(entries));
    }
  }
  return {
    columns: (columns ?? []).map(({ name, type, nullable }) => ({ name, type: typeName(type), nullable })),
    rows,
    ...(changed === undefined ? {} : { rowCount: changed }),
  };
}
