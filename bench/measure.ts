import type { Contender } from './workload.js';

export interface Timing {
  readonly contender: Contender;
  /** Milliseconds, least first. */
  readonly times: readonly number[];
  readonly median: number;
}

/** Contenders take turns, so that a slow spell of the machine falls on them all. Every result is checked. */
export async function measure(contenders: readonly Contender[], rounds: number): Promise<Timing[]> {
  for (const contender of contenders) await time(contender);
  const times = contenders.map((): number[] => []);
  for (let round = 0; round < rounds; round++) {
    for (const [index, contender] of contenders.entries()) times[index].push(await time(contender));
  }
  return contenders.map((contender, index) => {
    const sorted = times[index].sort((a, b) => a - b);
    return { contender, times: sorted, median: (sorted[(rounds - 1) >> 1] + sorted[rounds >> 1]) / 2 };
  });
}

async function time(contender: Contender): Promise<number> {
  const start = performance.now();
  const result = await contender.run();
  const elapsed = performance.now() - start;
  contender.check(result);
  return elapsed;
}
