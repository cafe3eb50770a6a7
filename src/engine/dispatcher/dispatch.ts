import type { Batches, Connector } from '../../connectors/contract.js';
import { rowsToBatch } from '../../sql/arrow/encode.js';
import { present } from '../../sql/errors.js';
import { outputColumns } from '../../sql/plan/plan.js';
import type { LocalDatabase } from '../executor/local-database.js';
import { constantRows, streamsThrough, streamThrough } from '../executor/stream-through.js';
import { LocalExecutor } from '../executor/local-executor.js';
import type { QueryPlan } from '../planner/planner.js';
import { hasSourceCalls } from '../planner/rules/isolate-source-calls.js';
import { fillEarlyLimit, findEarlyLimit } from './early-limit.js';
import type { FragmentReader } from './fragment-reader.js';
import { Schedule } from './schedule.js';
import { SourceCalls } from './source-calls.js';

export interface Dispatch {
  readonly connector: (name: string) => Connector;
  readonly database: () => Promise<LocalDatabase>;
  readonly reader: FragmentReader;
  readonly signal: AbortSignal;
}

function sourceCalls({ connector, reader, signal }: Dispatch): SourceCalls {
  return new SourceCalls(({ function: { connector: name = '', name: called }, args }) => ({
    function: present(
      connector(name).functions?.find(
        (each) => each.name === called && each.parameters.length === args.length,
      ),
    ),
    context: reader.contextFor(name, signal, () => undefined),
  }));
}

async function stageFragments(
  { remainder, fragments }: QueryPlan,
  executor: LocalExecutor,
  { connector, reader, signal }: Dispatch,
): Promise<void> {
  const [only, other] = fragments.keys();
  const limit = findEarlyLimit(remainder);
  if (limit && only && !other)
    return fillEarlyLimit(limit, only, reader.read(only, only.plan, signal), executor, signal);
  // A fragment that takes keys may be read in several batches.
  const reads = (name: string): number =>
    [...fragments].reduce(
      (sum, [fragment, flows]) => sum + (fragment.connector === name ? 1 + flows.length : 0),
      0,
    );
  await reader.reserve((name) => reads(name) > 1);
  await new Schedule(fragments, connector, reader, executor, signal).run();
}

/** Runs a plan. Every connection is back in its pool before the remainder starts. */
export async function* dispatch(plan: QueryPlan, parts: Dispatch): Batches {
  const { remainder } = plan;
  const { reader, signal } = parts;
  const known = constantRows(remainder);
  if (known || streamsThrough(remainder)) {
    if (!known) yield* streamThrough(remainder, (fragment) => reader.read(fragment, fragment.plan, signal));
    else if (known.length > 0) yield rowsToBatch(outputColumns(remainder), known);
    return;
  }
  const calls = sourceCalls(parts);
  const executor = new LocalExecutor(parts.database, parts.connector, (call) => calls.lookupFor(call));
  try {
    executor.write(remainder);
    await stageFragments(plan, executor, parts);
    if (hasSourceCalls(remainder)) await calls.answer(remainder, executor, signal);
    yield* executor.run(remainder, signal);
  } finally {
    calls.close();
    await Promise.all([reader.close(), executor.close()]);
  }
}
