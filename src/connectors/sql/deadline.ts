/** Time limits on waiting for a source. */
import { NirvError, SqlState } from '../../sql/errors.js';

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

/** One statement's life: it ends when its caller aborts, or at the connector's `query_timeout`. */
export class StatementDeadline {
  private readonly controller = new AbortController();
  private readonly timer: NodeJS.Timeout | undefined;
  private readonly follow = (): void => this.controller.abort(this.caller.reason);
  readonly signal: AbortSignal = this.controller.signal;

  constructor(
    source: string,
    seconds: number,
    private readonly caller: AbortSignal,
  ) {
    caller.throwIfAborted();
    caller.addEventListener('abort', this.follow);
    this.timer = afterSeconds(seconds, () => {
      const message = `canceling statement: source "${source}" took longer than ${seconds} s`;
      const hint = 'Raise timeout_config.query_timeout for this connector.';
      this.controller.abort(new NirvError(SqlState.queryCanceled, message, { hint }));
    })?.unref();
  }

  clear(): void {
    clearTimeout(this.timer);
    this.caller.removeEventListener('abort', this.follow);
  }
}
