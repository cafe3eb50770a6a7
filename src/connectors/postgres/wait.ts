export interface TimeLimit {
  /** 0 is no limit. */
  readonly seconds: number;
  timedOut(): Error;
}

/** A longer timer would fire at once. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Stops waiting for `work` on an abort or a timeout. Stopping the work itself is left to the caller. */
export function waitFor<T>(work: Promise<T>, signal: AbortSignal, limit?: TimeLimit): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  let abort = (): void => undefined;
  return new Promise<T>((resolve, reject) => {
    abort = () => reject(signal.reason as Error);
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort);
    if (limit && limit.seconds > 0) {
      timer = setTimeout(() => reject(limit.timedOut()), Math.min(limit.seconds * 1000, LONGEST_TIMER_MS));
    }
    work.then(resolve, reject);
  }).finally(() => {
    clearTimeout(timer);
    signal.removeEventListener('abort', abort);
  });
}
