/** The pages of one lookup, each fetched when it is asked for. It throws unless it has given them all. */
import { createHash } from 'node:crypto';
import { NirvError, SqlState, type ErrorDetails } from '../../sql/errors.js';
import { parseJson, type JsonNode } from '../../sql/values/json.js';
import type { HttpRequest, HttpResponse } from '../http/exchange.js';
import { countUsage, HttpStatusError, type HttpClient, type HttpContext } from '../http/http-client.js';
import { argument, buildRequest, type Argument, type Lookup } from './build-request.js';
import { nodeAt, textOf } from './json-path.js';
import {
  firstPosition,
  nextPosition,
  signOfMore,
  type Paging,
  type Position,
  type Received,
} from './paging.js';
import type { Endpoint } from './rest-table.js';
import { pathParameters, requiredColumns } from './table-definition.js';

export interface Page {
  readonly rows: readonly JsonNode[];
  /** The rows as a JSON array. */
  readonly text: string;
}

const CHECK_PAGINATION = { hint: "Check the table's pagination against the API's manual." };

export class PageFetcher {
  private readonly read = { pages: 0, rows: 0 };
  private readonly digests = new Set<string>();
  /** The least that any page gave: rows added meanwhile are not owed. */
  private total = Infinity;

  constructor(
    private readonly client: HttpClient,
    private readonly endpoint: Endpoint,
    private readonly lookup: Lookup,
    private readonly context: HttpContext,
  ) {}

  /** A path with parameters that is not found has no pages at all. */
  async *pages(): AsyncGenerator<Page, void> {
    const { pagination, max_pages, path } = this.endpoint.definition;
    let request = this.requestAt(firstPosition(pagination));
    while (true) {
      this.refuseRepeat(
        request.url.href + (request.body ?? ''),
        'leads back to a page that was already read',
      );
      const response = await this.client.send(request, this.context).catch((error: unknown) => {
        const notFound = error instanceof HttpStatusError && error.status === 404;
        if (!notFound || this.read.pages > 0 || pathParameters(path).length === 0) throw error;
      });
      if (!response) return;
      countUsage(this.context, 'pages');
      this.read.pages++;
      const received = this.receive(response);
      const { rows } = received;
      const text = `[${rows.map((row) => row.text).join()}]`;
      if (rows.length > 0) this.refuseRepeat(text, 'repeats the rows of an earlier page');
      this.read.rows += rows.length;
      yield { rows, text };

      if (pagination.style === 'none') return;
      const next = this.advance(pagination, received);
      if (!next) break;
      if (this.read.pages >= max_pages) {
        throw new NirvError(
          SqlState.programLimitExceeded,
          `${this.endpoint.label} does not end within ${max_pages} pages`,
          {
            hint: 'Narrow the query, ask for larger pages, or raise max_pages.',
          },
        );
      }
      request =
        'link' in next
          ? { ...request, url: this.client.follow(next.link, response.url) }
          : this.requestAt(next);
    }
    if (this.total < Infinity && this.read.rows < this.total)
      throw this.failure(`ends the table after ${this.read.rows} of ${this.total} rows`, CHECK_PAGINATION);
  }

  private requestAt(position?: Position): HttpRequest {
    const { definition } = this.endpoint;
    const { pagination } = definition;
    const paging = new Map<string, Argument>();
    if ('param' in pagination && position && 'value' in position)
      paging.set(pagination.param, position.value);
    if (pagination.style !== 'none' && pagination.size_param && pagination.size)
      paging.set(pagination.size_param, argument(pagination.size));
    return buildRequest(this.client, definition, this.lookup, paging);
  }

  private receive(response: HttpResponse): Received {
    const { response_path = '' } = this.endpoint.definition;
    const root = this.parse(response);
    const data = response.status === 204 ? root : nodeAt(root, response_path);
    if (!data || !['array', 'object', 'null'].includes(data.kind) || this.isStranger(data)) {
      throw this.failure(`has no rows at response_path "${response_path}"`, {
        detail: this.client.redact(response.body),
        hint: 'Unless the response reports an error, set response_path to the field that holds the rows.',
      });
    }
    const rows = data.kind === 'array' ? data.items : data.kind === 'object' ? [data] : [];
    return { response, root, data, rows };
  }

  /** An object with none of the table's fields is an envelope or an error, not a row of NULLs. */
  private isStranger(data: JsonNode): boolean {
    const { columns = [], definition } = this.endpoint;
    return (
      data.kind === 'object' &&
      columns.length > requiredColumns(definition).length &&
      columns.every(({ name, path = name }) => nodeAt(data, path) === undefined)
    );
  }

  private parse({ status, body }: HttpResponse): JsonNode {
    try {
      return parseJson(status === 204 ? '[]' : body);
    } catch {
      throw this.failure('is not valid JSON', { detail: this.client.redact(body) || 'It is empty.' });
    }
  }

  private advance(paging: Paging, received: Received): Position | undefined {
    const { root, response } = received;
    if (response.status === 204) return undefined;
    const total = paging.total_path
      ? this.field(root, paging.total_path, /^\d+$/)
      : response.headers['x-total-count'];
    const stated = /^\d+$/.test(total ?? '') ? Number(total) : Infinity;
    this.total = Math.min(this.total, stated);
    const more = paging.has_more_path && this.field(root, paging.has_more_path, /^(true|false)$/);
    const counted = 'start' in paging && this.read.rows === stated && more !== 'true';
    // Some servers count only the page in X-Total-Count, which on the first page looks the same.
    if (more === 'false' || (counted && (paging.total_path || this.read.pages > 1))) return undefined;

    const next = nextPosition(paging, received, this.read);
    if (next) return next;
    // Where the place of the next page is declared and says "none", other fields do not overrule it.
    const settled = 'start' in paging || (paging.next_path !== undefined && nodeAt(root, paging.next_path));
    const sign =
      more === 'true' ? `"${paging.has_more_path ?? ''}"` : settled ? undefined : signOfMore(received);
    if (sign === undefined) return undefined;
    throw this.failure(`has ${sign}, but the table's pagination finds no next page`, {
      hint: 'Set pagination to follow it, or to { style = "none" } to read one page only.',
    });
  }

  private field(root: JsonNode, path: string, form: RegExp): string {
    const node = nodeAt(root, path);
    if (node && form.test(textOf(node))) return textOf(node);
    throw this.failure(`has no usable "${path}"`, CHECK_PAGINATION);
  }

  private refuseRepeat(text: string, problem: string): void {
    const digest = createHash('sha256').update(text).digest('base64');
    if (this.digests.has(digest)) throw this.failure(problem, CHECK_PAGINATION);
    this.digests.add(digest);
  }

  private failure(problem: string, details: ErrorDetails): NirvError {
    return new NirvError(
      SqlState.sourceError,
      `page ${this.read.pages} of ${this.endpoint.label} ${problem}`,
      details,
    );
  }
}
