/** The pages of one lookup, each fetched when it is asked for. It throws unless it has given them all. */
import { createHash } from 'node:crypto';
import { NirvError, SqlState, type ErrorDetails } from '../../sql/errors.js';
import { parseJson, type JsonNode } from '../../sql/values/json.js';
import type { CallContext } from '../contract.js';
import type { HttpRequest, HttpResponse } from '../http/exchange.js';
import { countUsage, HttpStatusError, type HttpClient, type HttpContext } from '../http/http-client.js';
import { argument, buildRequest, type Argument, type Lookup } from './build-request.js';
import { nodeAt } from './json-path.js';
import { OffsetCheck, type PageFault } from './offset-check.js';
import { CHECK_PAGINATION, PageTurner } from './page-turner.js';
import { firstPosition, type Position, type Received } from './paging.js';
import { reportedFailure } from './reported-failure.js';
import type { Endpoint } from './rest-table.js';
import { pathParameters, requiredColumns } from './table-definition.js';

export interface Page {
  readonly rows: readonly JsonNode[];
  /** The rows as a JSON array. */
  readonly text: string;
}

export type PageContext = HttpContext & Pick<CallContext, 'notice'>;

export class PageFetcher {
  private pagesRead = 0;
  private readonly digests = new Set<string>();

  constructor(
    private readonly client: HttpClient,
    private readonly endpoint: Endpoint,
    private readonly lookup: Lookup,
    private readonly context: PageContext,
  ) {}

  /** A path with parameters that is not found has no pages at all. */
  async *pages(): AsyncGenerator<Page, void> {
    const { definition } = this.endpoint;
    const { pagination, max_pages, path } = definition;
    const turner =
      pagination.style === 'none'
        ? undefined
        : new PageTurner(
            pagination,
            definition,
            this.failure.bind(this),
            (text) => this.client.redact(text),
            this.doubt.bind(this),
          );
    const offsets =
      pagination.style === 'offset' && pagination.check_end !== false ? new OffsetCheck() : undefined;
    let request = this.requestAt(firstPosition(pagination));
    while (true) {
      if (this.isRepeat(request.url.href + (request.body ?? '')))
        throw this.failure('leads back to a page that was already read', CHECK_PAGINATION);
      const response = await this.client.send(request, this.context).catch((error: unknown) => {
        const notFound = error instanceof HttpStatusError && error.status === 404;
        if (!notFound || this.pagesRead > 0 || pathParameters(path).length === 0) throw error;
      });
      if (!response) return;
      countUsage(this.context, 'pages');
      this.pagesRead++;
      const received = this.receive(response);
      const { rows } = received;
      const text = `[${rows.map((row) => row.text).join()}]`;
      if (rows.length > 0 && this.isRepeat(text)) {
        if (turner?.endsByWrapping()) return;
        throw this.failure('repeats the rows of an earlier page', CHECK_PAGINATION);
      }
      this.report(offsets?.add(rows));
      yield { rows, text };

      const next = turner?.next(received);
      if (!next) {
        if (offsets && !turner?.isEndConfirmed()) await this.probe(offsets);
        return;
      }
      if (this.pagesRead >= max_pages) {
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
  }

  /** Asks for the page one row after the first, to see whether the offset counts rows or pages. */
  private async probe(offsets: OffsetCheck): Promise<void> {
    const { pagination, response_path = '' } = this.endpoint.definition;
    if (pagination.style !== 'offset' || !offsets.endsOnFullPage(pagination.size)) return;
    const { param, start } = pagination;
    const request = this.requestAt({ value: argument(start + 1) });
    const response = await this.client.send(request, this.context).catch((error: unknown) => {
      // A server may take only offsets that are multiples of its page size.
      if (!(error instanceof HttpStatusError) || error.status >= 500) throw error;
    });
    const data = response && nodeAt(this.parse(response), response_path);
    if (data?.kind === 'array') this.report(offsets.compareShifted(data.items, param, start));
  }

  private checkForFailure(root: JsonNode, data: JsonNode | undefined): void {
    const found = this.endpoint.definition.check_errors === false ? undefined : reportedFailure(root, data);
    if (!found) return;
    const [field, message] = [this.client.redact(found.field), this.client.redact(found.message)];
    this.report({
      problem: `${found.isCertain ? 'reports' : 'may report'} a failure in "${field}": ${message}`,
      hint: 'If that field does not mean that the request failed, give the table check_errors = false.',
      isCertain: found.isCertain,
    });
  }

  private report(fault: PageFault | undefined): void {
    if (fault?.isCertain) throw this.failure(fault.problem, { hint: fault.hint });
    if (fault) this.doubt(fault.problem, fault.hint);
  }

  private doubt(problem: string, hint?: string): void {
    this.context.notice(`a response of ${this.endpoint.label} ${problem}`, hint);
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
    this.checkForFailure(root, data);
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

  /** Remembers the text, and says whether it was met before. */
  private isRepeat(text: string): boolean {
    const { size } = this.digests;
    return this.digests.add(createHash('sha256').update(text).digest('base64')).size === size;
  }

  private failure(problem: string, details: ErrorDetails): NirvError {
    return new NirvError(
      SqlState.sourceError,
      `page ${this.pagesRead} of ${this.endpoint.label} ${problem}`,
      details,
    );
  }
}
