/** The order in which fragments run: likely small ones first, so that their keys can narrow the large ones. */
import pLimit from 'p-limit';
import type { Batches, Connector } from '../../connectors/contract.js';
import type { Plan } from '../../sql/plan/nodes.js';
import { nodesOf } from '../../sql/plan/traverse.js';
import type { LocalExecutor } from '../executor/local-executor.js';
import { domainSize, estimateRows, FEW_ROWS, tableRows } from '../planner/estimates.js';
import type { Donor, Fragment, KeyFlow } from '../planner/key-flows.js';
import { FewKeys } from './few-keys.js';
import type { FragmentReader } from './fragment-reader.js';
import { KeySets, MOST_KEYS, type KeySet } from './key-sets.js';
import { LARGEST_SHARE, narrow, type Narrowing } from './narrowing.js';

const CONCURRENT_FRAGMENTS = 8;
/**
 * A filtered fragment is ranked as if it had this many times fewer rows, since filters often keep far fewer than
 * estimated.
 */
const FILTER_OPTIMISM = 20;
/**
 * A trial read fetches a few rows to learn whether a fragment is small. It moves at most this share of the largest
 * table involved.
 */
const TRIAL_SHARE = 1 / 500;
const LARGEST_DONOR_RATIO = 10;

interface Task {
  readonly fragment: Fragment;
  readonly flows: readonly KeyFlow[];
  /** The other fragments whose rows could narrow it. */
  readonly suppliers: readonly Fragment[];
  state: 'pending' | 'running' | 'done';
  narrowing: Narrowing;
  /** The key sets that `narrowing` was made from. */
  keySets: readonly (KeySet | undefined)[];
  arrived: number;
  /** A trial read has shown that its filters keep many rows. */
  provedLarge: boolean;
}

function isFiltered({ plan }: Fragment): boolean {
  return nodesOf(plan).some(({ kind }) => kind !== 'scan' && kind !== 'project' && kind !== 'union');
}

/** A fragment's place in the queue. A lower rank runs earlier. */
export function rankOf(fragment: Fragment, share: number): number {
  return (estimateRows(fragment) * share) / (isFiltered(fragment) ? FILTER_OPTIMISM : 1);
}

function suppliersOf(fragment: Fragment, flows: readonly KeyFlow[]): Fragment[] {
  const donors = new Set<Donor>(flows.map(({ from }) => from.donor));
  for (const donor of donors) for (const { other } of donor.links) donors.add(other.donor);
  return [...new Set([...donors].flatMap(({ fragments }) => fragments))].filter((each) => each !== fragment);
}

export class Schedule {
  private readonly tasks: ReadonlyMap<Fragment, Task>;
  private readonly failed = new AbortController();
  private readonly signal: AbortSignal;
  private readonly few = new FewKeys();
  private readonly keySets: KeySets;
  private readonly turns = pLimit(CONCURRENT_FRAGMENTS);
  private readonly started: Promise<void>[] = [];
  private changed = false;
  private wake?: () => void;

  constructor(
    flows: ReadonlyMap<Fragment, readonly KeyFlow[]>,
    private readonly connector: (name: string) => Connector,
    private readonly reader: FragmentReader,
    private readonly executor: LocalExecutor,
    signal: AbortSignal,
  ) {
    this.signal = AbortSignal.any([signal, this.failed.signal]);
    this.keySets = new KeySets(executor, this.few, (donor) => this.isReady(donor), this.signal);
    this.tasks = new Map(
      [...flows].map(([fragment, own]) => {
        const narrowing = { reads: [fragment.plan], share: 1, notes: [] };
        return [
          fragment,
          {
            fragment,
            flows: own,
            suppliers: suppliersOf(fragment, own),
            state: 'pending',
            narrowing,
            keySets: [],
            arrived: 0,
            provedLarge: false,
          },
        ];
      }),
    );
  }

  /** Stages every fragment. After a failure it stops the others, and waits until they have stopped. */
  async run(): Promise<void> {
    try {
      while (!this.signal.aborted && [...this.tasks.values()].some(({ state }) => state !== 'done')) {
        this.changed = false;
        const pending = [...this.tasks.values()].filter(({ state }) => state === 'pending');
        for (const task of pending) await this.gatherKeys(task);
        // A fragment that finished while keys were being gathered may have better keys, so they are gathered again
        // first.
        if (!this.hasChanged())
          for (const task of pending.filter((each) => !this.waits(each))) this.start(task);
        if (!this.hasChanged()) await new Promise<void>((resolve) => (this.wake = resolve));
      }
    } catch (error) {
      this.failed.abort(error);
    }
    await Promise.all(this.started);
    this.signal.throwIfAborted();
  }

  private hasChanged(): boolean {
    return this.changed;
  }

  private notify(): void {
    this.changed = true;
    this.wake?.();
  }

  private isReady({ fragments }: Donor): boolean {
    return fragments.every((fragment) => this.tasks.get(fragment)?.state === 'done');
  }

  private async gatherKeys(task: Task): Promise<void> {
    const { fragment, flows } = task;
    const keySets: (KeySet | undefined)[] = [];
    for (const { from } of flows)
      keySets.push(
        this.isReady(from.donor)
          ? await this.keySets.read(from, tableRows(fragment) * LARGEST_DONOR_RATIO)
          : undefined,
      );
    if (keySets.every((keys, index) => keys === task.keySets[index])) return;
    const found = flows.flatMap((flow, index) => (keySets[index] ? [[flow, keySets[index]] as const] : []));
    Object.assign(task, { keySets, narrowing: narrow(fragment, this.connector(fragment.connector), found) });
  }

  private rank({ fragment, narrowing: { share }, provedLarge }: Task): number {
    return provedLarge ? tableRows(fragment) * share : rankOf(fragment, share);
  }

  private suppliers(task: Task): Task[] {
    return task.suppliers
      .flatMap((fragment) => this.tasks.get(fragment) ?? [])
      .filter(({ state }) => state !== 'done');
  }

  /**
   * The task goes on waiting for a running fragment's keys only while that fragment is expected to have at most this
   * many rows.
   */
  private patience({ fragment, narrowing }: Task): number {
    if (nodesOf(fragment.plan).some((node) => node.kind === 'scan' && node.table.needsKeys)) return Infinity;
    return Math.min(MOST_KEYS * 2, (tableRows(fragment) * narrowing.share) / 2);
  }

  /**
   * Whether `other` is an unfiltered table that, by the statistics, has every key of the task's. Its keys would then
   * narrow nothing.
   */
  private coversKeys(other: Task, { fragment, flows }: Task): boolean {
    if (isFiltered(other.fragment) || other.suppliers.some((each) => each !== fragment)) return false;
    const direct = flows.filter(({ from }) => from.donor.plan === other.fragment && !from.bound);
    return (
      direct.length === flows.length &&
      direct.every(
        ({ key, from }) =>
          (domainSize(other.fragment, from.key) ?? 0) >= (domainSize(fragment, key) ?? Infinity),
      )
    );
  }

  /**
   * Whether the task should wait for keys. It waits only for fragments that are running or rank lower, so some
   * fragment can always start.
   */
  private waits(task: Task): boolean {
    if (tableRows(task.fragment) * task.narrowing.share <= FEW_ROWS) return false;
    return this.suppliers(task).some((other) => {
      if (this.coversKeys(other, task)) return false;
      if (other.state === 'running') return Math.max(other.arrived, this.rank(other)) <= this.patience(task);
      return (this.rank(other) - this.rank(task) || other.fragment.id - task.fragment.id) < 0;
    });
  }

  /**
   * The number of rows for a trial read, or undefined for none. When two filtered fragments could each narrow the
   * other, a trial read checks the estimate that made this one go first.
   */
  private trialRows(task: Task): number | undefined {
    const { fragment, narrowing, provedLarge } = task;
    const rivals = this.suppliers(task).filter(
      (other) => other.state === 'pending' && isFiltered(other.fragment),
    );
    const untried = rivals.filter((other) => !other.provedLarge).map((other) => tableRows(other.fragment));
    const stopsEarly = nodesOf(fragment.plan).every(({ kind }) =>
      ['scan', 'filter', 'project', 'join'].includes(kind),
    );
    const share = Math.ceil(Math.max(tableRows(fragment), ...untried) * TRIAL_SHARE);
    // If the other join inputs are known to be large, the trial read only needs `FEW_ROWS` rows.
    const rows = untried.length > 0 ? share : Math.min(share, FEW_ROWS);
    const pays =
      untried.length > 0 || rivals.some((other) => tableRows(other.fragment) < tableRows(fragment));
    const isWhole = narrowing.share >= LARGEST_SHARE && narrowing.reads.length === 1;
    return pays &&
      stopsEarly &&
      !provedLarge &&
      isFiltered(fragment) &&
      isWhole &&
      rows >= 100 &&
      rows < tableRows(fragment)
      ? rows
      : undefined;
  }

  private start(task: Task): void {
    const trial = this.trialRows(task);
    task.state = 'running';
    const staged = this.turns(() => this.stage(task, trial)).catch((error: unknown) =>
      this.failed.abort(error),
    );
    this.started.push(staged.finally(() => this.notify()));
  }

  private async stage(task: Task, trial: number | undefined): Promise<void> {
    const { fragment, narrowing } = task;
    this.signal.throwIfAborted();
    const limited = narrowing.reads.map((input): Plan => ({
      kind: 'limit',
      input,
      count: BigInt((trial ?? 0) + 1),
      offset: 0n,
    }));
    const isTrial =
      trial !== undefined &&
      limited.every((plan) => this.connector(fragment.connector).offer?.(plan).answer === 'exact');
    const batches = this.read(task, isTrial ? limited : narrowing.reads);
    const rows = await this.executor.stage(fragment, this.few.note(fragment, batches));
    const { notes } = this.reader.report(fragment);
    if (isTrial && rows > trial) {
      notes.push(`a trial read found over ${trial} rows`);
      return void Object.assign(task, { state: 'pending', provedLarge: true, arrived: 0 });
    }
    notes.push(...narrowing.notes);
    await this.reader.finish(fragment);
    task.state = 'done';
  }

  private async *read(task: Task, plans: readonly Plan[]): Batches {
    for (const plan of plans) {
      for await (const batch of this.reader.read(task.fragment, plan, this.signal)) {
        const before = task.arrived;
        task.arrived += batch.numRows;
        const outlasted = (other: Task): boolean =>
          other.state === 'pending' && before <= this.patience(other) && task.arrived > this.patience(other);
        if ([...this.tasks.values()].some(outlasted)) this.notify();
        yield batch;
      }
    }
  }
}
