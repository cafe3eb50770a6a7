import { SqlState } from '../../sql/errors.js';
import type { EngineConfig } from '../interface.js';
import { overLimit } from '../parser/text-limits.js';
import { TimeSlicer } from './time-slicer.js';

/** Holds queries back while `max_concurrent_queries` are running. First come, first served. */
export class Admission {
  readonly slicer = new TimeSlicer();
  running = 0;
  private readonly waiting = new Set<() => void>();

  constructor(private config: Pick<EngineConfig, 'dispatcher' | 'limits'>) {}

  get hasRoom(): boolean {
    return this.running < this.config.dispatcher.max_concurrent_queries;
  }

  get queueLength(): number {
    return this.waiting.size;
  }

  reconfigure(config: EngineConfig): void {
    this.config = config;
    this.callNext();
  }

  async admit<T>(work: () => Promise<T>, signal: AbortSignal): Promise<T> {
    signal.throwIfAborted();
    if (this.hasRoom) this.running++;
    else await this.wait(signal);
    this.slicer.begin(signal);
    try {
      return await work();
    } finally {
      this.slicer.end(signal);
      this.running--;
      this.callNext();
    }
  }

  private callNext(): void {
    for (const next of this.waiting) {
      if (!this.hasRoom) return;
      this.running++;
      next();
    }
  }

  private wait(signal: AbortSignal): Promise<void> {
    const { limits } = this.config;
    if (this.waiting.size >= limits.max_queue_length)
      throw overLimit(
        'nirv is busy: the number of waiting statements',
        'max_queue_length',
        limits,
        SqlState.configurationLimitExceeded,
      );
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
