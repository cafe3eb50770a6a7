import pLimit from 'p-limit';
import type { Batches } from '../../connectors/contract.js';
import type { Plan, PlanOf } from '../../sql/plan.js';
import { nodesOf } from '../../sql/traverse.js';
import { streamsThrough, streamThrough } from '../executor/stream-through.js';
import type { Workspace } from '../executor/workspace.js';
import type { FragmentReader } from './fragment-reader.js';

export function fragmentsOf(plan: Plan): PlanOf<'fragment'>[] {
  return nodesOf(plan).filter((node) => node.kind === 'fragment');
}

export async function* dispatch(
  plan: Plan,
  reader: FragmentReader,
  workspace: Workspace,
  signal: AbortSignal,
): Batches {
  if (streamsThrough(plan))
    return yield* streamThrough(plan, (fragment) => reader.read(fragment, fragment.plan, signal));
  workspace.write(plan);
  const fragments = fragmentsOf(plan);
  try {
    if (fragments.length > 1)
      await reader.reserve((name) => fragments.filter((each) => each.connector === name).length > 1);
    const failed = new AbortController();
    const both = AbortSignal.any([signal, failed.signal]);
    const limit = pLimit(8);
    await Promise.all(
      fragments.map((fragment) =>
        limit(async () => {
          await workspace.stage(fragment, reader.read(fragment, fragment.plan, both));
          await reader.finish(fragment);
        }).catch((error: unknown) => failed.abort(error)),
      ),
    );
    both.throwIfAborted();
    yield* workspace.run(plan, signal);
  } finally {
    await Promise.all([reader.close(), workspace.close()]);
  }
}
