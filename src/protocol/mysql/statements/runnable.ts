/** A statement that is ready to run, whether the engine answers it or this protocol does. */
import {
  finished,
  type Description,
  type Parameter,
  type Result,
  type Statement,
} from '../../../engine/index.js';
import { batchToRows } from '../../../sql/arrow/decode.js';
import { present } from '../../../sql/errors.js';
import type { Field } from '../../../sql/types/sql-type.js';
import type { Value } from '../../../sql/values/value.js';
import type { ClientSession } from '../client-session.js';
import { Er, MysqlError } from '../errors.js';

export interface Action {
  describe(signal: AbortSignal): Promise<Description>;
  run(parameters: readonly Parameter[], signal: AbortSignal): Promise<Result>;
}

export interface Runnable extends Action {
  readonly parameterCount: number;
}

/** Returns no rows. */
export function effect(work: (parameters: readonly Parameter[], signal: AbortSignal) => unknown): Action {
  return {
    describe: () => Promise.resolve({ parameters: [] }),
    async run(parameters, signal) {
      await work(parameters, signal);
      return finished('OK');
    },
  };
}

/** Returns a few rows that need no query. */
export function listing(
  columns: readonly Field[],
  rows: (signal: AbortSignal) => Value[][] | Promise<Value[][]>,
): Action {
  return {
    describe: () => Promise.resolve({ parameters: [], columns }),
    run: async (_, signal) => finished('SHOW', columns, await rows(signal)),
  };
}

export async function parseOne(sql: string, session: ClientSession): Promise<Statement> {
  return present((await session.engine.parse(sql))[0], 'a statement');
}

/** The value of an expression, as the engine computes it. */
export async function evaluate(
  expression: string,
  session: ClientSession,
  parameters: readonly Parameter[],
  signal: AbortSignal,
): Promise<Parameter> {
  const { columns = [], batches } = await session.engine.execute(
    await parseOne(`SELECT (${expression}) AS v`, session),
    { parameters, signal },
  );
  const rows: Value[][] = [];
  for await (const batch of batches) rows.push(...batchToRows(columns, batch));
  const [column] = columns;
  if (!column || rows.length !== 1) throw new MysqlError(Er.wrongArguments, `${expression} is not one value`);
  return { type: column.type, value: rows[0]?.[0] ?? null };
}
