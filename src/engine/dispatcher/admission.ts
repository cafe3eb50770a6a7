import { Pacer } from './pacer.js';

/** Holds queries back while `max_concurrent_queries` are running. First come, first served. */
export class Admission {
  readonly pacer = new Pacer();
  private readonly waiting = new Set<() => void>();

  constructor(private free: number) {}

  get hasRoom(): boolean {
    return this.free > 0;
  }

  async admit<T>(work: () => Promise<T>, signal: AbortSignal): Promise<T> {
    signal.throwIfAborted();
    if (this.free > 0) this.free--;
    else await this.wait(signal);
    this.pacer.begin(signal);
    try {
      return await work();
    } finally {
      this.pacer.end(signal);
      const [next] = this.waiting;
      if (next) next();
      else this.free++;
    }
  }

  private wait(signal: AbortSignal): Promise<void> {
    return new Promise((resolve, reject) => {
      const leave = (): void => {
        this.waiting.delete(leave);
        signal.removeEventListener('abort', leave);
        if (signal.aborted) reject(signal.reason as Error);
        else resolve();
      };
      this.waiting.add(leave);
      signal.addEventListener('abort', leave);
    });
  }
}
