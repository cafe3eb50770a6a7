/** `nirv run`: a script's statements, one after another in one session. */
import {
  parsePostgres,
  type Engine,
  type ExecuteOptions,
  type Result,
  type Statement,
} from '../../engine/index.js';
import { batchToRows } from '../../sql/arrow/decode.js';
import { asNirvError, NirvError, present, SqlState } from '../../sql/errors.js';
import { formatValue } from '../../sql/values/text.js';
import type { TimeZone } from '../../sql/values/time-zone.js';
import type { RunOptions, StatementReport } from '../types.js';
import { checkFor, type CheckMaker } from './checks.js';
import { chooseStatements } from './choose-statements.js';
import { splitScript, type ScriptStatement } from './split-script.js';
import { withVariables } from './variables.js';

export interface Step extends ScriptStatement {
  readonly sql: string;
  readonly statement: Statement;
  readonly check?: CheckMaker;
}

/** An error in one statement. Its position counts in `sql`. */
export class StatementError extends NirvError {
  constructor(
    statement: ScriptStatement,
    readonly sql: string,
    cause: unknown,
  ) {
    const { code, message, detail, hint, position } = asNirvError(cause);
    super(code, `${labelOf(statement)}: ${message}`, { detail, hint, position, cause });
  }
}

export interface Running extends Omit<RunOptions, 'onStatement'>, Pick<ExecuteOptions, 'onProgress'> {
  readonly onStatement?: (report: StatementReport) => unknown;
  /** Takes the result of a statement that is no check, and gives its number of rows. */
  readonly show?: (result: Result, zone: TimeZone) => Promise<number>;
}

function labelOf({ number, name, line }: Pick<ScriptStatement, 'number' | 'name' | 'line'>): string {
  return `statement ${number} (${name === undefined ? '' : `${name}, `}line ${line})`;
}

/** Every slip that can be seen without a source is found here, before anything has run. */
export async function readSteps(script: string, options: RunOptions): Promise<Step[]> {
  return chooseStatements(await splitScript(script), options).map((each) => {
    const [sql, check] = [withVariables(each, options.variables ?? {}), checkFor(each)];
    try {
      return { ...each, sql, check, statement: present(parsePostgres(sql)[0]) };
    } catch (error) {
      throw new StatementError(each, sql, error);
    }
  });
}

async function consume(
  result: Result,
  { check: make }: Step,
  zone: TimeZone,
  { show }: Running,
): Promise<Pick<StatementReport, 'rowCount' | 'failure'>> {
  const { columns, batches } = result;
  if (show && !make) return { rowCount: await show(result, zone) };
  if (make && !columns)
    throw new NirvError(SqlState.syntaxError, 'a check must be a statement that returns rows');
  const check = columns && make?.(columns);
  let rowCount = 0;
  for await (const batch of batches) {
    rowCount += batch.numRows;
    for (const row of check ? batchToRows(columns, batch) : [])
      check?.add(
        row.map((value, index) =>
          value === null ? null : formatValue(value, present(columns?.[index]).type, zone),
        ),
      );
  }
  const failure = check?.failure();
  return failure ? { rowCount, failure } : { rowCount };
}

/** A transaction that is open when the script stops is rolled back. */
export async function runScript(
  engine: Engine,
  steps: readonly Step[],
  options: Running,
): Promise<StatementReport[]> {
  const { signal, onNotice, onProgress, onStatement, keepGoing } = options;
  const session = engine.session({ onNotice });
  const reports: StatementReport[] = [];
  try {
    for (const step of steps) {
      const { number, name, line } = step;
      const started = performance.now();
      try {
        signal?.throwIfAborted();
        const result = await session.execute(step.statement, { signal, onProgress });
        const outcome = await consume(result, step, session.timeZone, options).finally(() => result.close());
        const rowCount = result.rowCount ?? outcome.rowCount;
        reports.push({
          ...outcome,
          number,
          name,
          line,
          command: result.command,
          rowCount,
          milliseconds: performance.now() - started,
        });
      } catch (error) {
        throw new StatementError(step, step.sql, error);
      }
      const report = present(reports.at(-1));
      await onStatement?.(report);
      if (report.failure && !keepGoing) break;
    }
    const failures = reports.flatMap((report) =>
      report.failure ? [`${labelOf(report)}: ${report.failure.message}`] : [],
    );
    if (failures.length > 0)
      throw new NirvError(
        SqlState.checkFailed,
        failures.length === 1 ? 'a check failed' : `${failures.length} checks failed`,
        { detail: failures.join('\n') },
      );
    session.checkCommitted();
    return reports;
  } finally {
    await session.close();
  }
}
