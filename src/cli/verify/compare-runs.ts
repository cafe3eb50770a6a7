/** Runs one query with pushdown on and off. */
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import {
  statementKind,
  type ExecuteOptions,
  type Progress,
  type Session,
  type Statement,
} from '../../engine/index.js';
import { batchToRows } from '../../sql/arrow/decode.js';
import { NirvError, SqlState } from '../../sql/errors.js';
import { isFloat, TEXT, typeName, type SqlType } from '../../sql/types/sql-type.js';
import { formatValue } from '../../sql/values/text.js';
import type { Value } from '../../sql/values/value.js';
import { RowLog, type Cells } from './row-log.js';
import { unmatchedRows, type UnmatchedRows } from './unmatched-rows.js';

export interface Run {
  readonly rows: RowLog;
  /** Each column's name and type. */
  columns: string;
  moved?: Progress;
  error?: NirvError;
}

export interface Comparison {
  readonly on: Run;
  readonly off: Run;
  readonly difference?: 'error' | 'columns' | UnmatchedRows;
}

type Options = Pick<ExecuteOptions, 'signal' | 'onProgress'>;

/** Throws when both runs fail alike, since then there is nothing to compare. */
export async function compareRuns(session: Session, sql: string, options: Options = {}): Promise<Comparison> {
  const settings = await session.parse(sql);
  const query = settings.pop();
  if (
    !query ||
    statementKind(query) !== 'query' ||
    settings.some((each) => statementKind(each) !== 'setting')
  ) {
    throw new NirvError(SqlState.syntaxError, 'verify takes one query, after any SET statements', {
      hint: 'Try: nirv verify "select name from mock.users where active"',
    });
  }
  // One transaction has one now(). The savepoint lets it go on after a run has failed.
  await perform(session, [...settings, ...(await session.parse('begin; savepoint run'))]);
  const directory = await mkdtemp(join(tmpdir(), 'nirv-verify-'));
  try {
    const runWith = async (pushdown: string): Promise<Run> => {
      await perform(session, await session.parse(`rollback to run; set nirv.pushdown = ${pushdown}`));
      return record(session, query, new RowLog(join(directory, pushdown)), options);
    };
    const on = await runWith('on');
    const off = await runWith('off');
    if (on.error?.code !== off.error?.code) return { on, off, difference: 'error' };
    if (on.error) throw on.error;
    if (on.columns !== off.columns) return { on, off, difference: 'columns' };
    const rows = await unmatchedRows(on.rows, off.rows, options.signal);
    const same = rows.complete && rows.first.length + rows.second.length === 0;
    return { on, off, difference: same ? undefined : rows };
  } finally {
    await rm(directory, { recursive: true, force: true });
  }
}

async function perform(session: Session, statements: readonly Statement[]): Promise<void> {
  for (const statement of statements) await (await session.execute(statement)).close();
}

async function record(session: Session, query: Statement, rows: RowLog, options: Options): Promise<Run> {
  const run: Run = { rows, columns: '' };
  const onProgress = (progress: Progress): void => {
    run.moved = progress;
    options.onProgress?.(progress);
  };
  const cell = (value: Value, type: SqlType): Cells[number] => {
    if (value === null) return null;
    if (isFloat(type) && Number.isFinite(value)) return value as number;
    return formatValue(value, type, session.timeZone);
  };
  try {
    const result = await session.execute(query, { signal: options.signal, onProgress });
    try {
      const { columns = [], batches } = result;
      run.columns = columns.map(({ name, type }) => `${name} ${typeName(type)}`).join(', ');
      const cells = (row: readonly Value[]): Cells =>
        row.map((value, index) => cell(value, columns[index]?.type ?? TEXT));
      for await (const batch of batches) await rows.add(batchToRows(columns, batch).map(cells));
    } finally {
      await result.close();
    }
  } catch (error) {
    options.signal?.throwIfAborted();
    if (!(error instanceof NirvError)) throw error;
    run.error = error;
  }
  return run;
}
