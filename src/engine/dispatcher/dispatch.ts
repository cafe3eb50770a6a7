import type { Batches, Connector } from '../../connectors/contract.js';
import { rowsToBatch } from '../../sql/arrow/encode.js';
import { outputColumns } from '../../sql/plan.js';
import { constantRows, streamsThrough, streamThrough } from '../executor/stream-through.js';
import type { Workspace } from '../executor/workspace.js';
import type { QueryPlan } from '../planner/planner.js';
import type { FragmentReader } from './fragment-reader.js';
import { Schedule } from './schedule.js';

export interface Dispatch {
  readonly connector: (name: string) => Connector;
  readonly reader: FragmentReader;
  readonly workspace: Workspace;
  readonly signal: AbortSignal;
}

/** Runs a plan. Every connection is back in its pool before the remainder starts. */
export async function* dispatch(
  { remainder, fragments }: QueryPlan,
  { connector, reader, workspace, signal }: Dispatch,
): Batches {
  const known = constantRows(remainder);
  if (known || streamsThrough(remainder)) {
    if (!known) yield* streamThrough(remainder, (fragment) => reader.read(fragment, fragment.plan, signal));
    else if (known.length > 0) yield rowsToBatch(outputColumns(remainder), known);
    return;
  }
  workspace.write(remainder);
  try {
    // A fragment that takes keys may be read in several batches.
    const reads = (name: string): number =>
      [...fragments].reduce(
        (sum, [fragment, routes]) => sum + (fragment.connector === name ? 1 + routes.length : 0),
        0,
      );
    await reader.reserve((name) => reads(name) > 1);
    await new Schedule(fragments, connector, reader, workspace, signal).run();
    yield* workspace.run(remainder, signal);
  } finally {
    await Promise.all([reader.close(), workspace.close()]);
  }
}
