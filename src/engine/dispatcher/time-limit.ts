import { NirvError, SqlState } from '../../sql/errors.js';
import { newController, type SpareControllers } from '../../sql/runtime/spare-controllers.js';

const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** An abort signal that follows its parents, and also fires once the work has used up its time. */
export class TimeLimit {
  private readonly controller: AbortController;
  private readonly unlink: (() => void)[];
  private left: number;

  /** 0 seconds is no limit. */
  constructor(
    parents: readonly (AbortSignal | undefined)[],
    seconds: number,
    private readonly timedOut: () => NirvError,
    private spares?: SpareControllers,
  ) {
    this.controller = spares?.take() ?? newController();
    this.left = seconds > 0 ? seconds * 1000 : Infinity;
    this.unlink = parents.map((parent) => {
      const follow = (): void => this.abort(parent?.reason);
      if (parent?.aborted) follow();
      parent?.addEventListener('abort', follow, { once: true });
      return () => parent?.removeEventListener('abort', follow);
    });
  }

  get signal(): AbortSignal {
    return this.controller.signal;
  }

  abort(reason: unknown): void {
    this.controller.abort(
      reason instanceof NirvError
        ? reason
        : new NirvError(SqlState.queryCanceled, 'canceling statement due to user request'),
    );
  }

  /**
   * Runs work against the limit. The clock runs only during such work, so a client that reads slowly or holds a
   * cursor uses no time.
   */
  async spend<T>(work: () => Promise<T>): Promise<T> {
    this.signal.throwIfAborted();
    const start = performance.now();
    const timer =
      this.left < LONGEST_TIMER_MS
        ? setTimeout(() => this.abort(this.timedOut()), Math.max(0, this.left))
        : undefined;
    try {
      return await work();
    } catch (error) {
      this.signal.throwIfAborted();
      throw error;
    } finally {
      clearTimeout(timer);
      this.left -= performance.now() - start;
      if (this.left <= 0) this.abort(this.timedOut());
    }
  }

  /** Passes a stream on, counting only the waits for its next item. The stream is closed however its reader stops. */
  async *metered<T>(stream: AsyncIterable<T>): AsyncGenerator<T> {
    const iterator = stream[Symbol.asyncIterator]();
    try {
      for (let next; !(next = await this.spend(() => iterator.next())).done;) yield next.value;
    } finally {
      await iterator.return?.();
    }
  }

  dispose(): void {
    for (const unlink of this.unlink) unlink();
    this.spares?.giveBack(this.controller);
    this.spares = undefined;
  }
}
