import { LRUCache } from 'lru-cache';
import { parseJson } from '../../sql/values/json.js';
import { countUsage, type HttpClient } from '../http/http-client.js';
import type { Lookup } from './build-request.js';
import { PageFetcher, type Page, type PageContext } from './page-fetcher.js';
import type { Endpoint } from './rest-table.js';

interface Entry {
  readonly texts: readonly string[];
  /** Infinity once the last page is in. */
  readonly rows: number;
  /** What was said of these pages, and holds for each of their readers. */
  readonly notices: readonly Parameters<PageContext['notice']>[];
}

/**
 * Pages from the cache or from the server, but never some of each: if rows came or went in between,
 * old pages followed by new ones would skip or repeat some.
 */
export class PageSource {
  private readonly cache: LRUCache<string, Entry>;

  constructor(
    readonly client: HttpClient,
    maxBytes: number,
  ) {
    this.cache = new LRUCache({ maxSize: maxBytes });
  }

  /** `mostRows` promises that the reader stops once it has so many. */
  async *pages(
    endpoint: Endpoint,
    lookup: Lookup,
    context: PageContext,
    mostRows = Infinity,
  ): AsyncGenerator<Page, void> {
    const { cache_ttl } = endpoint.definition;
    const notices = new Map<string, Entry['notices'][number]>();
    const fetched = new PageFetcher(this.client, endpoint, lookup, {
      ...context,
      notice: (...given) => {
        if (!notices.has(given[0])) context.notice(...given);
        notices.set(given[0], given);
      },
    }).pages();
    if (cache_ttl === 0) {
      yield* fetched;
      return;
    }

    const key = JSON.stringify([endpoint.name, ...lookup]);
    const cached = this.cache.get(key);
    if (cached && cached.rows >= mostRows) {
      for (const notice of cached.notices) context.notice(...notice);
      for (const text of cached.texts) {
        countUsage(context, 'cache hits');
        const node = parseJson(text);
        yield { text, rows: node.kind === 'array' ? node.items : [] };
      }
      return;
    }
    const options = {
      start: performance.now(),
      ttl: Math.ceil(cache_ttl * 1000),
      size: Buffer.byteLength(key),
    };
    const texts: string[] = [];
    let rows = 0;
    for await (const page of fetched) {
      options.size += Buffer.byteLength(page.text);
      rows += page.rows.length;
      if (options.size <= this.cache.maxSize) texts.push(page.text);
      this.cache.set(key, { texts, rows, notices: [...notices.values()] }, options);
      yield page;
    }
    this.cache.set(key, { texts, rows: Infinity, notices: [...notices.values()] }, options);
  }
}
