/** Time limits on waiting for a source. */

const LONGEST_TIMER = 2 ** 31 - 1;

/** As in the config, 0 seconds is no limit. */
export function afterSeconds(seconds: number, expire: () => void): NodeJS.Timeout | undefined {
  return seconds > 0 ? setTimeout(expire, Math.min(seconds * 1000, LONGEST_TIMER)) : undefined;
}

/** Whether the promise settled, either way, in time. */
export function settlesWithin(promise: Promise<unknown>, seconds: number): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = afterSeconds(seconds, () => resolve(false));
    const settled = (): void => {
      clearTimeout(timer);
      resolve(true);
    };
    promise.then(settled, settled);
  });
}

/** The promise's outcome, or the signal's reason as soon as it aborts. The work itself goes on. */
export function unlessAborted<T>(promise: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason as Error);
    if (signal.aborted) abort();
    else signal.addEventListener('abort', abort);
    void promise.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}
