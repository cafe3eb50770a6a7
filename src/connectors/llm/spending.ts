/** Decides which inputs are worth a call, and makes those calls within the query's budget. */
import { createHash } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { LRUCache } from 'lru-cache';
import pLimit from 'p-limit';
import { NirvError, present, SqlState } from '../../sql/errors.js';
import type { Value } from '../../sql/values/value.js';
import type { ReadContext } from '../contract.js';
import { countUsage } from '../http/http-client.js';
import { sizeOf } from '../value-size.js';
import { BadAnswer } from './bad-answer.js';
import type { LlmParameters } from './parameters.js';

export type Outcome = NonNullable<Value> | BadAnswer;

export interface Work<Job> {
  readonly jobs: readonly Job[];
  /** Equal exactly for jobs that may share an answer. */
  identify(job: Job): string;
  /** Parts jobs into calls, in order. */
  group(jobs: readonly Job[]): readonly (readonly Job[])[];
  /** One outcome for each job. Throwing stops the calls that are left. */
  call(jobs: readonly Job[], context: ReadContext): Promise<readonly Outcome[]>;
}

const ENTRY_BYTES = 200;

export class Spending {
  private readonly cache?: LRUCache<string, NonNullable<Value>>;
  /**
   * By a query's `usage`, which lasts as long as it does. Whatever the cache keeps, an input has one
   * answer throughout a query: a table joined to itself must agree with itself.
   */
  private readonly queries = new WeakMap<object, Map<string, Promise<Outcome>>>();

  constructor(
    private readonly name: string,
    private readonly parameters: LlmParameters,
  ) {
    const { cache_ttl, cache_max_bytes } = parameters;
    if (cache_ttl > 0) {
      const ttl = Math.ceil(cache_ttl * 1000);
      this.cache = new LRUCache({
        ttl,
        maxSize: cache_max_bytes,
        sizeCalculation: (value) => ENTRY_BYTES + sizeOf(value),
      });
    }
  }

  async run<Job>(work: Work<Job>, context: ReadContext): Promise<Outcome[]> {
    context.signal.throwIfAborted();
    const known = this.queries.get(context.usage) ?? new Map<string, Promise<Outcome>>();
    this.queries.set(context.usage, known);
    const keyOf = (job: Job): string => createHash('sha256').update(work.identify(job)).digest('base64');
    const missing = new Map<string, Job>();
    const keys = work.jobs.map((job) => {
      const key = keyOf(job);
      const cached = known.has(key) ? undefined : this.cache?.get(key);
      if (cached !== undefined) known.set(key, Promise.resolve(cached));
      if (!known.has(key)) missing.set(key, job);
      return key;
    });
    const groups = work.group([...missing.values()]);
    // Nothing is awaited between the test and the count, so two parts of a query cannot both take the last call.
    this.checkBudget(groups.length, context);
    countUsage(context, 'calls', groups.length);
    countUsage(context, 'cache hits', keys.length - missing.size);

    const failed = new AbortController();
    const signal = AbortSignal.any([context.signal, failed.signal]);
    setMaxListeners(0, signal);
    // Each query queues here and not at the shared client, so a long one does not hold up a short one.
    const limit = pLimit(this.parameters.max_concurrent_requests);
    for (const jobs of groups) {
      const outcomes = limit(async () => {
        try {
          signal.throwIfAborted();
          return await work.call(jobs, { ...context, signal });
        } catch (error) {
          failed.abort(error);
          throw signal.reason;
        }
      });
      jobs.map(keyOf).forEach((key, index) =>
        known.set(
          key,
          outcomes.then((all) => this.keep(key, present(all[index]))),
        ),
      );
    }
    return Promise.all(keys.map((key) => present(known.get(key))));
  }

  private keep(key: string, outcome: Outcome): Outcome {
    if (!(outcome instanceof BadAnswer)) this.cache?.set(key, outcome);
    return outcome;
  }

  private checkBudget(needed: number, { usage }: ReadContext): void {
    const { max_calls_per_query } = this.parameters;
    const total = (usage.calls ?? 0) + needed;
    if (total <= max_calls_per_query) return;
    throw new NirvError(
      SqlState.programLimitExceeded,
      `source "${this.name}": the query needs at least ${total} ${total === 1 ? 'call' : 'calls'}, and max_calls_per_query is ${max_calls_per_query}`,
      {
        hint: `Narrow it with WHERE or LIMIT, or raise connectors.${this.name}.parameters.max_calls_per_query.`,
      },
    );
  }
}
