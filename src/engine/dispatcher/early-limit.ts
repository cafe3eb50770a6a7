/** A LIMIT over a local filter stops its source as soon as enough rows have passed. */
import { Readable } from 'node:stream';
import type { RecordBatch } from 'apache-arrow';
import type { Batches } from '../../connectors/contract.js';
import type { Plan, PlanOf } from '../../sql/plan/nodes.js';
import { expressionsOf, hasSubquery } from '../../sql/plan/traverse.js';
import type { LocalExecutor } from '../executor/local-executor.js';
import { limited } from '../executor/stream-through.js';
import { hasSourceCalls } from '../planner/rules/isolate-source-calls.js';

/**
 * A batch with fewer rows is probably one page of an API. It is filtered at once, since the next page costs a
 * request.
 */
const LARGE_BATCH = 1024;
const MOST_ROWS_AT_ONCE = 250_000;

function testsRowByRow(plan: Plan): boolean {
  if (plan.kind === 'fragment') return true;
  return (
    (plan.kind === 'filter' || plan.kind === 'project') &&
    !expressionsOf(plan).some(hasSubquery) &&
    testsRowByRow(plan.input)
  );
}

export function findEarlyLimit(plan: Plan): PlanOf<'limit'> | undefined {
  if (plan.kind === 'project') return findEarlyLimit(plan.input);
  return plan.kind === 'limit' &&
    plan.count !== undefined &&
    testsRowByRow(plan.input) &&
    !hasSourceCalls(plan)
    ? plan
    : undefined;
}

/** Gathers batches into ever larger groups, so that a long search for matching rows takes few DuckDB statements. */
async function* grouped(batches: Batches): AsyncGenerator<RecordBatch[]> {
  let [group, rows, enough]: [RecordBatch[], number, number] = [[], 0, 0];
  for await (const batch of batches) {
    group.push(batch);
    rows += batch.numRows;
    if (rows < enough && batch.numRows >= LARGE_BATCH) continue;
    yield group;
    [group, rows, enough] = [[], 0, Math.min(rows * 2, MOST_ROWS_AT_ONCE)];
  }
  if (group.length > 0) yield group;
}

export async function fillEarlyLimit(
  limit: PlanOf<'limit'>,
  fragment: PlanOf<'fragment'>,
  batches: Batches,
  executor: LocalExecutor,
  signal: AbortSignal,
): Promise<void> {
  async function* passing(): Batches {
    for await (const group of grouped(batches)) {
      await executor.stage(fragment, Readable.from(group));
      yield* executor.run(limit.input, signal);
    }
  }
  await executor.replace(limit, limited(passing(), limit));
}
