import { loopbackBytes, peakMegabytes, resetPeak } from './meters.js';

export interface Contender {
  readonly name: string;
  /** Runs before each turn, and is not timed. */
  prepare?(): Promise<unknown>;
  /** Does the work once. This is what is timed. */
  run(): Promise<unknown>;
  /** Throws unless `result`, which `run` gave, is right. */
  check(result: unknown): unknown;
  /** The process whose memory counts. */
  readonly pid?: number;
}

export interface Timing {
  readonly name: string;
  /** Milliseconds, least first. */
  readonly times: readonly number[];
  readonly median: number;
  /** It was stopped at its time cap, which is then its time. */
  readonly capped: boolean;
  readonly bytes: number;
  readonly peakMegabytes?: number;
}

/** What `run` throws when it has reached its time cap. */
export class Capped extends Error {}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/**
 * Each contender's first run is checked and not counted. Then they take turns, so that a slow spell of the
 * machine falls on them all, and every result is checked again. One that reached its cap does not run again.
 */
export async function measure(
  contenders: readonly Contender[],
  rounds: number,
  bytesMoved = loopbackBytes,
): Promise<Timing[]> {
  const turn = async (contender: Contender) => {
    await contender.prepare?.();
    if (contender.pid) resetPeak(contender.pid);
    const [before, start] = [bytesMoved(), performance.now()];
    const result = await contender.run().catch((error) => {
      if (error instanceof Capped) return error;
      throw error;
    });
    const [time, bytes] = [performance.now() - start, bytesMoved() - before];
    const peak = contender.pid && peakMegabytes(contender.pid);
    if (!(result instanceof Capped)) await contender.check(result);
    return { time, bytes, peak, capped: result instanceof Capped };
  };
  const turns = [];
  for (const contender of contenders) {
    const first = await turn(contender);
    turns.push(first.capped ? [first] : []);
  }
  const repeated = [...contenders.keys()].filter((index) => turns[index].length === 0);
  for (let round = 0; round < rounds; round++)
    for (const index of repeated) turns[index].push(await turn(contenders[index]));
  return contenders.map(({ name, pid }, index) => {
    const all = (key: string): number[] => turns[index].map((each) => each[key]);
    return {
      name,
      times: all('time').sort((a, b) => a - b),
      median: median(all('time')),
      capped: all('capped').some(Boolean),
      bytes: median(all('bytes')),
      peakMegabytes: pid && Math.max(...all('peak')),
    };
  });
}
