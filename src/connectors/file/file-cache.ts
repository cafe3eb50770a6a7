import type { ConnectorHost } from '../contract.js';
import type { DataFile } from './data-file.js';
import type { ReadOptions } from './options.js';
import { explainSystemError } from './system-error.js';
import { LoadContext, removeScratchFiles } from './load-context.js';

export type Load<T> = (file: DataFile, options: ReadOptions, loading: LoadContext) => Promise<T>;

interface Cached<T> {
  readonly version: string;
  readonly value: T;
  readonly scratchFiles: readonly string[];
}

const MAX_ENTRIES = 20_000;

/** Caches the result of loading a file with a set of options, until the file changes. */
export class FileCache<T> {
  private readonly entries = new Map<string, Cached<T>>();
  private readonly loading = new Map<string, Promise<unknown>>();
  private readonly removals = new Set<NodeJS.Timeout>();

  /** @param graceMs How long a running query may still need the scratch files of an outdated entry. */
  constructor(
    private readonly host: ConnectorHost,
    private readonly load: Load<T>,
    private readonly graceMs: number,
  ) {}

  async get(file: DataFile, options: ReadOptions, signal: AbortSignal): Promise<T> {
    const key = JSON.stringify([file.name, { ...options, types: undefined }]);
    // Waits for another query's load of this file, but does not share its promise, which fails if that
    // query is cancelled.
    for (let other; (other = this.loading.get(key));) await settled(other, signal);
    signal.throwIfAborted();
    const cached = this.entries.get(key);
    this.entries.delete(key);
    if (cached?.version === file.version) {
      this.entries.set(key, cached);
      return cached.value;
    }
    if (cached) this.retire(cached);
    const loaded = this.fill(key, file, options, signal).finally(() => this.loading.delete(key));
    this.loading.set(key, loaded);
    return loaded;
  }

  close(): void {
    this.removals.forEach(clearTimeout);
    this.entries.clear();
  }

  private async fill(key: string, file: DataFile, options: ReadOptions, signal: AbortSignal): Promise<T> {
    const loading = new LoadContext(this.host, signal);
    const { scratchFiles } = loading;
    try {
      const value = await this.load(file, options, loading);
      this.entries.set(key, { version: file.version, value, scratchFiles });
      for (const [oldest, entry] of this.entries) {
        if (this.entries.size <= MAX_ENTRIES) break;
        this.entries.delete(oldest);
        this.retire(entry);
      }
      return value;
    } catch (error) {
      await removeScratchFiles(scratchFiles, this.host);
      signal.throwIfAborted();
      throw explainSystemError(error, file.name);
    }
  }

  private retire({ scratchFiles }: Cached<T>): void {
    if (scratchFiles.length === 0) return;
    const timer = setTimeout(() => {
      this.removals.delete(timer);
      void removeScratchFiles(scratchFiles, this.host);
    }, this.graceMs);
    this.removals.add(timer.unref());
  }
}

function settled(work: Promise<unknown>, signal: AbortSignal): Promise<void> {
  signal.throwIfAborted();
  return new Promise((resolve) => {
    const finish = (): void => {
      signal.removeEventListener('abort', finish);
      resolve();
    };
    signal.addEventListener('abort', finish);
    work.then(finish, finish);
  });
}
