/** One try at a statement that writes, and the steps that all such statements share. */
import type { Batches, ReadContext } from '../../connectors/contract.js';
import type { WriteTransaction, Written } from '../../connectors/writing.js';
import { fitBatch } from '../../sql/arrow/fit-batch.js';
import type { CopyOptions } from '../../sql/cells/copy-lines.js';
import { present } from '../../sql/errors.js';
import type { Plan, PlanOf } from '../../sql/plan/nodes.js';
import { outputColumns } from '../../sql/plan/plan.js';
import { transform } from '../../sql/plan/traverse.js';
import type { Field } from '../../sql/types/sql-type.js';
import { LocalExecutor } from '../executor/local-executor.js';
import type { RowBuffers } from '../executor/row-buffers.js';
import { streamsThrough, streamThrough } from '../executor/stream-through.js';
import type { GivenRows, Result } from '../interface.js';
import { looseRules } from '../planner/binder/environment.js';
import type { Source } from '../sources/sources.js';
import type { StatementContext } from '../statements/context.js';
import { checkSources, fieldsOf, planSelect, runPlan, zoneWithNotice } from '../statements/query.js';
import { finished } from '../statements/results.js';
import { hasRowFilter, hidesValues, outsideRowFilter, withoutValues, type Target } from './permissions.js';
import type { Returning } from './target.js';

export interface Purpose {
  /** The write also reads the source, in separate statements that must all see the same data. */
  readonly reads?: boolean;
  /** It creates or drops a table. */
  readonly defines?: boolean;
  /** The write is the only step of its statement. */
  readonly single?: boolean;
}

export interface Attempt extends StatementContext {
  readonly buffers: RowBuffers;
  readonly temporary: Source;
  /** Joins the source's transaction, or begins one. From then on the statement also reads that source within it. */
  open(source: Source, purpose: Purpose): Promise<WriteTransaction>;
  explainCommitBy(explain: (error: unknown) => unknown): void;
  /** The rows of COPY FROM STDIN. Once they are asked for, the statement is not tried again. */
  copyIn(columns: readonly Field[], options: CopyOptions): GivenRows;
}

export function writeContext({ name }: Source, attempt: Attempt): ReadContext {
  const { signal, notice } = attempt;
  const timeZone = zoneWithNotice(name, 'defaults and triggers', attempt);
  return { signal, notice, timeZone, usage: {}, countBytes: () => undefined };
}

export function rowsOf(plan: Plan, attempt: Attempt): GivenRows {
  checkSources(plan, attempt);
  return { fields: outputColumns(plan), batches: runPlan(planSelect(plan, attempt), attempt).batches };
}

/**
 * Converts the rows to the columns' types, and passes them to `write`. It waits for the first batch, since after that
 * the query needs no more from the transaction's connection.
 */
export async function* writingRows(
  { fields, batches }: GivenRows,
  columns: readonly Field[],
  attempt: Attempt,
  write: (rows: Batches) => AsyncIterable<Written>,
): AsyncIterable<Written> {
  const { binding, services, signal } = attempt;
  const rest = batches[Symbol.asyncIterator]();
  try {
    const first = await rest.next();
    async function* fitted(): Batches {
      for (let [next, rows] = [first, 0]; !next.done; next = await rest.next()) {
        signal.throwIfAborted();
        yield fitBatch(next.value, fields, columns, binding.zone);
        await services.admission.slicer.after(signal, (rows += next.value.numRows));
      }
    }
    yield* write(fitted());
  } finally {
    await rest.return?.();
  }
}

async function* computed({ plan, scan }: Returning, rows: Batches, { services, signal }: Attempt): Batches {
  const fragment: PlanOf<'fragment'> = { kind: 'fragment', id: 1, connector: scan.connector, plan: scan };
  const local = transform(plan, (node) => (node.kind === 'scan' ? fragment : node));
  if (streamsThrough(local)) {
    yield* streamThrough(local, () => rows);
    return;
  }
  const executor = new LocalExecutor(
    services.database,
    (name) => services.sources.get(name).connector,
    () => present<number>(undefined),
  );
  try {
    await executor.stage(fragment, rows);
    yield* executor.run(local, signal);
  } finally {
    await executor.close();
  }
}

/**
 * Runs the change to its end and builds its result. RETURNING is computed in full first, so that an error there
 * undoes the change too.
 */
export async function resultOf(
  command: string,
  target: Target,
  written: AsyncIterable<Written>,
  attempt: Attempt,
  returning?: Returning,
): Promise<Result> {
  const [{ source }, { reportedKey }] = [target, looseRules(attempt.binding)];
  let [rowCount, key]: [number, bigint | undefined] = [0, undefined];
  async function* returned(): Batches {
    for await (const part of written) {
      rowCount += part.count;
      key = reportedKey === 'first generated' ? (key ?? part.generatedKey) : (part.generatedKey ?? key);
      if (part.returned) yield part.returned;
    }
  }
  if (hidesValues(target)) attempt.explainCommitBy((error) => withoutValues(error, target));
  const columns = returning && fieldsOf(outputColumns(returning.plan));
  const buffer = await attempt.buffers
    .fill(columns ?? [], returning ? computed(returning, returned(), attempt) : returned())
    .catch((error: unknown) => Promise.reject(withoutValues(error, target) as Error));
  const isOutside = returning !== undefined && hasRowFilter(target) && buffer.rows < rowCount;
  if (isOutside || returning?.isHidden) await buffer.free();
  if (isOutside) throw outsideRowFilter(target);
  // A source that reports only the first of several keys cannot tell the last.
  const generatedKey =
    rowCount > 1 && reportedKey === 'last' && source.connector.writer?.reportsFirstKey ? undefined : key;
  if (!columns || returning.isHidden) return { ...finished(command), rowCount, generatedKey };
  async function* batches(): Batches {
    try {
      yield* buffer.read(new AbortController().signal);
    } finally {
      await buffer.free();
    }
  }
  return { command, columns, rowCount, generatedKey, batches: batches(), close: () => buffer.free() };
}
