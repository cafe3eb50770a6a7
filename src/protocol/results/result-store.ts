/** The jobs of all listeners: bounded, expiring, and readable only by their owners. */
import { randomUUID } from 'node:crypto';
import { overLimit, type Engine } from '../../engine/index.js';
import { NirvError, SqlState } from '../../sql/errors.js';
import { Job } from './job.js';
import { PageFile, PageFolder } from './page-file.js';

const SWEEP_MS = 1000;

interface Entry {
  readonly job: Job;
  readonly pageFile: PageFile;
  readonly done: Promise<void>;
  bytes: number;
}

const STORES = new WeakMap<Engine, ResultStore>();

export class ResultStore {
  private readonly entries = new Map<string, Entry>();
  private readonly removals = new Set<Promise<void>>();
  private readonly folder: PageFolder;
  private readonly timer = setInterval(() => this.sweep(), SWEEP_MS).unref();
  private bytes = 0;
  private users = 0;

  private constructor(private readonly engine: Engine) {
    this.folder = new PageFolder(engine);
  }

  /** Each call needs a `release`. */
  static of(engine: Engine): ResultStore {
    const store = STORES.get(engine) ?? new ResultStore(engine);
    STORES.set(engine, store);
    store.users++;
    return store;
  }

  start(owner: string, sql: string, work: (job: Job) => Promise<void>): Job {
    const { limits } = this.engine.config;
    if (!this.makeRoom(() => this.entries.size < limits.max_results))
      throw overLimit('the number of results that wait to be read', 'max_results', limits);
    const id = randomUUID();
    const pageFile = new PageFile(this.folder, id);
    const job = new Job(id, owner, sql, pageFile, (bytes, mayRefuse) => this.claim(entry, bytes, mayRefuse));
    const run = async (): Promise<void> => {
      await job.run(work);
      if (job.error) this.unclaim(entry);
    };
    const entry: Entry = { job, pageFile, bytes: 0, done: Promise.resolve().then(run) };
    this.entries.set(id, entry);
    return job;
  }

  /** Another's job looks like one that has expired. With no `owner`, the caller has a proof of its own. */
  find(id: string, owner: string | undefined): Job {
    const job = this.entries.get(id)?.job;
    if (job && (owner === undefined || job.owner === owner))
      return Object.assign(job, { touchedAt: Date.now() });
    throw new NirvError(SqlState.invalidCursorName, `there is no result ${id.slice(0, 64)}`, {
      hint: 'It has expired, or another server ran it. Run the statement again.',
    });
  }

  async release(): Promise<void> {
    if (--this.users > 0) return;
    STORES.delete(this.engine);
    clearInterval(this.timer);
    for (const entry of this.entries.values())
      this.drop(entry, new NirvError(SqlState.adminShutdown, 'nirv is shutting down'));
    await Promise.all(this.removals);
    await this.folder.remove();
  }

  private claim(entry: Entry, bytes: number, mayRefuse: boolean): void {
    const { limits } = this.engine.config;
    if (!this.makeRoom(() => this.bytes + bytes <= limits.max_result_bytes) && mayRefuse)
      throw overLimit('the size of the results that wait to be read', 'max_result_bytes', limits);
    entry.bytes += bytes;
    this.bytes += bytes;
  }

  private unclaim(entry: Entry): void {
    this.bytes -= entry.bytes;
    entry.bytes = 0;
  }

  /** The oldest go first, of those that have been read or have failed. */
  private makeRoom(isEnough: () => boolean): boolean {
    for (const entry of this.entries.values()) {
      if (isEnough()) break;
      if (entry.job.hasEnded && (entry.job.isDelivered || entry.job.error)) this.drop(entry);
    }
    return isEnough();
  }

  private sweep(): void {
    const seconds = this.engine.config.limits.max_result_seconds;
    for (const entry of seconds > 0 ? this.entries.values() : []) {
      if (!entry.job.isAwaited && Date.now() - entry.job.touchedAt > seconds * 1000)
        this.drop(
          entry,
          new NirvError(SqlState.queryCanceled, `its client has not asked for it in ${seconds} s`),
        );
    }
  }

  private drop(entry: Entry, reason?: NirvError): void {
    const { job, pageFile, done } = entry;
    this.entries.delete(job.id);
    this.unclaim(entry);
    job.cancel(reason);
    const removal: Promise<void> = done
      .then(() => (this.unclaim(entry), pageFile.remove()))
      .catch(() => undefined)
      .finally(() => this.removals.delete(removal));
    this.removals.add(removal);
  }
}
