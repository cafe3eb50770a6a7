import { setMaxListeners } from 'node:events';

/**
 * The items of many streams, with `width` of them at work at once, in an order that does not depend on
 * timing. A stream is asked for an item only while the reader waits for one. Whatever is still at work
 * when the reader leaves is aborted.
 */
export async function* interleave<T>(
  starts: readonly ((signal: AbortSignal) => AsyncIterator<T>)[],
  width: number,
  parent: AbortSignal,
): AsyncGenerator<T> {
  const stop = new AbortController();
  const follow = (): void => stop.abort(parent.reason);
  setMaxListeners(0, stop.signal);
  parent.throwIfAborted();
  parent.addEventListener('abort', follow);
  const queue: { stream: AsyncIterator<T>; result: Promise<IteratorResult<T>> }[] = [];
  const ask = (stream: AsyncIterator<T>): void => {
    const result = stream.next();
    result.catch((error: unknown) => stop.abort(error));
    queue.push({ stream, result });
  };
  try {
    for (let started = 0; ;) {
      stop.signal.throwIfAborted();
      for (const start of starts.slice(started, started + width - queue.length)) {
        ask(start(stop.signal));
        started++;
      }
      const head = queue.shift();
      if (!head) return;
      const result = await head.result;
      if (result.done) continue;
      yield result.value;
      ask(head.stream);
    }
  } finally {
    parent.removeEventListener('abort', follow);
    stop.abort();
    await Promise.allSettled(queue.map(({ result }) => result));
  }
}
