import type { EngineThread } from './engine-thread.js';

/** What a Database shares with its statements. */
export class ConnectionState {
  open = true;
  safeIntegers = false;
  iterators = 0;

  constructor(
    readonly thread: EngineThread,
    readonly log: (sql: string) => void,
  ) {}

  checkOpen(): void {
    if (!this.open) throw new TypeError('The database connection is not open');
  }

  checkNotIterating(): void {
    if (this.iterators > 0) throw new TypeError('This database connection is busy executing a query');
  }
}
