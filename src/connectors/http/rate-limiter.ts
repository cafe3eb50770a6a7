import { setTimeout } from 'node:timers/promises';
import pLimit, { type LimitFunction } from 'p-limit';
import { unlessAborted } from '../../sql/runtime/deadline.js';

export async function sleep(seconds: number, signal: AbortSignal): Promise<void> {
  await setTimeout(seconds * 1000, undefined, { signal }).catch(() => signal.throwIfAborted());
}

/** Holds all queries at one server to a number of requests at a time and a number a second. */
export class RateLimiter {
  private readonly limit: LimitFunction;
  private nextStart = 0;

  constructor(
    concurrency: number,
    private readonly perSecond = Infinity,
  ) {
    this.limit = pLimit(concurrency);
  }

  run<T>(request: () => Promise<T>, signal: AbortSignal): Promise<T> {
    const turn = this.limit(async () => {
      signal.throwIfAborted();
      // No time is booked ahead, so a cancelled query leaves no gap behind.
      for (let wait = this.remaining(); wait > 0; wait = this.remaining()) await sleep(wait, signal);
      this.pause(1 / this.perSecond);
      return request();
    });
    return unlessAborted(turn, signal);
  }

  /** No request starts for this long. */
  pause(seconds: number): void {
    this.nextStart = Math.max(this.nextStart, performance.now() + seconds * 1000);
  }

  private remaining(): number {
    return (this.nextStart - performance.now()) / 1000;
  }
}
