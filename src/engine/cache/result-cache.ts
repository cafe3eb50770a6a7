/** Whole results of recent queries, for connectors that have a `cache_ttl`. */
import { createHash } from 'node:crypto';
import type { Data, RecordBatch } from 'apache-arrow';
import { LRUCache } from 'lru-cache';
import type { Batches } from '../../connectors/contract.js';
import { identityOf } from '../../sql/plan/identity.js';
import type { Expression, Plan } from '../../sql/plan/nodes.js';
import { expressionsOf, hasVolatile, nodesOf, operandsOf } from '../../sql/plan/traverse.js';
import { requestBehind } from '../catalog/describe-table.js';
import type { Load, Notice } from '../interface.js';
import type { BindContext } from '../planner/binder/environment.js';
import type { Source, Sources } from '../sources/sources.js';

/** One result may take this share of the cache. */
const LARGEST_SHARE = 1 / 4;
/** The estimated bytes of the JavaScript objects around one column's buffers. */
const COLUMN_BYTES = 512;

export interface CachedResult {
  readonly batches: readonly RecordBatch[];
  readonly notices: readonly Notice[];
}

interface Entry extends CachedResult {
  readonly sources: readonly Source[];
}

/** One query's slot in the cache, full or empty. */
export interface CachePlace {
  readonly found?: CachedResult;
  /** Passes the batches on, and keeps them with the notices if they are read to their end. */
  fill(batches: Batches, notices: readonly Notice[]): Batches;
}

function connectorsCalledIn(expression: Expression): string[] {
  const own = expression.kind === 'call' ? (expression.function.connector ?? []) : [];
  return [own, ...operandsOf(expression).map(connectorsCalledIn)].flat();
}

/** A column may be a view of a larger buffer, all of which it keeps alive. */
function newBytes(data: Data, counted: Set<ArrayBufferLike>): number {
  let bytes = COLUMN_BYTES;
  for (const view of [data.values, data.valueOffsets, data.nullBitmap] as (ArrayBufferView | undefined)[]) {
    if (!view || counted.has(view.buffer)) continue;
    counted.add(view.buffer);
    bytes += view.buffer.byteLength;
  }
  return data.children.reduce((sum, child) => sum + newBytes(child, counted), bytes);
}

export class ResultCache {
  private readonly entries: LRUCache<string, Entry>;
  private readonly largest: number;
  /** When each type of connector was last written to, on the clock of `performance.now`. */
  private readonly written = new Map<string, number>();

  private readonly counts = { hits: 0, misses: 0 };

  constructor(megabytes: number) {
    const maxSize = Math.max(1, Math.round(megabytes * 1e6));
    this.entries = new LRUCache({ maxSize, ttlResolution: 0 });
    this.largest = maxSize * LARGEST_SHARE;
  }

  get figures(): Load['cache'] {
    return { ...this.counts, bytes: this.entries.calculatedSize };
  }

  /**
   * The plan's slot, or undefined when its result may not be kept. The key is the bound plan, which includes its
   * parameters, the current time if it reads that, and the user's filters and masks. The time zone is added, because
   * a source's views run in it.
   */
  placeFor(
    plan: Plan,
    all: Sources,
    { user, zone }: Pick<BindContext, 'user' | 'zone'>,
  ): CachePlace | undefined {
    if (!all.all.some(({ cacheSeconds }) => cacheSeconds > 0)) return undefined;
    const scans = nodesOf(plan).filter((node) => node.kind === 'scan');
    const called = nodesOf(plan).flatMap(expressionsOf).flatMap(connectorsCalledIn);
    const sources = [...scans.map(({ connector }) => connector), ...called].map((name) => all.get(name));
    const seconds = Math.min(...sources.map(({ cacheSeconds }) => cacheSeconds));
    if (sources.length === 0 || seconds === 0 || hasVolatile(plan)) return undefined;

    const parts = [user, zone.name, identityOf(plan), called, scans.map(({ table }) => requestBehind(table))];
    const key = createHash('sha256').update(JSON.stringify(parts)).digest('base64');
    const found = this.entries.get(key);
    this.counts[found ? 'hits' : 'misses']++;
    return {
      found,
      fill: (batches, notices) => this.fill(key, batches, { sources, notices }, seconds),
    };
  }

  /**
   * Drops every result from a connector of the written source's type, since two connectors may lead to one database.
   */
  dropAfterWrite({ type }: Source): void {
    this.written.set(type, performance.now());
    for (const [key, { sources }] of [...this.entries])
      if (sources.some((source) => source.type === type)) this.entries.delete(key);
  }

  private async *fill(key: string, given: Batches, entry: Omit<Entry, 'batches'>, seconds: number): Batches {
    const start = performance.now();
    const counted = new Set<ArrayBufferLike>();
    const batches: RecordBatch[] = [];
    let size = COLUMN_BYTES;
    for await (const batch of given) {
      if (size <= this.largest) size += newBytes(batch.data, counted);
      if (size <= this.largest) batches.push(batch);
      else {
        batches.length = 0;
        counted.clear();
      }
      yield batch;
    }
    // A result's age counts from when the sources were asked, not from when it was complete.
    const ttl = Math.floor(seconds * 1000 - (performance.now() - start));
    const outdated = entry.sources.some(({ type }) => (this.written.get(type) ?? -1) >= start);
    if (size <= this.largest && ttl > 0 && !outdated)
      this.entries.set(key, { ...entry, batches }, { size, ttl });
  }
}
