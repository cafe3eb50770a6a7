/** A careful client of one origin, for the connectors that speak HTTP. */
import { NirvError, SqlState, type ErrorDetails } from '../../sql/errors.js';
import type { ReadContext } from '../contract.js';
import { Exchange, type Breakdown, type HttpRequest, type HttpResponse } from './exchange.js';
import { RateLimiter, sleep } from './rate-limiter.js';
import { redact } from './redact.js';
import { backOff, isRateLimit, mayPass, retryAfter } from './retry.js';
import type { HttpSettings } from './settings.js';

const REDIRECTS = new Set([301, 302, 303, 307, 308]);
const MAX_REDIRECTS = 5;

/** A `ReadContext` will do. `requests` and `retries` are added to its `usage`. */
export type HttpContext = Pick<ReadContext, 'signal'> & Partial<Pick<ReadContext, 'usage' | 'countBytes'>>;

export function countUsage({ usage }: HttpContext, name: string, amount = 1): void {
  if (usage) usage[name] = (usage[name] ?? 0) + amount;
}

/** The server answered, but not with success. `detail` has the start of its answer. */
export class HttpStatusError extends NirvError {
  readonly status: number;

  constructor(response: HttpResponse, message: string, details: ErrorDetails) {
    const refused = response.status === 401 ? SqlState.invalidAuthorization : SqlState.insufficientPrivilege;
    super(refusesCredentials(response) ? refused : SqlState.sourceError, message, details);
    this.status = response.status;
  }
}

function refusesCredentials(response: HttpResponse): boolean {
  return [401, 403].includes(response.status) && !isRateLimit(response);
}

export class HttpClient {
  private readonly base: URL;
  private readonly basePath: string;
  private readonly exchange: Exchange;
  private readonly limiter: RateLimiter;
  private readonly secrets: Set<string>;

  /** `name` is the connector's. `secrets` are kept out of errors, as are the values of `settings.headers`. */
  constructor(
    private readonly name: string,
    baseUrl: string,
    private readonly settings: HttpSettings,
    secrets: readonly string[] = [],
  ) {
    this.base = new URL(baseUrl);
    this.basePath = this.base.pathname.replace(/\/+$/, '');
    this.exchange = new Exchange(settings);
    this.limiter = new RateLimiter(settings.max_concurrent_requests, settings.max_requests_per_second);
    // A header's value may be a scheme and then a token. Short words, such as a version, are no secret.
    const words = Object.values(settings.headers).flatMap((value) => value.split(/[\s;]+/));
    this.secrets = new Set([
      ...secrets,
      ...words.filter((word) => word.length >= 8),
      ...this.base.searchParams.values(),
    ]);
  }

  /** The URL of a path below the base URL, whose query it keeps. */
  url(path: string): URL {
    const url = new URL(this.base);
    url.pathname = `${this.basePath}/${path.replace(/^\//, '')}`;
    return url;
  }

  /** Where a link in a response leads. Credentials go with every request, so it must be the same origin. */
  follow(link: string, from: URL): URL {
    const url = URL.canParse(link, from.href) ? new URL(link, from) : undefined;
    if (url?.origin === this.base.origin && url.username + url.password === '') return url;
    const target = url ? `another origin, ${this.redact(url.origin)}` : 'something that is not a URL';
    throw new NirvError(
      SqlState.sourceError,
      `source "${this.name}": ${this.pathOf(from)} leads to ${target}`,
      {
        hint: `Requests and credentials go only to ${this.base.origin}. If the server has moved, change its URL in the config.`,
      },
    );
  }

  /** A 2xx response. It waits for its turn, and retries: send only what may be repeated. */
  async send(request: HttpRequest, context: HttpContext): Promise<HttpResponse> {
    let next = { ...request, url: this.follow(request.url.href, this.base) };
    for (let redirects = 0; ; redirects++) {
      const response = await this.sendWithRetries(next, context);
      const { status, headers } = response;
      if ((status >= 200 && status < 300) || request.accepts?.includes(status)) return response;
      if (!REDIRECTS.has(status) || headers.location === undefined) throw this.failure(next, response);
      const url = this.follow(headers.location, next.url);
      if (redirects === MAX_REDIRECTS) throw this.failure(request, response, ` after ${redirects} redirects`);
      // Only 303 turns a POST into a GET. Doing so for 301 or 302, as browsers do, would ask another question.
      next = status === 303 ? { method: 'GET', url, headers: next.headers } : { ...next, url };
    }
  }

  /** For a secret that is learnt later, such as an access token. */
  keepSecret(secret: string): void {
    this.secrets.add(secret);
  }

  /** Text from the server, made fit for an error message. */
  redact(text: string): string {
    return redact(text, this.secrets);
  }

  close(): void {
    this.exchange.close();
  }

  private async sendWithRetries(request: HttpRequest, context: HttpContext): Promise<HttpResponse> {
    const { max_retries, max_retry_delay } = this.settings;
    for (let retries = 0; ; retries++) {
      const outcome = await this.limiter.run(() => this.attempt(request, context), context.signal);
      if ('status' in outcome && (!mayPass(outcome) || request.accepts?.includes(outcome.status)))
        return outcome;
      if (retries === max_retries || ('reason' in outcome && !outcome.mayPass))
        throw this.failure(request, outcome, retries > 0 ? ` after ${retries + 1} attempts` : '');
      const asked = 'status' in outcome ? (retryAfter(outcome) ?? 0) : 0;
      if (asked > max_retry_delay) {
        const hint = 'Try again then, or raise max_retry_delay.';
        throw this.failure(request, outcome, ` and asks for a wait of ${Math.ceil(asked)} s`, hint);
      }
      await sleep(Math.max(asked, backOff(retries, this.settings)), context.signal);
      countUsage(context, 'retries');
    }
  }

  private async attempt(request: HttpRequest, context: HttpContext): Promise<HttpResponse | Breakdown> {
    countUsage(context, 'requests');
    const outcome = await this.exchange.send(request, context.signal, (bytes) => context.countBytes?.(bytes));
    // The wait is asked of the client, not of one request: those in the queue hold back too.
    const asked = 'status' in outcome && mayPass(outcome) ? (retryAfter(outcome) ?? 0) : 0;
    if (asked <= this.settings.max_retry_delay) this.limiter.pause(asked);
    return outcome;
  }

  private failure(
    request: HttpRequest,
    outcome: HttpResponse | Breakdown,
    more = '',
    hint?: string,
  ): NirvError {
    const subject = `source "${this.name}": ${request.method} ${this.pathOf(request.url)}`;
    if ('reason' in outcome) {
      const code = outcome.mayPass ? SqlState.connectionFailure : SqlState.sourceError;
      return new NirvError(code, `${subject} ${outcome.reason}${more}`, { hint: outcome.hint });
    }
    const { status, body } = outcome;
    const advice = isRateLimit(outcome)
      ? 'This is a rate limit. Try again later, or set max_requests_per_second.'
      : undefined;
    return new HttpStatusError(outcome, `${subject} answered ${status}${more}`, {
      detail: this.redact(body) || undefined,
      hint: hint ?? (refusesCredentials(outcome) ? "Check the connector's credentials." : advice),
    });
  }

  /** Without the query and the base URL's own path, either of which may hold a key. */
  private pathOf({ pathname }: URL): string {
    return (
      this.redact(pathname.startsWith(this.basePath) ? pathname.slice(this.basePath.length) : pathname) || '/'
    );
  }
}
