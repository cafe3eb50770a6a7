/** Trino's HTTP protocol, as a client. */
import { unescape } from 'node:querystring';
import { NirvError, SqlState } from '../../sql/errors.js';
import type { HttpRequest, HttpResponse } from '../http/exchange.js';
import { countUsage, HttpClient, type HttpContext } from '../http/http-client.js';
import { sleep } from '../http/rate-limiter.js';
import { backOff } from '../http/retry.js';
import type { HttpSettings } from '../http/settings.js';
import type { TrinoParameters } from './parameters.js';

const CANCEL_MS = 3000;

export interface TrinoColumn {
  readonly name: string;
  readonly type: string;
}

export interface Page {
  readonly columns?: readonly TrinoColumn[];
  readonly data?: readonly (readonly unknown[])[];
  readonly nextUri?: string;
  readonly stats?: { readonly state?: string };
  readonly error?: { readonly message?: string; readonly errorName?: string };
}

/** A table that has gone is planned again, and is then found missing. */
const CODES: Partial<Record<string, string>> = {
  DIVISION_BY_ZERO: SqlState.divisionByZero,
  NUMERIC_VALUE_OUT_OF_RANGE: SqlState.numericValueOutOfRange,
  SUBQUERY_MULTIPLE_ROWS: SqlState.cardinalityViolation,
  TABLE_NOT_FOUND: SqlState.schemaChanged,
  SCHEMA_NOT_FOUND: SqlState.schemaChanged,
  COLUMN_NOT_FOUND: SqlState.schemaChanged,
  PERMISSION_DENIED: SqlState.insufficientPrivilege,
  NOT_SUPPORTED: SqlState.featureNotSupported,
  SERVER_SHUTTING_DOWN: SqlState.connectionFailure,
  SERVER_STARTING_UP: SqlState.connectionFailure,
};

/** JSON.parse would round a long integer, so each is put in quotes first. */
function parsePage(text: string): Page {
  const exact = text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g, (token) =>
    /^-?\d{16,}$/.test(token) ? `"${token}"` : token,
  );
  return JSON.parse(exact) as Page;
}

export class TrinoClient {
  readonly catalog: string;
  readonly schema?: string;
  private readonly http: HttpClient;
  private readonly settings: HttpSettings;
  private readonly headers: Record<string, string>;

  constructor(
    private readonly name: string,
    address: string,
    { token, ...settings }: TrinoParameters & HttpSettings,
  ) {
    const url = new URL(address);
    const [user, password] = [unescape(url.username) || 'nirv', unescape(url.password)];
    const basic = Buffer.from(`${user}:${password}`).toString('base64');
    [this.catalog = '', this.schema] = url.pathname
      .slice(1)
      .split('/')
      .map((part) => unescape(part));
    this.http = new HttpClient(
      name,
      url.origin,
      settings,
      [token ?? [], password ? [password, basic] : []].flat(),
    );
    this.settings = settings;
    this.headers = {
      'content-type': 'text/plain; charset=utf-8',
      'x-trino-source': 'nirv',
      'x-trino-client-capabilities': 'PARAMETRIC_DATETIME',
      ...(token === undefined || url.username ? { 'x-trino-user': user } : {}),
      ...(token !== undefined
        ? { authorization: `Bearer ${token}` }
        : password
          ? { authorization: `Basic ${basic}` }
          : {}),
    };
  }

  /** It throws unless the statement finishes, and cancels one that is left early. */
  async *pages(sql: string, context: HttpContext, zone = 'UTC'): AsyncIterable<Page> {
    const { http } = this;
    const headers = { ...this.headers, 'x-trino-time-zone': zone };
    let next: URL | undefined;
    try {
      // A statement starts only when its first page is asked for, so sending it again is harmless.
      for (
        let response = await this.send(
          { method: 'POST', url: http.url('v1/statement'), headers, body: sql },
          context,
        );
        ;
      ) {
        const page = this.pageIn(response);
        next = page.nextUri === undefined ? undefined : http.follow(page.nextUri, response.url);
        if (page.error || (!next && page.stats?.state !== 'FINISHED')) throw this.failure(page);
        yield page;
        if (!next) return;
        response = await this.send({ method: 'GET', url: next, headers }, context);
      }
    } finally {
      if (next)
        await http
          .send({ method: 'DELETE', url: next, headers }, { signal: AbortSignal.timeout(CANCEL_MS) })
          .catch(() => undefined);
    }
  }

  async all(
    sql: string,
    context: HttpContext,
  ): Promise<{ columns: readonly TrinoColumn[]; rows: (readonly unknown[])[] }> {
    const pages: Page[] = [];
    for await (const page of this.pages(sql, context)) pages.push(page);
    return {
      columns: pages.find((page) => page.columns)?.columns ?? [],
      rows: pages.flatMap(({ data }) => data ?? []),
    };
  }

  close(): void {
    this.http.close();
  }

  /** Under load a coordinator may answer 200 with no body. Asking again gives the same page. */
  private async send(request: HttpRequest, context: HttpContext): Promise<HttpResponse> {
    for (let retries = 0; ; retries++) {
      const response = await this.http.send(request, context);
      if (response.body.trim() !== '') return response;
      if (retries === this.settings.max_retries)
        throw new NirvError(
          SqlState.connectionFailure,
          `source "${this.name}" sent an empty answer${retries > 0 ? ` ${retries + 1} times` : ''}`,
          { hint: 'The server may be overloaded. Try again, or raise max_retries.' },
        );
      await sleep(backOff(retries, this.settings), context.signal);
      countUsage(context, 'retries');
    }
  }

  private pageIn({ status, body }: HttpResponse): Page {
    try {
      return parsePage(body);
    } catch {
      throw this.failure({ error: { message: `it answered ${status} with something that is not JSON` } });
    }
  }

  private failure({
    error: { errorName = '', message = 'the result ended before the statement had finished' } = {},
  }: Page): NirvError {
    return new NirvError(
      CODES[errorName] ?? SqlState.sourceError,
      `source "${this.name}": ${this.http.redact(message)}`,
    );
  }
}
